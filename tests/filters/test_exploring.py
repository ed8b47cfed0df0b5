"""After the first update the filter uses its pairs again, and its Plot shows them."""

from unittest import mock
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_rgb

import grids
import launch
import oracle
from ddms._domains.grid import pairs
from ddms._pairs.colours import COLOURS
from ddms._pairs.thinning import FEW
from ranks import on_ranks

F = oracle.noise((12, 9, 10), levels=40).astype("f4")
# Each change, and whether the pairs must be computed for it.
TOUR = [
    ({"MinimumPersistence": 5}, True),
    ({"MinimumPersistence": 20}, False),
    ({"EmbedInDomain": 1}, False),
    ({"Gather": 1, "ThreadNumber": 1}, False),
    ({"MinimumPersistence": 5, "EmbedInDomain": 0, "Gather": 0}, False),
    ({"MinimumPersistence": 0.5, "RelativePersistence": 1}, False),
    ({"MinimumPersistence": 0.1}, True),
    ({"MinimumPersistence": 0, "DropZeroPersistence": 1}, True),
    ({"MinimumPersistence": 0.01, "DropZeroPersistence": 0}, False),
    ({"MinimumPersistence": 0}, True),
    ({"DropZeroPersistence": 1}, False),
    ({"SuperlevelSets": 1}, True),
    ({"UseFillValue": 1, "FillValue": 3}, True),
    ({"FillValue": 4}, True),
    ({"Construction": "V"}, True),
]


def piece(comm):
    rank, size = (comm.rank, comm.size) if comm else (0, 1)
    return grids.image(F[12 * rank // size : 12 * (rank + 1) // size], (12 * rank // size, 0, 0))


def ports(diagram):
    grids.update(diagram)
    first, curve, plot = map(diagram.GetOutputDataObject, range(3))
    tables = curve.GetRowData(), plot.GetCellData(), plot.GetPointData()
    return [grids.arrays_of(first), *map(grids.columns_of, tables)]


def tour(comm):
    diagram, so_far, found = grids.new_filter(piece(comm), Communicator=comm), {}, []
    for change, _ in TOUR:
        for name, value in change.items():
            getattr(diagram, f"Set{name}")(value)
        with mock.patch.object(pairs, "pairs_of", side_effect=pairs.pairs_of) as spy:
            seen = ports(diagram)
        fresh = grids.new_filter(piece(comm), Communicator=comm, **(so_far := so_far | change))
        found.append((spy.called, seen, ports(fresh)))
    return found


@pytest.mark.parametrize("ranks", [1, 3])
def test_pairs_are_used_again_where_they_were_kept_and_give_what_a_new_filter_gives(ranks):
    for found in [tour(None)] if ranks == 1 else on_ranks(ranks, tour):
        assert [was_computed for was_computed, _, _ in found] == [needs for _, needs in TOUR]
        for _, seen, fresh in found:
            np.testing.assert_equal(seen, fresh)


def change_one_value(comm):
    image = piece(comm)
    diagram = grids.new_filter(image, Communicator=comm, Gather=1)
    grids.update(diagram)
    if comm.rank == 1:  # In place, and without telling VTK.
        grids.values_of(image)[1, 2, 3] = -7
    diagram.SetEmbedInDomain(1)
    return grids.rows_of(grids.update(diagram))


def test_new_data_on_one_rank_is_computed_by_all():
    changed = F.copy()
    changed[5, 2, 3] = -7
    assert on_ranks(3, change_one_value)[0] == oracle.expected(changed)


def in_both_places(comm):
    diagram = grids.new_filter(piece(comm), Communicator=comm)
    before = ports(diagram)
    diagram.SetEmbedInDomain(1)
    return before, grids.update(diagram)


def test_a_pair_keeps_its_rank_place_and_identifier_and_the_plot_agrees():
    results, ends = on_ranks(3, in_both_places), {}
    for (plane, *_), embedded in results:
        ids = embedded["PairIdentifier"]
        assert len(ids) and np.array_equal(plane["PairIdentifier"][: len(ids)], ids)
        assert np.array_equal(plane["ttkVertexScalarField"], embedded["ttkVertexScalarField"])
        ends |= zip(ids, embedded["ttkVertexScalarField"].reshape(-1, 2).tolist(), strict=True)
    (_, _, cells, points), _ = results[0]
    shown = zip(
        cells["PairIdentifier"][:-2],
        points["ttkVertexScalarField"].reshape(-1, 2).tolist(),
        strict=True,
    )
    assert dict(shown) == ends


def plot_of(values, **properties):
    return ports(grids.new_filter(grids.image(values), **properties))


@pytest.mark.parametrize("superlevel", [0, 1])
def test_the_plots_series(superlevel):
    pairs, _, plot, _ = plot_of(F, SuperlevelSets=superlevel, PeriodicX=1)
    for d in range(3):
        rows, drawn = (
            (pairs["PairType"] == d) & (pairs["IsFinite"] == 1),
            ~np.isnan(plot[f"Dimension {d}"]),
        )
        wanted = pairs["Points"][pairs["ends"][rows, 1], :2]
        shown = np.column_stack([plot["X"], plot[f"Dimension {d}"]])[drawn]
        assert np.array_equal(shown[np.argsort(plot["PairIdentifier"][drawn])], wanted)
    (never,) = {np.nanmax(plot[name]) for name in ("Essential 0", "Essential 1", "Infinity")}
    low, high = plot["Diagonal"][-2:]
    assert low < never < F.min() if superlevel else F.max() < never < high


def crowd(comm, **properties):
    values = oracle.noise((60, 50, 50))
    values[30, 20, 20] = 3
    rank, size = (comm.rank, comm.size) if comm else (0, 1)
    image = grids.image(
        values[60 * rank // size : 60 * (rank + 1) // size], (60 * rank // size, 0, 0)
    )
    return ports(grids.new_filter(image, Communicator=comm, **properties))


def test_a_pair_keeps_its_cell_in_the_plot_at_any_threshold():
    ends = [
        crowd(None, MinimumPersistence=least)[3]["ttkVertexScalarField"] for least in (0, 0.1, 0.4)
    ]
    assert len(ends[0]) > len(ends[1]) > 2 * FEW > len(ends[2]) > 0
    assert all(np.array_equal(ends[0][: len(fewer)], fewer) for fewer in ends[1:])


def test_the_curve_starts_at_the_threshold():
    whole, cut = plot_of(F)[1], plot_of(F, MinimumPersistence=0.25, RelativePersistence=1)[1]
    assert cut["Persistence"][0] == np.ptp(F) / 4 > whole["Persistence"][0]
    assert np.array_equal(
        cut["Dimension 1"][1:], whole["Dimension 1"][1 - len(cut["Dimension 1"]) :]
    )


def test_a_row_of_the_plot_has_its_death_and_places_and_an_essential_class_is_a_dot():
    diagram = grids.new_filter(grids.image(F))
    _, _, cells, points = ports(diagram)
    ends = points["ttkVertexScalarField"].reshape(-1, 2)
    assert np.array_equal(cells["Death"][:-2], F.flat[ends[:, 1]])
    for name, ids in zip(("BirthPoint", "DeathPoint"), ends.T, strict=True):
        assert np.array_equal(cells[name][:-2].T[::-1], np.unravel_index(ids, F.shape))
    sizes = [diagram.GetOutputDataObject(2).GetCellSize(n) for n in range(len(ends))]
    assert sizes == (1 + cells["IsFinite"][:-2]).tolist() and sizes[0] == 1


def test_a_crowd_is_thinned_alike_on_any_ranks_and_keeps_its_outlier():
    pairs, _, plot, points = crowd(None)
    assert len(plot["X"]) < len(pairs["Birth"]) / 3 and np.nanmax(plot["Dimension 2"]) == 3
    np.testing.assert_equal(on_ranks(3, crowd)[0][3], points)


@pytest.mark.parametrize(
    ("offset", "unit"), [(101325, 3.5e-4), (0, 1e-9), (0, 1e-200), (-1e290, 1e280)]
)
def test_extreme_ranges_are_drawn_with_readable_labels(offset, unit):
    plot = plot_of(offset + unit * F.astype("f8"))[2]
    low, high = plot["Diagonal"][-2:]
    assert 1e-20 < high - low < 1e21 and max(-low, high) < 1e3 * (high - low)
    formula = next((name.split("=")[1] for name in plot if "=" in name), "axis")
    np.testing.assert_allclose(
        eval(formula, {"axis": plot["X"][:-2]}), plot["Birth"][:-2], rtol=1e-12
    )


def test_the_charts_have_matplotlibs_colours():
    found = ElementTree.parse(launch.ROOT / "xml" / "ddms.xml").find(
        ".//*[@name='SeriesColor'][@command]"
    )
    words = np.reshape(found.get("default_values").split(";"), (-1, 4))
    colours = {name: list(map(float, rgb)) for name, *rgb in words}
    for d, colour in enumerate(COLOURS):
        assert np.allclose([colours[f"Dimension {d}"], colours[f"Essential {d}"]], to_rgb(colour))
