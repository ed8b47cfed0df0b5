"""The persistence diagram of a field on a mesh."""

from collections.abc import Sequence

import numpy as np

from ddms._domains.mesh.branching import pair_branched_cells
from ddms._domains.mesh.joining.duplicates import key_of_places
from ddms._domains.mesh.joining.hanging_nodes import SLITS, has_hanging_nodes
from ddms._domains.mesh.keyed_mesh import KeyedMesh
from ddms._domains.mesh.morse_tiles import MeshDomain
from ddms._domains.mesh.tiles import MeshTiles
from ddms._engine.stages import pair_cells
from ddms._input.cells import count_of
from ddms._input.piece import Piece, left_out_of
from ddms._options import Options
from ddms._pairs.missing import if_mostly_missing, plain_fill
from ddms._pairs.table import ENDS, DiagramShare, Table

# A mesh is a *soup* of separate cells if it has at least `_SOUP_CELLS` cells, and at least
# `_SOUP_SHARE` points for each corner of a cell.
_SOUP_CELLS, _SOUP_SHARE = 8, 0.95


def pairs_of(field: KeyedMesh, pieces: Sequence[Piece], options: Options) -> DiagramShare:
    """Collective. Return this rank's share of the diagram, with the warnings about the mesh."""
    tiles, domain, runtime = field.tiles, MeshDomain(field, options), field.tiles.runtime
    team, (_, values, order, _) = runtime.team, field.values
    pairs = pair_cells(runtime, domain, options)
    if domain.task.up and any(team.allgather(domain.is_branched)):
        del pairs
        pairs = pair_branched_cells(runtime, field, options)
    # The cells carried these long doubles only as doubles, so read them again.
    if order is not None and tiles.mesh.dtype.itemsize > 8:
        for end in ENDS:
            pairs.table[end] = tiles.mesh.look_up(runtime, values, pairs.table[f"{end}_vertex"])
    is_home = (tiles.homes >= tiles.mine.start) & (tiles.tiles_at > 0)
    points = sum(team.allgather(int(np.count_nonzero(is_home))))
    warnings = set().union(*team.allgather(tiles.mesh.warnings))
    warnings |= _unjoined(tiles, pairs.table, points) or _slits(tiles, pairs.table)
    return DiagramShare(
        pairs.table,
        grid_dimension=domain.dimension,
        superlevel=options.superlevel,
        missing=pairs.missing,
        is_closed=True,
        plain_fill=plain_fill(pairs.extremes),
        span=pairs.span,
        warnings=(
            *sorted(warnings),
            *if_mostly_missing(team, left_out_of(pieces), pairs.missing, points),
        ),
    )


def refuse_what_needs_a_grid(options: Options) -> None:
    """Raise ValueError if the options ask for periodic axes or for a cubical construction."""
    if any(options.periodic):
        raise ValueError(
            "a mesh has no axes to be periodic. To close it, let the cells on both sides of the "
            "seam share their points"
        )
    if options.construction != "freudenthal":
        raise ValueError(
            f"the cubical construction {options.construction} is for grids: a mesh is taken with "
            "its own cells, so leave the construction at its default"
        )


def _unjoined(tiles: MeshTiles, table: Table, points: int) -> set[str]:
    """Collective. Return a set with a warning if cells touch but are not joined, or an empty set.

    That is so in a soup, and if a mesh of several components has distinct points at one place.
    `points` is the number of points in the whole mesh's cells.
    """
    mesh, team = tiles.mesh, tiles.runtime.team
    parts = np.count_nonzero((table["dimension"] == 0) & ~table["is_finite"])
    mine = count_of(mesh.cells), len(mesh.cells.corners), parts
    cells, corners, parts = team.sum(np.array(mine, np.int64)).tolist()
    advice = (
        "To merge the points that coincide, apply Clean, or for a volume Clean to Grid, or give "
        "the command --merge-points"
    )
    if mesh.dimension > 1 and cells >= _SOUP_CELLS and points >= _SOUP_SHARE * corners:
        return {f"the cells share hardly any points, so each is a component of its own. {advice}"}
    if parts < 2 or mesh.places is None:
        return set()
    keys = np.sort(key_of_places(mesh.places[mesh.is_used].astype(np.float64) + 0.0))
    if twice := sum(team.allgather(int(np.count_nonzero(keys[1:] == keys[:-1])))):
        return {
            f"the mesh has {parts:,} components, and {twice:,} of its points lie on others that "
            f"they are not joined to. {advice}"
        }
    return set()


def _slits(tiles: MeshTiles, table: Table) -> set[str]:
    """Collective. Return a set with a warning if the mesh has hanging nodes, or an empty set.

    A mesh of simplices of one size is tested only if it has more than one essential class, as slits
    would give it.
    """
    mesh, runtime = tiles.mesh, tiles.runtime
    mine = [np.count_nonzero(~table["is_finite"]), 2 * (not mesh.cells.width)]
    is_suspect = runtime.team.sum(np.array(mine, np.int64)).sum() > 1
    is_testable = mesh.places is not None and mesh.dimension > 1
    return {SLITS} if is_suspect and is_testable and has_hanging_nodes(runtime, mesh) else set()
