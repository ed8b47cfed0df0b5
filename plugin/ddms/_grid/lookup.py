"""Reading the input at given vertices, from the ranks that own them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ddms._grid.layout import Layout
from ddms._input.piece import Piece
from ddms._parallel.mail import Mail, joined, sorted_out
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array
from ddms_kernels.rows import find_boxes

POINT = np.dtype((np.float64, 3))
_CHUNK = 2**15
_QUESTION = np.dtype([("vertex", np.int64), ("row", np.int64), ("rank", np.int64)])


def look_up(
    runtime: Runtime,
    layout: Layout,
    vertices: Array,
    read: Callable[[Piece, Any], Array],
    dtype: Any,
) -> Array:
    """`read` takes an index of three arrays into one of this rank's fields."""
    team, found = runtime.team, np.empty(len(vertices), dtype)
    answer_type = np.dtype([("row", np.int64), ("value", dtype)])

    def read_mine(vertices: Array) -> Array:
        points, values = np.unravel_index(vertices, layout.shape), np.empty(len(vertices), dtype)
        boxes = _boxes_of(layout.boxes[layout.ranks == team.rank], points)
        for box, rows in sorted_out(np.arange(len(vertices), dtype=np.int64), boxes):
            where = zip(points, layout.mine[box].low, strict=True)
            values[rows] = read(layout.mine[box], tuple(along[rows] - low for along, low in where))
        return values

    def ask(start: int) -> Mail:
        wanted, out = vertices[start : start + _CHUNK], found[start : start + _CHUNK]
        if team.size == 1:
            out[...] = read_mine(wanted)
            return ()
        owners = layout.ranks[_boxes_of(layout.boxes, np.unravel_index(wanted, layout.shape))]
        is_mine = owners == team.rank
        if is_mine.any():
            out[is_mine] = read_mine(wanted[is_mine])
        rows = (~is_mine).nonzero()[0]
        questions = np.rec.fromarrays(
            [wanted[rows], start + rows, np.full(len(rows), team.rank, np.int64)], _QUESTION
        )
        return sorted_out(np.asarray(questions), owners[rows])

    def answer(parcels: list[Array]) -> Mail:
        questions = joined(parcels, _QUESTION)
        answers = np.empty(len(questions), answer_type)
        if len(questions):
            answers["row"], answers["value"] = questions["row"], read_mine(questions["vertex"])
        return sorted_out(answers, team.size + questions["rank"])

    def note(parcels: list[Array]) -> Mail:
        answers = joined(parcels, answer_type)
        found[answers["row"]] = answers["value"]
        return ()

    askers = {~start: lambda _, s=start: ask(s) for start in range(0, len(vertices), _CHUNK)}
    actors = {team.rank: answer, team.size + team.rank: note, **askers}
    runtime.exchange(actors, [*range(team.size)] * 2)
    return found


def _boxes_of(boxes: Array, points: tuple[Array, ...]) -> Array:
    found = np.empty(len(points[0]), np.int64)
    find_boxes(boxes, np.array(points), found)
    return found
