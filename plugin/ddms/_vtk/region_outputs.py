"""The outputs of the filters that segment and simplify."""

from collections.abc import Callable
from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import VTK_POLY_VERTEX, vtkTable

from ddms._analysis import ids_in, places_of
from ddms._input.inputs import Input
from ddms._input.outputs import Output
from ddms._pairs.persistence import persistence
from ddms._pairs.table import Result, Table
from ddms._parallel.post import posted
from ddms._parallel.runtime import Runtime
from ddms._vtk.arrays import add_columns, attributes, new_array
from ddms._vtk.composites import leaves_of
from ddms._vtk.plot_grid import Stroke, Strokes
from ddms_kernels.arrays import Array

_MOST_DOTS, _MOST_DOTS_OF_A_REGION = 400_000, 20_000
_GOLDEN = 0x9E3779B1  # Multiples of this, in 32 bits, are spread evenly.


def new_outputs(data: Any, input: Input, types: dict[str, Any]) -> list[Output]:
    """New arrays on all the points of each piece, ghosts too. The first becomes the active one."""
    outputs, leaves = [], [leaf.dataset for leaf in leaves_of(data)]
    for leaf, piece in zip(
        leaves or [data] * data.IsA("vtkDataSet"), [*input.pieces, None], strict=False
    ):
        shape, views = piece.box.shape if piece and leaves else (0, 0, 0), []
        for name, dtype in types.items():
            array, view = new_array(name, dtype, int(np.prod(shape)))
            attributes(leaf, input.association).AddArray(array)
            views.append(view.reshape(shape))
        attributes(leaf, input.association).SetActiveScalars(next(iter(types)))
        outputs += [Output(piece.box, tuple(views))] if piece and all(shape) else []
    return outputs


def measure_columns(table: Table) -> dict[str, Array]:
    return {
        "Label": table["label"],
        "Size": table["size"],
        "CoreSize": table["core_size"],
        "Volume": table["volume"],
        "CoreVolume": table["core_volume"],
        "Centroid": table["centroid_in_space"],
        "Bounds": table["bounds_in_space"].reshape(-1, 6),
    }


def region_table(regions: Result) -> Any:
    table, output = regions.table, vtkTable()
    pairs = {
        "Birth": table["birth"].astype(np.float64),
        "Death": table["death"].astype(np.float64),
        "Persistence": persistence(table["birth"], table["death"], regions.superlevel),
        "IsFinite": table["is_finite"],
        "BirthId": table["birth_vertex"],
        "DeathId": table["death_vertex"],
    }
    add_columns(output.GetRowData(), {"Label": table["label"]} | pairs | measure_columns(table))
    return output


def dots_of_regions(
    runtime: Runtime, input: Input, outputs: list[Output], only_cores: bool
) -> Callable[[Table], Strokes]:
    """For the Plot: an even sample of each region's points, which is the same on any ranks."""

    def strokes_of(table: Table) -> Strokes:
        mine = table["label"], table["core_size" if only_cores else "size"]
        labels, sizes = runtime.team.allgather(mine)[0]
        quota = min(_MOST_DOTS_OF_A_REGION, max(_MOST_DOTS // (len(labels) or 1), 1))
        chances = np.zeros(labels.max(initial=0) + 2, np.float32)
        chances[labels] = 2.0**32 * quota / sizes
        parts = []
        for number, index, ids in ids_in(runtime, input, outputs):
            own, is_core = (array[index] for array in outputs[number].arrays)
            parts.append(_sample(ids, own, is_core > 0 if only_cores else True, chances))
        arrived = posted(runtime, [(0, part) for part in parts])
        ids, own = np.concatenate([np.empty((2, 0), np.int64), *arrived], axis=1)
        ids, first = np.unique(ids, return_index=True)
        order = np.argsort(own[first], kind="stable")
        ids, own = ids[order], own[first][order]
        places = places_of(runtime, input, ids)
        spans = zip(
            *(np.searchsorted(own, table["label"], side) for side in ("left", "right")), strict=True
        )
        return {
            row: [Stroke(VTK_POLY_VERTEX, ids[start:stop], places[start:stop])]
            for row, (start, stop) in enumerate(spans)
            if stop > start
        }

    return strokes_of


def _sample(ids: Array, labels: Array, is_core: Array | bool, chances: Array) -> Array:
    """A row of ids, and one of their labels."""
    lots = ids.astype(np.uint32) * np.uint32(_GOLDEN)
    lots = (lots ^ lots >> 15) * np.uint32(_GOLDEN)
    is_chosen = (lots < chances.take(labels, mode="clip")) & is_core
    return np.array([ids[is_chosen], labels[is_chosen]])
