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

_SOUP_CELLS, _SOUP_SHARE = 8, 0.95  # A soup has so many cells, and so many points for each corner.


def pairs_of(field: KeyedMesh, pieces: Sequence[Piece], options: Options) -> DiagramShare:
    """Collective. This rank's share of the diagram, with the warnings about the mesh."""
    tiles, domain, runtime = field.tiles, MeshDomain(field, options), field.tiles.runtime
    team, (_, values, order, _) = runtime.team, field.values
    pairs = pair_cells(runtime, domain, options)
    if domain.task.up and any(team.allgather(domain.is_branched)):
        del pairs
        pairs = pair_branched_cells(runtime, field, options)
    if order is not None and tiles.mesh.dtype.itemsize > 8:  # The cells carried only doubles.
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
    """Collective. A warning if the mesh falls apart where its cells only seem to touch."""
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
    """Collective. A warning if the mesh has hanging nodes.

    Simplices are looked at only if they have more than one essential class, as slits would give.
    """
    mesh, runtime = tiles.mesh, tiles.runtime
    mine = [np.count_nonzero(~table["is_finite"]), 2 * (not mesh.cells.width)]
    is_suspect = runtime.team.sum(np.array(mine, np.int64)).sum() > 1
    is_testable = mesh.places is not None and mesh.dimension > 1
    return {SLITS} if is_suspect and is_testable and has_hanging_nodes(runtime, mesh) else set()
