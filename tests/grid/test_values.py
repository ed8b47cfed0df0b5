"""Types, memory layouts, infinities and missing points."""

import numpy as np
import pytest

import ddms
import grids
import oracle
import tuned
from ddms._parallel.runtime import Tuning

SHAPE = (6, 7, 8)
TYPES = ["?", *(f"{k}{n}" for k in "iu" for n in (1, 2, 4, 8)), "f2", "f4", "f8", "g"]


def extreme(dtype):
    """Both ends of the type's range, their closest neighbours, and the values around zero."""
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        kind = np.float64 if dtype.itemsize > 8 else dtype.type
        top, tiny, above_one = (
            np.finfo(kind).max,
            np.finfo(kind).smallest_subnormal,
            np.finfo(kind).eps,
        )
        half = np.array([0, tiny, 1, 1 + above_one, np.nextafter(top, kind(0)), top, np.inf], kind)
        pool = np.concatenate([half, -half])
    elif dtype.kind == "b":
        pool = np.array([False, True])
    else:
        low, high = int(np.iinfo(dtype).min), int(np.iinfo(dtype).max)
        middle = (low + high) // 2
        pool = np.array([low, low + 1, middle, middle + 1, high - 2, high - 1, high], dtype)
    return pool[oracle.noise(SHAPE, levels=len(pool))].astype(dtype)


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("byte_order", "<>")
@pytest.mark.parametrize("superlevel", [False, True])
@pytest.mark.parametrize("masked", [False, True])
def test_every_type_is_ordered_exactly(dtype, byte_order, superlevel, masked):
    values = extreme(np.dtype(dtype).newbyteorder(byte_order))
    valid = oracle.noise(SHAPE, 1) > 0.2 if masked else None
    d = ddms.persistence_diagram(values, superlevel=superlevel, mask=valid)
    assert oracle.rows(d) == oracle.expected(values, valid, superlevel)
    assert d.birth.dtype == d.death.dtype == np.dtype(dtype)
    assert np.array_equal(d.birth, values.flat[d.birth_vertex])
    assert np.array_equal(d.death, values.flat[d.death_vertex])
    assert (d.persistence >= 0).all()


@pytest.mark.parametrize("dtype", TYPES)
def test_every_type_in_the_command(dtype, command, tmp_path):
    values = extreme(np.dtype(dtype).newbyteorder(">"))
    np.save(tmp_path / "f.npy", np.asfortranarray(values))
    for output in tmp_path / "d.vtu", tmp_path / "d.csv", tmp_path / "d.npz":
        assert command("compute", tmp_path / "f.npy", "--superlevel", "-o", output)[0] == 0
        assert oracle.rows(ddms.load(output)) == oracle.expected(values, superlevel=True)
    assert np.isfinite(grids.arrays_of(grids.read(tmp_path / "d.vtu"))["Points"]).all()
    assert command("plot", tmp_path / "d.npz")[0] == 0


@pytest.mark.parametrize("dtype", [t for t in TYPES if t not in ("?", "f2", "g")])
def test_every_type_in_the_filter(dtype):
    values = extreme(dtype)
    image = grids.image(values)
    assert grids.rows_of(grids.run_filter(image)) == oracle.expected(values)
    assert grids.values_of(image).tobytes() == values.tobytes()


def test_64_bit_integers_that_include_the_first_keys_tried_for_missing_points():
    taken = [n * 0x9E3779B97F4A7C15 % 2**63 + step for n in (1, 2) for step in (-1, 0, 1)]
    values = np.array([*taken, 2**63 - 1])[oracle.noise(SHAPE, levels=7)]
    valid = oracle.noise(SHAPE, 1) > 0.2
    assert oracle.rows(ddms.persistence_diagram(values, mask=valid)) == oracle.expected(
        values, valid
    )


@pytest.mark.skipif(np.finfo("g").nmant <= 52, reason="long doubles are doubles here")
def test_long_doubles_are_never_rounded():
    with pytest.raises(ValueError, match="more than 64 bits"):
        ddms.persistence_diagram(1 + np.arange(3) * np.finfo("g").eps)


def mapped(values, path):
    np.save(path, values)
    return np.load(path, mmap_mode="r")


LAYOUTS = {
    "fortran": lambda v, _: np.asfortranarray(v),
    "strided": lambda v, _: np.repeat(v, 3, axis=1)[:, ::3],
    "reversed": lambda v, _: v[::-1, :, ::-1].copy()[::-1, :, ::-1],
    "unaligned": lambda v, _: np.frombuffer(b"\0" + v.tobytes(), v.dtype, offset=1).reshape(
        v.shape
    ),
    "mapped": mapped,
    "writable": lambda v, _: v.copy(),
    "lists": lambda v, _: v.tolist(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", ["f4", "u2"])
def test_any_layout_and_the_input_stays_as_it_was(layout, dtype, tmp_path, monkeypatch):
    monkeypatch.setattr("ddms._session.Tuning", lambda: Tuning(tile_side=3))
    values = (oracle.noise(SHAPE) * 100 - 50 * (dtype == "f4")).astype(dtype)
    given = LAYOUTS[layout](values, tmp_path / "f.npy")
    diagram = ddms.persistence_diagram(given, superlevel=True)
    assert oracle.rows(diagram) == oracle.expected(values, superlevel=True)
    assert np.array_equal(given, values)


@pytest.mark.parametrize(
    "shape", [(1,), (1, 1, 1), (1, 2), (2, 1, 1), (9, 1, 7), (9, 7, 1), (1, 40_000), (33_000, 2, 1)]
)
def test_thin_and_long_grids(shape):
    values = oracle.noise(shape)
    assert oracle.rows(ddms.persistence_diagram(values)) == oracle.expected(values)


def test_persistence_does_not_overflow():
    values = np.array([-30000, 30000, -29999], np.int16)
    assert ddms.persistence_diagram(values).persistence.tolist() == [60000, 59999]
    values = np.array([2**63 - 3, 2**63 - 1, 2**63 - 2, -(2**63)])
    assert ddms.persistence_diagram(values).persistence.tolist() == [2.0**64, 2]


def test_infinities_are_numbers():
    d = ddms.persistence_diagram([-np.inf, np.inf, 0, 1, -np.inf])
    assert d.persistence.tolist() == [np.inf, np.inf, 1]
    assert d.is_finite.tolist() == [False, True, True]
    assert ddms.persistence_diagram([np.inf] * 3).persistence.tolist() == [0]


VALUES, VALID = oracle.noise(SHAPE), oracle.noise(SHAPE, 1) > 0.25
MISSING = {
    "nan": {"values": np.where(VALID, VALUES, np.nan)},
    "negative nan": {"values": np.where(VALID, VALUES, -np.float32(np.nan))},
    "mask": {"values": VALUES, "mask": VALID},
    "mask of numbers": {"values": VALUES, "mask": VALID * 0.5},
    "masked array": {"values": np.ma.array(VALUES, mask=~VALID)},
    "fill value": {"values": np.where(VALID, VALUES, np.float32(1e35)), "fill_value": 1e35},
    "low fill value": {
        "values": np.where(VALID, VALUES * 1e9, -9).astype("i4"),
        "fill_value": -9.0,
    },
    "nan beside an order": {
        "values": np.where(VALID, 0, np.nan),
        "order": (VALUES * 1e9).astype(int),
    },
    "nan in the order": {"values": np.zeros(SHAPE), "order": np.where(VALID, VALUES, np.nan)},
    "nan in a component": {
        "values": np.stack([VALUES, np.where(VALID, 0, np.nan)], axis=-1),
        "component": "magnitude",
    },
}


@pytest.mark.parametrize("how", MISSING)
def test_missing_points(how):
    diagram = ddms.persistence_diagram(**MISSING[how])
    assert oracle.rows(diagram) == oracle.expected(VALUES, VALID)
    assert diagram.missing_points == np.count_nonzero(~VALID)


@pytest.mark.parametrize(("dtype", "fill"), [("u1", 1e35), ("u1", 257), ("u1", 1.5), ("f2", 1e35)])
def test_a_fill_value_that_the_type_cannot_hold_matches_nothing(dtype, fill):
    values = np.array([1, np.inf if dtype == "f2" else 255, 0], dtype)
    assert ddms.persistence_diagram(values, fill_value=fill).missing_points == 0


def test_holes_give_essential_classes_in_every_dimension():
    values = oracle.noise((9, 9, 9))
    values[1], values[:, 6, 6], values[5, 3, 3] = np.nan, np.nan, np.nan  # A wall, a tube, a point.
    diagram = ddms.persistence_diagram(values)
    assert np.bincount(diagram.dimension[~diagram.is_finite]).tolist() == [2, 2, 1]
    assert np.isinf(diagram.intervals(2)[:, 1]).sum() == 1


def test_a_whole_tile_of_missing_points():
    valid = np.indices(SHAPE)[0] > 3
    assert oracle.rows(tuned.run(VALUES, mask=valid, tile_side=2)[0]) == oracle.expected(
        VALUES, valid
    )


def test_with_no_point_left_the_diagram_is_empty():
    diagram = ddms.persistence_diagram(np.full(SHAPE, np.nan), min_persistence_share=0.1)
    assert (len(diagram), diagram.missing_points) == (0, np.prod(SHAPE))
    assert diagram.intervals(0).shape == (0, 2)


def test_components_and_magnitude():
    vectors = (oracle.noise((*SHAPE, 3), levels=255) - 127).astype(np.int8)
    assert oracle.rows(ddms.persistence_diagram(vectors, component=1)) == oracle.expected(
        vectors[..., 1]
    )
    lengths = np.linalg.norm(vectors.astype(float), axis=-1)
    diagram = ddms.persistence_diagram(vectors, component="magnitude")
    assert oracle.rows(diagram) == oracle.expected(lengths)
    assert np.array_equal(diagram.birth, lengths.flat[diagram.birth_vertex])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"values": 1.0}, "1 to 3 axes, not 0"),
        ({"values": np.zeros((2, 2, 2, 3))}, "choose one with `component`"),
        ({"values": np.zeros((0, 4))}, "no points"),
        ({"values": [1j, 2j]}, "not complex128"),
        ({"values": [None]}, "not object"),
        ({"mask": np.ones(3)}, r"mask has shape \(3,\), but the grid has shape \(6, 7, 8\)"),
        ({"order": np.ones(3)}, "order has shape"),
        ({"component": 8}, "from 0 to 7, or the magnitude, not 8"),
        ({"dimensions": [3]}, "among 0, 1 and 2"),
        ({"min_persistence": np.nan}, "must be 0 or more"),
        ({"min_persistence_share": 5}, "from 0 to 1"),
        ({"fill_value": "none"}, "must be a number"),
        ({"threads": -1}, "threads must be"),
        ({"shape": (6, 7, 9)}, "leave a hole.*Resample To Image"),
        ({"shape": (6, 7)}, "shape must be 3 whole numbers"),
        ({"values": np.broadcast_to(np.uint8(0), (2**19 + 1, 2**19 + 1, 2**19))}, "too large"),
        ({"values": np.broadcast_to(np.uint8(0), (2**16,) * 3)}, "need at least .* GiB"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((ValueError, TypeError, MemoryError), match=message):
        ddms.persistence_diagram(**{"values": VALUES} | arguments)
