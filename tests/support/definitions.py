"""Regions by their plain definition, on any graph. It shares no code with ddms."""

import itertools
from typing import NamedTuple

import numpy as np

import oracle


def grid_edges(shape, periodic=False, construction="freudenthal"):
    """Pairs of flat ids."""
    if construction == "freudenthal":
        top = oracle.top_simplices(shape, periodic)
        pairs = itertools.combinations(top.tolist(), 2)
        return {
            (min(edge), max(edge)) for one, other in pairs for edge in zip(one, other, strict=True)
        }
    wraps, edges = oracle.wrapping(shape, periodic), set()
    steps = [s for s in itertools.product((-1, 0, 1), repeat=len(shape)) if any(s)]
    for step in (s for s in steps if construction == "T" or np.count_nonzero(s) == 1):
        there = np.indices(shape).reshape(len(shape), -1).T + step
        there = np.where(wraps, there % shape, there)
        inside = ((there >= 0) & (there < shape)).all(axis=1)
        others = np.ravel_multi_index(tuple(there[inside].T), shape).tolist()
        edges |= {
            (a, b) for a, b in zip(np.flatnonzero(inside).tolist(), others, strict=True) if a < b
        }
    return edges


def sweep_order(values, valid=None, superlevel=False, reversed_ids=False):
    numbers, sign = np.ravel(values).tolist(), -1 if superlevel else 1
    is_valid = np.ravel(values == values) & (True if valid is None else np.ravel(valid))
    points = np.flatnonzero(is_valid).tolist()
    return sorted(points, key=lambda v: (sign * numbers[v], -v if reversed_ids else v))


def _edges_in_order(order, edges):
    rank = {point: place for place, point in enumerate(order)}
    ranked = ((rank[a], rank[b]) for a, b in edges if a in rank and b in rank)
    return sorted((max(ends), min(ends)) for ends in ranked)


def kept_minima(values, order, edges, least):
    """By the elder rule, as places in the order."""
    numbers, oldest, kept = (
        np.ravel(values).tolist(),
        list(range(len(order))),
        set(range(len(order))),
    )
    for high, low in _edges_in_order(order, edges):
        older, younger = sorted((oldest[high], oldest[low]))
        if older != younger:
            birth, death = numbers[order[younger]], numbers[order[high]]
            if younger == high or (0 if birth == death else abs(death - birth)) < least:
                kept.remove(younger)
            oldest = [older if each == younger else each for each in oldest]
    return sorted(kept)


def regions(values, order, edges, least):
    """For each point its label, the point whose value it takes, and whether it is in the core."""
    markers = kept_minima(values, order, edges, least)
    basin = {marker: label for label, marker in enumerate(markers, 1)}
    level, meeting = {m: m for m in markers}, dict.fromkeys(basin.values(), len(order))
    lake = {place: [place] for place in range(len(order))}
    for high, low in _edges_in_order(order, edges):
        if high in basin and low in basin:
            if basin[high] != basin[low]:
                for label in basin[high], basin[low]:
                    meeting[label] = min(meeting[label], high)
        elif high in basin or low in basin:
            dry, wet = (high, low) if high in basin else (low, high)
            basin |= dict.fromkeys(lake[wet], basin[dry])
            level |= dict.fromkeys(lake[wet], high)
        elif lake[high] is not lake[low]:
            lake |= dict.fromkeys(both := lake[high] + lake[low], both)
    size, numbers = np.size(values), np.ravel(values).tolist()
    labels, source, is_core = np.zeros(size, int), np.arange(size), np.zeros(size, bool)
    for place, point in enumerate(order):
        labels[point], source[point] = basin[place], order[level[place]]
        end = meeting[basin[place]]
        is_core[point] = (
            end == len(order)
            or place == markers[basin[place] - 1]
            or (level[place] < end and numbers[source[point]] != numbers[order[end]])
        )
    return (each.reshape(np.shape(values)) for each in (labels, source, is_core))


def simplified(values, valid, edges, least, extrema):
    for are_maxima in {"minima": [False], "maxima": [True], "both": [True, False]}[extrema]:
        order = sweep_order(values, valid, are_maxima, are_maxima)
        _, source, _ = regions(values, order, edges, least)
        values = values.ravel()[source]
    return values


class Forest(NamedTuple):
    """The regions' spanning forest. Points are given by their positions in the order."""

    markers: list
    towards: dict  # The next point on the path to the marker. A marker has none.
    joins: list  # Rows of (higher end, lower end, younger marker, elder marker).
    edges: set  # All edges, as (higher end, lower end).
    loops: set  # The edges (higher end, lower end) whose ends were connected already.

    def path(self, point):
        path = [point]
        while path[-1] in self.towards:
            path.append(self.towards[path[-1]])
        return path


def forest_of(order, edges, markers):
    edges, elder = _edges_in_order(order, edges), {marker: marker for marker in markers}
    forest = Forest(markers, {}, [], set(edges), set())
    for high, low in edges:
        paths = forest.path(high), forest.path(low)
        roots = [elder.get(path[-1], path[-1]) for path in paths]
        if roots[0] == roots[1]:
            forest.loops.add((high, low))
        elif all(root in elder for root in roots):
            forest.joins.append((high, low, max(roots), min(roots)))
            elder = {m: min(roots) if each == max(roots) else each for m, each in elder.items()}
        else:
            lake, outlet = (paths[1], high) if roots[0] in elder else (paths[0], low)
            forest.towards.update(zip(lake, [outlet, *lake], strict=False))
    return forest


def parents(forest):
    label = {marker: n for n, marker in enumerate(forest.markers, 1)}
    found = {younger: label[elder] for _, _, younger, elder in forest.joins}
    return [found.get(marker, 0) for marker in forest.markers]


def merge_tree(order, forest):
    """Each point's arc as {point id: label}, and rows of (first point, last or saddle, parent)."""
    above, top = {}, {}
    for saddle, _, younger, elder in forest.joins:
        above |= {top.get(m, m): saddle for m in (younger, elder) if top.get(m, m) != saddle}
        top[elder] = saddle
    firsts = [*forest.markers, *sorted(set(above.values()))]
    label, arcs, last = {first: n for n, first in enumerate(firsts, 1)}, {}, {}
    for point in range(len(order)):
        arc, level = (path := forest.path(point))[-1], max(path)
        while above.get(arc, len(order)) <= level:
            arc = above[arc]
        arcs[order[point]], last[arc] = label.get(arc, 0), point
    rows = [(order[a], order[above.get(a, last[a])], label.get(above.get(a), 0)) for a in firsts]
    return arcs, rows


def filaments(order, forest, born, faces):
    """The sorted rows of (dimension, path), in point ids. `born` has the loops' birth points.

    `faces` are the sets of points that span the 2-cells. Two edges down from a point are in one
    component of its lower link if a 2-cell below the point has both.
    """
    rank = {point: place for place, point in enumerate(order)}
    starts = [(0, high, low) for high, low, _, _ in forest.joins]
    for high in {rank[point] for point in born}:
        lowest = {}
        for face in (f for f in faces if order[high] in f and f <= rank.keys()):
            if max(lower := {rank[point] for point in face}) == high:
                roots = {
                    lowest.get(each, each)
                    for each in lower - {high}
                    if (high, each) in forest.edges
                }
                lowest = {k: min(roots) if v in roots else v for k, v in lowest.items()}
                lowest |= dict.fromkeys(roots, min(roots))
        lows = (low for top, low in forest.loops if top == high)
        starts += [(1, high, low) for low in lows if lowest.get(low, low) == low]
    paths = ((d, forest.path(high)[::-1] + forest.path(low)) for d, high, low in starts)
    return sorted((d, [order[p] for p in path]) for d, path in paths if path[0] in forest.markers)
