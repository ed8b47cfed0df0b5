"""Counting with a diagram, saving it, loading it, and handing it on."""

import pickle
import sys

import gudhi
import numpy as np
import pytest

import ddms
import grids
import launch
import oracle
from ddms._files.diagrams.columns import COLUMNS, FORMATS
from ranks import on_ranks
from releases.test_release1 import SAVED
from releases.test_release1 import VALUES as THIN

VALUES = oracle.noise((7, 8, 9), levels=12)


def betti_of(inside, periodic, construction):
    """The essential classes of a domain are its Betti numbers."""
    rows = oracle.expected(np.zeros(inside.shape), inside, False, periodic, construction)
    return [sum(r[0] == d and not r[3] for r in rows) for d in range(inside.ndim + periodic)]


@pytest.mark.parametrize("construction", ["freudenthal", "V", "T"])
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("values", [VALUES, VALUES[0].astype("f4") / 7, VALUES > 5])
def test_betti_numbers(values, periodic, construction):
    valid, levels = oracle.noise(values.shape, 1) > 0.05, [-np.inf, 0, 0.5, 1, 4, 7.5, 11, np.inf]
    for superlevel, reaches in (False, np.less_equal), (True, np.greater_equal):
        options = {"periodic": periodic, "construction": construction, "superlevel": superlevel}
        diagram = ddms.persistence_diagram(values, mask=valid, **options)
        wanted = [betti_of(valid & reaches(values, t), periodic, construction) for t in levels]
        assert diagram.betti(levels).tolist() == wanted
        assert diagram.betti(1).tolist() == wanted[3]


def test_betti_compares_exactly():
    wide = ddms.persistence_diagram(np.array([2**63 + 1, 2**63 + 3, 2**63 + 2], "u8"))
    assert wide.betti([2**63 + n for n in range(4)]).ravel().tolist() == [0, 1, 2, 1]
    assert wide.betti([-1, 2.0**63]).ravel().tolist() == [0, 0]
    narrow = ddms.persistence_diagram(np.float32([0.3, 1]))
    assert (narrow.betti(0.3)[0], narrow.betti(np.float64(0.3))[0]) == (1, 0)
    with pytest.raises(ValueError, match="must be numbers"):
        narrow.betti(np.nan)


def assert_same(found, wanted, is_csv=False):
    for name in COLUMNS:
        column = getattr(found, name)
        column = column.astype(getattr(wanted, name).dtype) if is_csv else column
        np.testing.assert_array_equal(column, getattr(wanted, name), name, strict=True)
    assert np.array_equal(found.persistence > 0, wanted.persistence > 0)
    assert np.array_equal(np.isneginf(found.intervals(0)), np.isneginf(wanted.intervals(0)))
    if not is_csv:
        assert (found.missing_points, repr(found)) == (wanted.missing_points, repr(wanted))
        assert np.array_equal(found.betti([1, 5]), wanted.betti([1, 5]))


FIELDS = {
    "float32": np.where(VALUES == 3, np.nan, oracle.noise(VALUES.shape) * 10.0**VALUES).astype(
        "f4"
    ),
    "infinite": np.array([-np.inf, 0.1, 7, np.inf])[VALUES % 4],
    "bytes": VALUES[0].astype("u1"),
    "wide": VALUES.astype("u8") + np.uint64(2**63),
    "mask": VALUES > 5,
}


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("output", [*FORMATS, "--embed"])
@pytest.mark.parametrize("superlevel", [False, True])
def test_load_gives_back_what_was_computed(field, output, superlevel, command, tmp_path):
    wanted = ddms.persistence_diagram(FIELDS[field], superlevel=superlevel, periodic=True)
    np.save(tmp_path / "f.npy", FIELDS[field])
    flags = ["--periodic", "xyz", *["--superlevel"] * superlevel, *[output] * (output[0] == "-")]
    path = tmp_path / f"d{output if output in FORMATS else '.vtu'}"
    assert command("compute", tmp_path / "f.npy", "-o", path, *flags)[0] == 0
    assert_same(ddms.load(path), wanted, output == ".csv")
    if output in FORMATS:
        saved = path.read_bytes()
        wanted.save(str(path))
        assert path.read_bytes() == saved


@pytest.mark.parametrize("second", FORMATS)
@pytest.mark.parametrize("name", ["thin.csv", "thin.npz", "thin.vtu", "thin.pvtu", "thin.pickle"])
def test_what_release_1_saved_can_be_saved_again(name, second, tmp_path):
    then = (
        pickle.loads((SAVED / name).read_bytes()) if "pickle" in name else ddms.load(SAVED / name)
    )
    then.save(tmp_path / f"d{second}")
    for found in then, ddms.load(tmp_path / f"d{second}"), pickle.loads(pickle.dumps(then)):
        assert_same(found, ddms.persistence_diagram(THIN), is_csv=True)
    if name.endswith("vtu") and second == ".vtu":
        old, new = (
            grids.arrays_of(grids.read(p)) for p in (SAVED / "thin.vtu", tmp_path / "d.vtu")
        )
        assert all(np.array_equal(old[array], new[array]) for array in old)


def test_files_without_the_comment_show_their_sweep(command, tmp_path):
    np.save(tmp_path / "f.npy", VALUES)
    wanted = ddms.persistence_diagram(VALUES, superlevel=True)
    for embed in False, True:
        diagram = grids.new_filter(grids.image(VALUES), SuperlevelSets=1, EmbedInDomain=embed)
        diagram.Update()
        path = grids.write(diagram.GetOutputDataObject(0), tmp_path / "d.vtu")
        assert_same(ddms.load(path), wanted, is_csv=True)
    ddms.persistence_diagram([1, 1], superlevel=True).save(tmp_path / "d.csv")
    assert ddms.load(tmp_path / "d.csv", superlevel=True).intervals(0).tolist() == [[1, -np.inf]]


def save_shares(comm, folder):
    piece = VALUES[3 * comm.rank : 3 * comm.rank + 3]
    share = ddms.persistence_diagram(
        piece, comm=comm, offset=(3 * comm.rank, 0, 0), superlevel=True
    )
    for extension in FORMATS:
        share.save(folder / f"d{extension}", comm)


def test_shares_are_saved_together(tmp_path):
    on_ranks(3, save_shares, tmp_path)
    for extension in FORMATS:
        wanted = ddms.persistence_diagram(VALUES, superlevel=True)
        assert_same(ddms.load(tmp_path / f"d{extension}"), wanted, extension == ".csv")


def test_csv_and_npz_need_no_vtk(tmp_path):
    script = (
        "import sys; sys.modules['vtkmodules'] = None; import ddms\n"
        "for name in 'd.csv', 'd.npz':\n"
        "    ddms.persistence_diagram([0, 2, 1]).save(name); print(len(ddms.load(name)))"
    )
    assert launch.run([sys.executable, "-c", script], cwd=tmp_path).stdout == "2\n2\n"


@pytest.mark.parametrize("superlevel", [False, True])
def test_the_bottleneck_example(superlevel, tmp_path):
    values = [oracle.noise((12, 12)).astype("f8"), oracle.noise((12, 12), 1).astype("f8")]
    paths, theirs = [tmp_path / "a.npz", tmp_path / "b.vtu"], []
    for field, path in zip(values, paths, strict=True):
        ddms.persistence_diagram(field, superlevel=superlevel, construction="V").save(path)
        theirs.append(gudhi.CubicalComplex(vertices=-field if superlevel else field))
        theirs[-1].compute_persistence()
    printed = launch.run([sys.executable, launch.EXAMPLES / "bottleneck.py", *paths]).stdout
    wanted = [
        gudhi.bottleneck_distance(*(each.persistence_intervals_in_dimension(d) for each in theirs))
        for d in (0, 1)
    ]
    assert min(wanted) > 0.01
    assert printed.splitlines() == [f"dimension {d}: {wanted[d]:.6g}" for d in (0, 1)]
