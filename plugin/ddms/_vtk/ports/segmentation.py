"""This module makes the outputs of the filter DDMS Segmentation.

In the plot, a region is drawn by the surface of its core, which lights up when its pair is
selected. A region with no surface, or too large a one, is drawn by its *dots*: a sample of its
points.
"""

import functools
from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import VTK_POLY_VERTEX, VTK_POLYHEDRON, vtkPolyData, vtkTable

from ddms._analyses.segmentation import IS_CORE, LABEL, SEGMENTATION, Segmentation
from ddms._pairs.persistence import persistence
from ddms._pairs.table import DiagramShare, Table, taken
from ddms._parallel.post import all_to_all_objects
from ddms._vtk.arrays import add_columns
from ddms._vtk.plot_grid import Stroke, Strokes, plot_grid, with_candidates
from ddms._vtk.ports.answer import Answer
from ddms._vtk.surfaces import colours_of, poly_data
from ddms._vtk.ttk_grid import arranged
from ddms_kernels.arrays import Array, sampling_hash

# The sample aims at no more dots than these, in all and for one region.
_MOST_DOTS, _MOST_DOTS_OF_A_REGION = 400_000, 20_000
_MOST_FACES = 200_000  # The surfaces in the plot have at most this many cells together.
# The plot has only these columns of the table. A chart would draw any other as a series, since
# neither its defaults nor a saved state can list the names of the user's arrays.
_IN_THE_PLOT = "Label", "Size", "CoreSize", "Volume", "CoreVolume", "Centroid", "Bounds"


def ports(answer: Answer, regions: Segmentation) -> list[Any]:
    """Collective. Return the input with its labels, the table, the plot and the surfaces."""
    runtime, input = answer.field.runtime, answer.field.input
    columns = {"Label": regions.labels}
    measures = SEGMENTATION.table_of(regions, input.full_name)
    columns |= {column.in_paraview: each for column, each in measures.items()}
    rows = regions.pairs._replace(table=regions.pairs.table | columns)
    strokes, surfaces = functools.partial(_strokes, answer), vtkPolyData()
    plot = plot_grid(
        runtime, with_candidates(runtime, rows), input, range(1), strokes, _IN_THE_PLOT
    )
    if answer.surfaces:
        lengths = persistence(rows.table["birth"], rows.table["death"], rows.superlevel)
        shown = {"Label": regions.labels, "Size": columns["Size"], "Persistence": lengths}
        colours = colours_of(runtime, regions.labels, regions.parents)
        surfaces = poly_data(answer.surfaces, shown, colours)
    rows = arranged(runtime, rows, gather=True) if answer.settings.gather else rows
    return [answer.data, _table(rows, list(columns)), plot, surfaces]


def _table(rows: DiagramShare, names: list[str]) -> Any:
    """Return a vtkTable with each region's label and pair, and then the columns in `names`."""
    table, output = rows.table, vtkTable()
    columns = {
        "Label": table["Label"],
        "Birth": table["birth"].astype(np.float64),
        "Death": table["death"].astype(np.float64),
        "Persistence": persistence(table["birth"], table["death"], rows.superlevel),
        "IsFinite": table["is_finite"],
        "BirthId": table["birth_vertex"],
        "DeathId": table["death_vertex"],
    }
    add_columns(output.GetRowData(), columns | {name: table[name] for name in names})
    return output


def _strokes(answer: Answer, table: Table) -> Strokes:
    """Collective. Return a stroke for each region in `table`, which has rows only on rank 0."""
    strokes = _shells(answer, table["Label"])
    rest = np.delete(np.arange(len(table["Label"]), dtype=np.int64), list(strokes))
    if answer.field.runtime.team.allgather(len(rest))[0]:
        strokes |= {rest[row]: dots for row, dots in _dots(answer, taken(table, rest)).items()}
    return strokes


def _shells(answer: Answer, labels: Array) -> Strokes:
    """Collective. Return the surfaces of the regions with rank 0's labels, as the budget allows.

    Each is one cell, so that a pair keeps one dot in the chart and one row in a spreadsheet. In 3D
    that is a polyhedron, and otherwise it is the vertices of the outline. Light Up Cores asks for
    dots instead.
    """
    if not answer.surfaces or answer.settings.light_up_cores:
        return {}
    runtime, (border, places) = answer.field.runtime, answer.surfaces
    labels, numbers = runtime.team.allgather(labels)[0], np.empty(len(places), np.int64)
    vertices_of = _members(border.labels, labels)
    cells_of = _members(border.labels[border.cells[:, 0]], labels)
    mine, room, parcels = np.array([*map(len, cells_of)], np.int64), _MOST_FACES, []
    for row, count in enumerate(np.sum(runtime.team.allgather(mine), axis=0).tolist()):
        if count > room:
            continue
        room -= count
        if mine[row]:
            cells, vertices = border.cells.take(cells_of[row], axis=0), vertices_of[row]
            numbers[vertices] = np.arange(len(vertices), dtype=np.int64)
            stroke = Stroke(VTK_POLY_VERTEX, border.inner[vertices], places[vertices])
            if cells.shape[1] == 3:
                stroke = stroke._replace(kind=VTK_POLYHEDRON, faces=numbers[cells])
            parcels.append((0, (row, [stroke])))
    return dict(sorted(all_to_all_objects(runtime, parcels), key=lambda parcel: parcel[0]))


def _members(labels: Array, wanted: Array) -> list[Array]:
    """Return, for each wanted label, the indices at which `labels` has it."""
    narrow = labels.astype(np.min_scalar_type(labels.max(initial=0)))  # This sorts faster.
    order = np.argsort(narrow, kind="stable")
    ends = labels[order].searchsorted([wanted, wanted + 1])
    return [order[start:stop] for start, stop in ends.T.tolist()]


def _dots(answer: Answer, table: Table) -> Strokes:
    """Collective. Return a stroke of dots for each region in `table`, by row.

    Only rank 0 has rows in `table`, and only it gets strokes. The dots are an even sample of the
    region, or with Light Up Cores of its core. They are chosen by a hash of the point ids, so they
    do not depend on the number of ranks.
    """
    field, only_cores = answer.field, answer.settings.light_up_cores
    mine = table["Label"], table["CoreSize" if only_cores else "Size"]
    labels, sizes = field.runtime.team.allgather(mine)[0]
    quota = min(_MOST_DOTS_OF_A_REGION, max(_MOST_DOTS // (len(labels) or 1), 1))
    cutoffs = np.zeros(labels.max(initial=0) + 2, np.float32)
    cutoffs[labels] = 2.0**32 * quota / sizes
    parts = []
    for number, index, ids in field.ids_in(answer.outputs):
        own, is_core = (answer.outputs[number].arrays[name][index] for name in (LABEL, IS_CORE))
        parts.append(_sample(ids, own, is_core > 0 if only_cores else True, cutoffs))
    arrived = all_to_all_objects(field.runtime, [(0, part) for part in parts])
    ids, own = np.concatenate([np.empty((2, 0), np.int64), *arrived], axis=1)
    ids, first = np.unique(ids, return_index=True)
    order = np.argsort(own[first], kind="stable")
    ids, own = ids[order], own[first][order]
    places = field.places_of(ids)
    starts, stops = (np.searchsorted(own, table["Label"], side) for side in ("left", "right"))
    return {
        row: [Stroke(VTK_POLY_VERTEX, ids[start:stop], places[start:stop])]
        for row, (start, stop) in enumerate(zip(starts, stops, strict=True))
        if stop > start
    }


def _sample(ids: Array, labels: Array, is_eligible: Array | bool, cutoffs: Array) -> Array:
    """Return the eligible points whose 32-bit hash is below `cutoffs[label]`.

    The result has shape (2, n), with a row of ids and a row of labels. A label beyond `cutoffs`
    takes its last entry.
    """
    is_chosen = (sampling_hash(ids) < cutoffs.take(labels, mode="clip")) & is_eligible
    return np.stack([ids[is_chosen], labels[is_chosen]])
