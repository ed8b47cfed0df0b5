"""Regions by their plain definition, on any graph. It shares no code with ddms."""

import itertools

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
