"""Each option gives the same, right, pairs in the NumPy call, the filter and the command."""

import gudhi
import numpy as np
import pytest
from vtkmodules.vtkCommonDataModel import vtkImageData

import ddms
import grids
import oracle
import splits
from ranks import on_ranks

SHAPE = (8, 9, 10)
F = (oracle.noise(SHAPE, levels=12) * 20).astype(np.uint8)
F[4, 4, 4] = 250  # The global maximum is inside, and the range is 250.
ORDER, VALID = oracle.noise(SHAPE, 1), oracle.noise(SHAPE, 2) > 0.2
ARRAYS = {"order": ORDER, "valid": VALID.astype(np.uint8)}


def lasting(rows, keep):
    return [r for r in rows if not r[3] or keep(abs(int(F.flat[r[2]]) - int(F.flat[r[1]])))]


ALL = oracle.expected(F)
# The right rows, and how to ask each front end for them.
CASES = {
    "superlevel": (
        oracle.expected(F, superlevel=True),
        {"superlevel": True},
        {"SuperlevelSets": 1},
        "--superlevel",
    ),
    "minimum": (
        lasting(ALL, lambda p: p >= 60),
        {"min_persistence": 60},
        {"MinimumPersistence": 60},
        "--min-persistence 60",
    ),
    "minimum between integers": (
        lasting(oracle.expected(F, superlevel=True), lambda p: p > 60),
        {"min_persistence": 60.5, "superlevel": True},
        {"MinimumPersistence": 60.5, "SuperlevelSets": 1},
        "--min-persistence 60.5 --superlevel",
    ),
    "share": (
        lasting(ALL, lambda p: p >= 62.5),
        {"min_persistence_share": 0.25},
        {"MinimumPersistence": 0.25, "RelativePersistence": 1},
        "--min-persistence 25%",
    ),
    "share of what is not missing": (
        lasting(oracle.expected(F, F != 250), lambda p: p >= 55),
        {"min_persistence_share": 0.25, "fill_value": 250},
        {"MinimumPersistence": 0.25, "RelativePersistence": 1, "UseFillValue": 1, "FillValue": 250},
        "--min-persistence 25% --fill-value 250",
    ),
    "plateaus": (
        lasting(ALL, lambda p: p > 0),
        {"drop_zero_persistence": True},
        {"DropZeroPersistence": 1},
        "--drop-zero-persistence",
    ),
    "boundary": (
        [row for row in ALL if row[0] != 2 or F.flat[row[2]] != 250],
        {"ignore_boundary": True},
        {"IgnoreBoundary": 1},
        "--ignore-boundary",
    ),
    "dimensions": (
        [row for row in ALL if row[0] == 1],
        {"dimensions": [1]},
        {"ComputeMinSad": 0, "ComputeSadMax": 0},
        "--dimensions 1",
    ),
    "order": (
        oracle.expected(ORDER),
        {"order": ORDER},
        {"ForceInputOffsetField": 1, "InputOffsetField": "order"},
        "--order order",
    ),
    "mask": (
        oracle.expected(F, VALID),
        {"mask": VALID},
        {"UseMaskField": 1, "MaskField": "valid"},
        "--mask valid",
    ),
}


def through_front_ends(comm):
    """The NumPy call's diagram and the filter's arrays, gathered, for each case."""
    box = splits.split(SHAPE, comm.size, np.random.default_rng(5))[comm.rank] if comm else None
    low, index = (box[0], splits.index(box)) if comm else ((0, 0, 0), ...)
    pieces = {name: array[index] for name, array in ARRAYS.items()}
    image = grids.image(F[index], low, **pieces) if F[index].size else vtkImageData()
    found = {}
    for name, (_, keywords, properties, _) in CASES.items():
        keywords = {k: v[index] if isinstance(v, np.ndarray) else v for k, v in keywords.items()}
        diagram = ddms.persistence_diagram(F[index], comm=comm, offset=low, **keywords).gather(comm)
        arrays = grids.run_filter(image, ScalarField="f", Communicator=comm, Gather=1, **properties)
        found[name] = diagram, arrays
    return found


@pytest.fixture(scope="module", params=[1, 3])
def results(request):
    if request.param == 1:
        return through_front_ends(None)
    return on_ranks(request.param, through_front_ends)[0]


@pytest.mark.parametrize("name", CASES)
def test_the_numpy_call_and_the_filter(results, name):
    diagram, arrays = results[name]
    assert oracle.rows(diagram) == grids.rows_of(arrays) == CASES[name][0] != ALL
    birth, death = F.flat[diagram.birth_vertex], F.flat[diagram.death_vertex]
    assert np.array_equal(diagram.birth, birth) and np.array_equal(diagram.death, death)
    assert np.array_equal(arrays["Points"][1::2], np.column_stack([birth, death, 0 * birth]))
    direction = -1 if "superlevel" in CASES[name][1] else 1
    assert np.array_equal(arrays["Persistence"][:-1], direction * (death.astype(int) - birth))


@pytest.mark.parametrize("name", CASES)
def test_the_command(name, command, tmp_path):
    path, output = grids.write(grids.image(F, **ARRAYS), tmp_path / "f.vti"), tmp_path / "d.csv"
    assert command("compute", path, "--array", "f", "-o", output, *CASES[name][3].split())[0] == 0
    assert oracle.rows(ddms.load(output)) == CASES[name][0]


def test_an_offset_field_counts_only_when_forced():
    arrays = grids.run_filter(grids.image(F, **ARRAYS), ScalarField="f", InputOffsetField="order")
    assert grids.rows_of(arrays) == ALL


@pytest.mark.parametrize(
    ("switch", "left"), [("ComputeMinSad", {1}), ("ComputeSadSad", {0, 1}), ("ComputeSadMax", {0})]
)
def test_in_2d_the_last_switch_is_for_dimension_1(switch, left):
    rows = grids.rows_of(grids.run_filter(grids.image(F[:1]), **{switch: 0}))
    assert {row[0] for row in rows} == left


def test_the_threshold_is_exact_for_64_bit_integers():
    values = np.array([0, 2**62 + 2, 1], np.int64)
    sizes = [len(ddms.persistence_diagram(values, min_persistence=2**62 + n)) for n in (1, 2)]
    assert sizes == [2, 1]


def test_a_share_is_of_the_finite_values():
    values = np.array([0, 10, 8, 10, 4, np.inf])
    assert ddms.persistence_diagram(values, min_persistence_share=0.5).birth.tolist() == [0, 4]


def test_intervals_are_gudhis():
    tree, top = gudhi.SimplexTree(), oracle.top_simplices(SHAPE)
    tree.insert_batch(top, np.full(top.shape[1], -1.0))
    for vertex, value in enumerate(ORDER.flat):
        tree.assign_filtration([vertex], value)
    tree.make_filtration_non_decreasing()
    tree.compute_persistence(2)
    diagram = ddms.persistence_diagram(ORDER)
    for d in range(3):
        theirs = tree.persistence_intervals_in_dimension(d)
        assert sorted(diagram.intervals(d).tolist()) == sorted(theirs.tolist())
    assert ddms.persistence_diagram([1, 2], superlevel=True).intervals(0).tolist() == [[2, -np.inf]]


def strongest_of(diagram, count):
    """The rows that stay, by plain sorting. Rows are in the order of their births."""
    lengths = [
        abs(death - birth) if ends else np.inf
        for birth, death, ends in zip(
            diagram.birth.tolist(), diagram.death.tolist(), diagram.is_finite, strict=True
        )
    ]
    rows = sorted(range(len(diagram)), key=lambda row: -lengths[row])
    kept = [[row for row in rows if diagram.dimension[row] == d][:count] for d in range(4)]
    columns = diagram.dimension, diagram.birth_vertex, diagram.death_vertex, diagram.is_finite
    return sorted(tuple(each[row].item() for each in columns) for some in kept for row in some)


def strongest_on(comm, values, keywords):
    start, stop = (len(values) * rank // comm.size for rank in (comm.rank, comm.rank + 1))
    own = {"offset": (start, 0, 0), "comm": comm}
    return ddms.persistence_diagram(values[start:stop], **own, **keywords).gather(comm)


@pytest.mark.filterwarnings("ignore:.*are missing", "ignore:the strongest pairs include")
@pytest.mark.parametrize("count", [1, 7, 10**4])
@pytest.mark.parametrize("kind", ["f4", "u1", "islands"])
def test_the_strongest_pairs_on_any_ranks(kind, count):
    values = oracle.noise((9, 8, 7), 1, 5).astype("f4" if kind == "islands" else kind)
    if kind == "islands":
        values[oracle.noise(values.shape, 2) < 0.8] = np.nan
    keywords = {"superlevel": kind == "u1"}
    wanted = strongest_of(ddms.persistence_diagram(values, **keywords), count)
    keywords["strongest"] = count
    assert oracle.rows(ddms.persistence_diagram(values, **keywords)) == wanted
    assert oracle.rows(on_ranks(3, strongest_on, values, keywords)[0]) == wanted
    regions = ddms.segment(values, **keywords)
    assert oracle.rows(regions.diagram) == [row for row in wanted if row[0] == 0]
    assert regions.labels.flat[regions.diagram.birth_vertex].tolist() == [
        *range(1, len(regions) + 1)
    ]


def test_a_part_without_one_of_the_strongest_has_no_region_and_is_still_simplified():
    values = np.array([0, 5, 3, np.nan, 1, 6, 4, 9])
    assert ddms.segment(values, strongest=1).labels.tolist() == [1, 1, 1, 0, 0, 0, 0, 0]
    simple = ddms.simplify(values, strongest=1, extrema="minima")
    np.testing.assert_equal(simple, [0, 5, 5, np.nan, 1, 6, 6, 9])
    for count in 0, -1, 2.5:
        with pytest.raises(ValueError, match="strongest must be a whole number from 1 up"):
            ddms.persistence_diagram(values, strongest=count)


def test_regions_of_plateaus_among_the_strongest_are_told_of():
    values = np.array([2, 2, 0, 3, 1])
    with pytest.warns(UserWarning, match="include 1 of zero persistence.*drop_zero_persistence"):
        assert len(ddms.segment(values, strongest=3)) == 3
    assert len(ddms.segment(values, strongest=3, drop_zero_persistence=True)) == 2


def test_a_volume_is_not_taken_for_the_vectors_of_its_slice():
    volume = oracle.noise((12, 12, 12))
    with pytest.raises(ValueError, match=r"measure\['T'\] has shape \(12, 12, 12\).*at most 9"):
        ddms.segment(volume[3], strongest=2, measure={"T": volume})
