"""`segment` and `simplify` against their definition, on any tiles, threads and ranks."""

import hashlib
import json
import re
from unittest import mock

import h5py
import numpy as np
import pytest
import zarr
from skimage.morphology import reconstruction

import ddms
import definitions
import fields
import launch
import oracle
import tuned
from ddms._engine.regions import forest, union_tree
from ddms._parallel import post, spill
from ddms._parallel.runtime import Tuning
from formats import NUMBERS, Dice
from ranks import on_ranks

pytestmark = pytest.mark.filterwarnings("ignore:.*are missing")
F = oracle.noise((9, 10, 11))


def case(seed):
    """A small field, the keywords for it, and a tuning."""
    dice, numbers = Dice(seed), np.random.default_rng(seed)
    shape = tuple(dice.choice([1, 2, 3, 4, 5, 7, 9]) for _ in range(dice.choice([1, 2, 3, 3, 3])))
    shape = (dice.randint(1, 60),) if len(shape) == 1 else shape
    levels = dice.choice([2, 3, 10, 100])
    values = numbers.integers(levels, size=shape).astype(dice.choice([*NUMBERS, "f2", ">i2"]))
    if values.dtype.kind == "f" and dice.random() < 0.4:
        values[numbers.random(shape) < 0.1] = dice.choice([np.nan, np.inf, -np.inf])
    keywords = {
        "min_persistence": dice.choice([0, 1, levels // 3, levels]),
        "construction": dice.choice(["freudenthal", "V", "T"]),
        "periodic": tuple(n >= 3 and dice.random() < 0.3 for n in shape),
        "mask": numbers.random(shape) < dice.choice([0.5, 0.9]) if dice.random() < 0.3 else None,
    }
    return values, keywords, Tuning(dice.choice([1, 1, 2, 5]), dice.choice([1, 2, 3, 4, None]))


def wanted_of(values, keywords, superlevel, extrema):
    edges = definitions.grid_edges(values.shape, keywords["periodic"], keywords["construction"])
    order = definitions.sweep_order(values, keywords["mask"], superlevel)
    labels, _, is_core = definitions.regions(
        values, order, edges, least := keywords["min_persistence"]
    )
    return labels, is_core, definitions.simplified(values, keywords["mask"], edges, least, extrema)


def choices(seed):
    return bool(seed % 2), ["both", "minima", "maxima"][seed % 3]


@pytest.mark.parametrize("batch", range(10))
def test_seeded_fields_on_any_tiles(batch, monkeypatch):
    monkeypatch.setattr(forest, "_MOST_REMEMBERED", batch % 2 * 2**24)
    for seed in range(40 * batch, 40 * batch + 40):
        (values, keywords, tuning), (superlevel, extrema) = case(seed), choices(seed)
        labels, is_core, field = wanted_of(values, keywords, superlevel, extrema)
        keywords["threads"] = 1 + seed % 2
        with mock.patch("ddms._session.Tuning", lambda t=tuning: t), tuned.shuffled_mail(seed):
            found = ddms.segment(values, superlevel=superlevel, **keywords)
            simple = ddms.simplify(values, extrema=extrema, **keywords)
        np.testing.assert_array_equal(found.labels, labels, str(seed))
        np.testing.assert_array_equal(found.is_core, is_core, str(seed))
        np.testing.assert_array_equal(simple, field, str(seed), strict=True)
        diagram = ddms.persistence_diagram(values, dimensions=0, superlevel=superlevel, **keywords)
        assert np.array_equal(found.diagram.birth_vertex, diagram.birth_vertex)
        assert_is_measured(found, keywords["periodic"])


def assert_is_measured(regions, periodic):
    for row in range(len(regions)):
        inside = regions.labels == row + 1
        assert regions.sizes[row] == inside.sum()
        assert regions.core_sizes[row] == (inside & regions.is_core).sum() > 0
        for axis, (at, n) in enumerate(zip(np.nonzero(inside), inside.shape, strict=True)):
            low, high = regions.bounds[row, axis]
            at = (at - low) % n + low if periodic[axis] else at
            assert (at.min(), at.max()) == (low, high)
            assert np.isclose(regions.centroids[row, axis], at.mean())
            assert -0.5 <= at.mean() < n - 0.5
            assert high - low + 1 == len(set(at)) or len(set(at)) > n * 7 // 8 - 1


def on_pieces(comm, seeds):
    results = []
    for seed in seeds:
        (values, keywords, tuning), (superlevel, extrema) = case(seed), choices(seed)
        axis, halo = int(np.argmax(values.shape)), seed % 3
        start, stop = (values.shape[axis] * r // comm.size for r in (comm.rank, comm.rank + 1))
        start = max(start - halo, 0)
        index = (slice(None),) * axis + (slice(start, stop + halo),)
        keywords["mask"] = None if keywords["mask"] is None else keywords["mask"][index]
        keywords |= {"comm": comm, "offset": np.eye(values.ndim, dtype=int)[axis] * start}
        with (
            mock.patch("ddms._session.Tuning", lambda t=tuning: Tuning(tile_side=t.tile_side)),
            mock.patch.object(post, "_MOST_UNDER_WAY", seed % 2 * 2**20),
        ):
            found = ddms.segment(values[index], superlevel=superlevel, **keywords)
            results.append(
                (index, found, ddms.simplify(values[index], extrema=extrema, **keywords))
            )
    return results


@pytest.mark.parametrize("ranks", [2, 3])
def test_seeded_fields_on_real_ranks(ranks):
    seeds = range(100 * ranks, 100 * ranks + 60)
    ddms.segment(F, min_persistence=1)
    for seed, shares in zip(
        seeds, zip(*on_ranks(ranks, on_pieces, seeds), strict=True), strict=True
    ):
        (values, keywords, _), (superlevel, extrema) = case(seed), choices(seed)
        labels, is_core, field = wanted_of(values, keywords, superlevel, extrema)
        for index, found, simple in shares:
            np.testing.assert_equal([found.labels, found.is_core], [labels[index], is_core[index]])
            np.testing.assert_equal(simple, field[index])
        alone = ddms.segment(values, superlevel=superlevel, **keywords)
        for name in "sizes", "core_sizes", "centroids", "bounds":
            joined = np.concatenate([getattr(found, name) for _, found, _ in shares])
            np.testing.assert_array_equal(joined, getattr(alone, name))


OF_TTK = json.loads((launch.ROOT / "tests" / "reference" / "simplified.json").read_text())


@pytest.mark.parametrize("name", OF_TTK)
def test_ttks_fields_bit_for_bit(name, request):
    if "." in name:
        values = tuned.read_field(request.getfixturevalue("data") / name).astype("f4")
    else:
        values = getattr(fields, kind := name.rstrip("0123456789"))(int(name[len(kind) :]))
    for extrema in "minima", "maxima", "both":
        field = ddms.simplify(
            values, min_persistence=OF_TTK[name]["min_persistence"], extrema=extrema
        )
        digest = hashlib.sha256((field + np.float32(0)).astype("<f4").tobytes()).hexdigest()
        assert digest[:16] == OF_TTK[name][extrema]


def test_filling_pits_is_scikit_images_reconstruction():
    values = fields.turbulence(48)
    keywords = {"min_persistence_share": 0.05, "construction": "T"}
    seed, kept = np.full_like(values, values.max()), ddms.segment(values, **keywords).diagram
    seed.flat[kept.birth_vertex] = kept.birth
    wanted = reconstruction(seed, values, "erosion")
    assert np.array_equal(ddms.simplify(values, extrema="minima", **keywords), wanted)
    assert len(kept) > 3 and (wanted != values).any()


@pytest.mark.parametrize("construction", ["freudenthal", "V", "T"])
def test_simplifying_keeps_few_of_the_points_between_tiles(construction):
    values, asked = fields.wavelet(49), {"min_persistence": 9, "construction": construction}
    with (
        mock.patch("ddms._session.Tuning", lambda: Tuning(tile_side=16)),
        mock.patch.object(union_tree, "glue_graphs", wraps=union_tree.glue_graphs) as glue,
        mock.patch.object(union_tree, "flood", wraps=union_tree.flood) as flood,
        mock.patch.object(forest, "flood", flood),
    ):
        found = ddms.simplify(values, **asked)
    assert glue.called
    assert max(len(call.args[1].nodes) for call in flood.call_args_list) < 49**2 / 2
    assert np.array_equal(found, ddms.simplify(values, threads=1, **asked))
    assert not np.array_equal(found, values)


def test_a_centroid_across_a_seam_lies_in_its_region():
    y, x = np.mgrid[:40, :60]
    blobs = [
        np.hypot((y - a + 20) % 40 - 20, (x - b + 30) % 60 - 30) for a, b in ((39, 1), (20, 30))
    ]
    values = np.minimum(*blobs)
    found = ddms.segment(values, min_persistence=1, periodic=True, mask=values < 7)
    assert found.centroids.tolist() == [[20, 30], [39, 1]]
    assert found.bounds[1].tolist() == [[33, 45], [-5, 7]]


def test_lazy_arrays_in_and_out(tmp_path, monkeypatch):
    monkeypatch.setattr(spill, "_MOST_IN_MEMORY", 0)
    monkeypatch.setattr("ddms._session.Tuning", lambda: Tuning(tile_side=4))
    values, keywords = np.where(F > 0.9, 7, F)[None], {"min_persistence": 0.2, "fill_value": 7}
    with h5py.File(tmp_path / "a.h5", "w") as file:
        stored = file.create_dataset("f", data=values, chunks=(1, 4, 4, 4))
        out = zarr.create_array(tmp_path / "a.zarr", shape=values.shape, dtype="f8")
        assert ddms.simplify(stored, out=out, **keywords) is out
        assert np.array_equal(out[:], ddms.simplify(values, **keywords))
        assert np.array_equal(out[:] == 7, values == 7)
        labels = file.create_dataset("labels", values.shape, "u2")
        found, wanted = (
            ddms.segment(stored, out=labels, **keywords),
            ddms.segment(values, **keywords),
        )
        assert np.array_equal(labels, wanted.labels) and np.array_equal(
            found.is_core, wanted.is_core
        )
        assert found.centroids.shape == (len(found), 4) and not found.centroids[:, 0].any()
        with pytest.raises(ValueError, match="same array as values"):
            ddms.simplify(stored, out=file["f"], **keywords)


def test_components_an_order_and_a_masked_array():
    keywords, vectors = {"min_persistence_share": 0.2}, np.stack([F, 0 * F], axis=-1)
    wanted = ddms.simplify(F, **keywords)
    assert np.array_equal(ddms.simplify(vectors, component=0, **keywords), wanted)
    assert np.allclose(ddms.simplify(vectors, component="magnitude", **keywords), wanted)
    masked = ddms.simplify(np.ma.masked_greater(F, 0.8), **keywords)
    assert np.array_equal(masked.mask, F > 0.8)
    assert np.array_equal(masked.data, ddms.simplify(F, mask=F <= 0.8, **keywords))
    ordered = ddms.segment(F, order=-F.astype("f8"), **keywords)
    assert np.array_equal(ordered.labels, ddms.segment(F, superlevel=True, **keywords).labels)


@pytest.mark.parametrize(
    ("function", "keywords", "message"),
    [
        (ddms.simplify, {"min_persistence": None}, "give a threshold"),
        (ddms.segment, {"min_persistence": None}, "give a threshold"),
        (ddms.segment, {"min_persistence": -1}, "0 or more"),
        (ddms.simplify, {"extrema": "saddles"}, "extrema must be"),
        (ddms.simplify, {"out": F[::-1]}, "same array as values"),
        (ddms.simplify, {"out": np.empty((9, 10))}, "out has shape"),
        (ddms.simplify, {"out": np.empty(F.shape, "f2")}, "too narrow"),
        (ddms.segment, {"out": np.empty(F.shape, "u1")}, "too narrow.*495 regions"),
        (ddms.segment, {"out": np.empty(F.shape, "f4")}, "too narrow"),
        (ddms.segment, {"out": [0]}, "assigned in slices"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(function, keywords, message):
    with mock.patch("ddms._functions.calling.run") as run:
        with pytest.raises((ValueError, TypeError), match=message):
            function(F, **{"min_persistence": 0.1} | keywords)
        assert not run.called


def test_the_example_of_the_manual_prints_what_it_shows(data, monkeypatch, capsys):
    page = (launch.ROOT / "docs" / "features.md").read_text()
    code, printed = re.findall(r"```\w*\n(.*?)```", page, re.DOTALL)[:2]
    monkeypatch.chdir(data)
    exec(code, {})
    assert capsys.readouterr().out == printed
