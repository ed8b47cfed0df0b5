"""Periodic axes and cubical complexes through the three front ends, against TTK and cripser."""

import itertools
import math

import cripser
import numpy as np
import pytest

import ddms
import grids
import oracle
from ddms._files.fields.opening import open_input
from ddms._files.fields.stored import Reading
from ddms._options import CONSTRUCTIONS
from ddms._parallel.team import Team
from grid.test_reference import DIGESTS, REFERENCE

VALUES = oracle.noise((6, 7, 8), levels=20)


@pytest.mark.parametrize("name", ["noise", "noise_f64", "plane_xy", "turbulence"])
def test_finite_pairs_equal_ttks_and_compare_says_so(name, command, tmp_path):
    ttk, ours = REFERENCE / "periodic" / f"{name}.periodic.ttk.vtu", tmp_path / "d.vtu"
    assert command("compute", REFERENCE / f"{name}.vti", "--periodic", "xyz", "-o", ours)[0] == 0
    rows = [row for row in oracle.rows(ddms.load(ours)) if row[3] or not row[0]]
    assert rows == oracle.rows(ddms.load(ttk))
    for pair in (ours, ttk), (ttk, ours):
        status, printed, _ = command("compare", *pair)
        assert status == 1 and f"only difference is that {ours} has essential" in printed
    assert "only difference" not in command("compare", ours, REFERENCE / f"{name}.ttk.vtu")[1]


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
@pytest.mark.parametrize("axes", ["", "x", "y", "xz", "xyz"])
def test_the_front_ends_agree(axes, construction, command, tmp_path):
    periodic = [axis in axes for axis in "zyx"]
    wanted = oracle.expected(VALUES, None, True, periodic, construction)
    options = {"periodic": periodic, "construction": construction}
    diagram = ddms.persistence_diagram(VALUES, superlevel=True, **options)
    assert oracle.rows(diagram) == wanted
    essential = np.bincount(diagram.dimension[~diagram.is_finite]).tolist()
    assert essential == [math.comb(len(axes), k) for k in range(len(axes) + 1)]

    np.save(tmp_path / "f.npy", VALUES)
    flags = ["--periodic", axes, "--construction", construction, "--superlevel"]
    _, printed, _ = command("compute", tmp_path / "f.npy", *flags, "-o", tmp_path / "d.csv")
    assert oracle.rows(ddms.load(tmp_path / "d.csv")) == wanted
    assert ("dimension 3: 0 finite pairs, 1 essential" in printed) == (axes == "xyz")
    assert command("plot", tmp_path / "d.csv")[0] == 0

    cells = grids.image(np.zeros(np.add(VALUES.shape, 1)))
    grids.add_array(cells.GetCellData(), "c", VALUES)
    properties = {f"Periodic{axis.upper()}": 1 for axis in axes}
    properties |= {"Construction": CONSTRUCTIONS.index(construction), "SuperlevelSets": 1}
    for image, name in (grids.image(VALUES), "f"), (cells, "c"):
        assert grids.rows_of(grids.run_filter(image, ScalarField=name, **properties)) == wanted


@pytest.mark.parametrize("shape", [(5, 6, 7), (6, 1, 7), (1, 9, 1)])
def test_the_class_of_the_whole_grid_in_the_filter(shape):
    values, top = oracle.noise(shape), sum(n > 1 for n in shape)
    diagram = grids.new_filter(grids.image(values), PeriodicX=1, PeriodicY=1, PeriodicZ=1)
    arrays = grids.update(diagram)
    assert grids.rows_of(arrays) == oracle.expected(values, periodic=True)
    (pair,) = np.flatnonzero(arrays["PairType"] == top)
    assert arrays["CriticalType"][arrays["ends"][pair]].tolist() == [3, 3]
    curve = grids.columns_of(diagram.GetOutputDataObject(1).GetRowData())
    assert len(curve) == top + 2 and set(curve[f"Dimension {top}"]) == {1}
    diagram.SetComputeSadMax(0)
    assert top not in grids.update(diagram)["PairType"]


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_a_repeated_first_plane_leaves_the_intervals(construction):
    repeated = np.pad(VALUES, (0, 1), "wrap")
    assert intervals(repeated, construction, True) == intervals(VALUES, construction, True)


def test_dimensions_that_are_given_mean_what_they_say():
    for given in (0, 1, 2), (3,):
        diagram = ddms.persistence_diagram(VALUES, periodic=True, dimensions=given)
        assert set(diagram.dimension) == set(given)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((5, 2, 5), {"periodic": True}, "y axis is too short to be periodic: it has 2 points"),
        (
            (1, 5),
            {"periodic": (True, False)},
            "y axis is too short to be periodic: it has 1 point,",
        ),
        ((1,), {"periodic": True}, "too short"),
        ((5, 5), {"periodic": (0, 1)}, "one bool for each of the 2 axes"),
        ((5, 5), {"periodic": "x"}, "one bool for each"),
        ((5, 5), {"periodic": [True] * 3}, "one bool for each"),
        ((5, 5), {"construction": "cubical"}, "'freudenthal', 'V' or 'T', not 'cubical'"),
    ],
)
def test_refusals(shape, options, message):
    with pytest.raises(ValueError, match=message):
        ddms.persistence_diagram(np.zeros(shape), **options)


@pytest.mark.parametrize("dtype", ["?", "u1", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_the_margin_lies_above_the_highest_value_of_any_type(dtype):
    kind = np.dtype(dtype).kind
    ends = (np.iinfo(dtype).min, np.iinfo(dtype).max) if kind in "iu" else (-np.inf, np.inf)
    values = np.array([ends[0], 0, ends[1]], dtype)[VALUES % 3]
    for superlevel in False, True:
        diagram = ddms.persistence_diagram(values, construction="T", superlevel=superlevel)
        assert oracle.rows(diagram) == oracle.expected(values, None, superlevel, False, "T")
        assert diagram.missing_points == 0


def test_voxels_with_an_order_and_listed_points():
    from vtkmodules.vtkCommonDataModel import vtkStructuredGrid

    grid, points = grids.placed(VALUES, vtkStructuredGrid)
    grids.add_array(grid.GetPointData(), "o", order := oracle.noise(VALUES.shape, 1))
    properties = {"ForceInputOffsetField": 1, "InputOffsetField": "o", "Construction": "T"}
    arrays = grids.run_filter(grid, ScalarField="f", **properties)
    assert grids.rows_of(arrays) == oracle.expected(order, construction="T")
    ids = arrays["ttkVertexScalarField"]
    assert np.array_equal(arrays["Coordinates"], points.reshape(-1, 3)[ids].astype("f4"))
    assert np.array_equal(arrays["Birth"][:-1], VALUES.flat[ids[::2]])


def intervals(values, construction, periodic=False):
    diagram = ddms.persistence_diagram(
        values, construction=construction, periodic=periodic, drop_zero_persistence=True
    )
    rows = [np.insert(diagram.intervals(d), 0, d, axis=1) for d in range(3)]
    return sorted(np.concatenate(rows).tolist())


@pytest.mark.parametrize("construction", "VT")
@pytest.mark.parametrize("name", [n[5:] for n in DIGESTS if n.startswith("data/") and "," not in n])
def test_real_files_equal_cripser_however_they_are_turned(name, construction, data):
    (field,) = open_input(Team(), data / name, Reading()).pieces
    values = np.squeeze(field.read(field.box).values)
    if values.size > 2**20:  # cripser takes minutes on the whole embryo.
        values = values[::4, ::4, ::4]
    compute = cripser.computePH if construction == "V" else cripser.computePH_T
    theirs = compute(values.astype("f8"), maxdim=2)[:, :3]
    theirs[theirs[:, 2] > 1e300, 2] = np.inf
    wanted = sorted(theirs[theirs[:, 1] < theirs[:, 2]].tolist())
    turns = itertools.permutations(range(values.ndim))
    for number, axes in enumerate(turns):
        turned = np.flip(values.transpose(axes), number % values.ndim) if number else values
        assert intervals(turned, construction) == wanted
