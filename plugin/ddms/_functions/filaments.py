"""This module has the public function `filaments`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddms._analyses.filaments import FILAMENTS, check_smoothing, edges_of, smoothed
from ddms._filaments import Filaments
from ddms._functions.calling import called


def filaments(
    values: ArrayLike,
    *,
    min_persistence: float | None = None,
    min_persistence_share: float | None = None,
    strongest: int | None = None,
    drop_zero_persistence: bool = False,
    superlevel: bool = False,
    loops: bool = True,
    smoothing: int = 0,
    periodic: bool | Sequence[bool] = False,
    construction: str = "freudenthal",
    mask: ArrayLike | None = None,
    fill_value: float | None = None,
    order: ArrayLike | None = None,
    component: int | str | None = None,
    threads: int | None = None,
    comm: Any = None,
    offset: Sequence[int] | None = None,
    shape: Sequence[int] | None = None,
    cells: Any = None,
    point_ids: ArrayLike | None = None,
    points: ArrayLike | None = None,
) -> Filaments:
    """Trace the valleys that join the persistent minima of a scalar field over their saddles.

    With `superlevel`, the filaments are the ridges between maxima instead.

    Give `min_persistence`, `min_persistence_share`, `strongest` or `drop_zero_persistence`. The
    arguments that are not listed here are as in `segment`.

    Args:
        strongest: Only this number of the most persistent pairs of each dimension count.
        loops: If True, the pairs of dimension 1 get filaments too, which close the loops that last.
            Otherwise the filaments form a tree in each connected part of the domain.
        smoothing: The number of rounds in which the filaments' `points` are smoothed. Extrema,
            saddles and junctions stay where they are. A mesh needs its `points` for this.
        points: The coordinates of a mesh's points, of shape (n, 2) or (n, 3). The filaments' points
            and lengths are then in these coordinates.

    Returns:
        The `Filaments`. With `comm`, each rank gets a share of the rows, and of the edges.

    Raises:
        ValueError, TypeError: An argument is invalid, or no threshold is given.
    """
    with called(FILAMENTS, dict(locals())) as call:
        runtime, arguments = call.field.runtime, call.arguments
        check_smoothing(runtime.team, smoothing)
        if smoothing and cells is not None and all(runtime.team.allgather(points is None)):
            raise ValueError("smoothing needs the mesh's coordinates: give its `points`")
        found = call.run()
        with runtime.stage("output"):
            found, edges = smoothed(runtime, found, smoothing), edges_of(runtime, found)
        # The places of a grid are its indices (x, y, z), which become those along the user's axes.
        if cells is None and found.places is not None:
            axes = arguments.axes
            count = max(runtime.team.allgather(max(len(arguments.shape), len(axes))))
            places = np.zeros((len(found.ids), count))
            places[:, axes] = found.places[:, : len(axes)][:, ::-1]
            found = found._replace(places=places)
    return Filaments._from_result(found, edges)
