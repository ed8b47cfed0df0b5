"""TTK's own outputs: every array on small fields, and fingerprints on large ones."""

import json

import numpy as np
import pytest

import ddms
import fields
import grids
import launch
import oracle
from digest import digest

REFERENCE = launch.ROOT / "tests" / "reference"
DIGESTS = json.loads((launch.ROOT / "benchmarks" / "digests.json").read_text())
OPTIONS = {"ignore_boundary": {"IgnoreBoundary": 1}, "embedded": {"EmbedInDomain": 1}, "ttk": {}}
OUTPUTS = sorted(path.name for path in REFERENCE.glob("*.ttk.vtu"))


def in_our_order(arrays, values):
    """TTK leaves pairs with one birth vertex in any order. The contract fixes it."""
    ids = arrays["ttkVertexScalarField"].reshape(-1, 2)
    births, deaths = ids.T
    keys = deaths, values[deaths], arrays["PairType"][: len(ids)], births, values[births]
    order = np.lexsort(keys)
    assert np.array_equal(births[order], births)
    points = np.column_stack([2 * order, 2 * order + 1]).ravel()
    cells = np.r_[order, len(order) : len(arrays["PairType"])]
    fixed = "PairIdentifier", "ends", "types"
    by_point = "ttkVertexScalarField", "CriticalType", "Coordinates", "Points"
    return {
        name: array if name in fixed else array[points if name in by_point else cells]
        for name, array in arrays.items()
    }


def test_the_regression_set_is_there():
    assert len(OUTPUTS) == 17


@pytest.mark.parametrize("output", OUTPUTS)
def test_every_array_equals_ttks(output):
    name, option = output.split(".")[:2]
    field = grids.read(REFERENCE / f"{name}.vti")
    values = grids.values_of(field).ravel()
    theirs = in_our_order(grids.arrays_of(grids.read(REFERENCE / output)), values)
    ours = grids.run_filter(field, **OPTIONS[option])
    assert list(ours) == list(theirs)
    if values.dtype.kind != "f":  # Doubles, where TTK's wrap around: its diagonal does on int16.
        assert {ours[n].dtype.name for n in ("Persistence", "Birth")} == {"float64"}
        assert ours["Persistence"][-1] == 2 * float(theirs["Persistence"][0])
        ours["Persistence"] = ours["Persistence"].astype(np.int64).astype(values.dtype)
        theirs["Birth"] = theirs["Birth"].astype(np.float64)
    if values.dtype != np.float32:
        assert ours["Points"].dtype == np.float64
        ours["Points"] = ours["Points"].astype(theirs["Points"].dtype)
    for name in theirs:
        np.testing.assert_array_equal(ours[name], theirs[name], name, strict=True)


@pytest.mark.parametrize("name", sorted(path.stem for path in REFERENCE.glob("*.vti")))
def test_the_oracle_agrees_with_ttk(name):
    theirs = grids.rows_of(grids.arrays_of(grids.read(REFERENCE / f"{name}.ttk.vtu")))
    assert oracle.expected(grids.values_of(grids.read(REFERENCE / f"{name}.vti"))) == theirs


def fingerprint(diagram):
    finite = diagram.is_finite
    columns = diagram.dimension[finite], diagram.birth_vertex[finite], diagram.death_vertex[finite]
    return {
        "finite_pairs": np.bincount(columns[0], minlength=3).tolist(),
        "digest": digest(*columns),
    }


@pytest.mark.parametrize(
    "name", [name for name in DIGESTS if name.startswith("data/") and "," not in name]
)
def test_real_data(name, data, command, tmp_path):
    status, _, _ = command("compute", data / name.removeprefix("data/"), "-o", tmp_path / "d.npz")
    assert status == 0
    assert fingerprint(ddms.load(tmp_path / "d.npz")) == DIGESTS[name]


def in_all(diagram):
    found = fingerprint(diagram)
    return {"finite_pairs_in_all": sum(found["finite_pairs"]), "digest": found["digest"]}


def test_the_embryo_downwards(data, command, tmp_path):
    assert command("compute", data / "embryo.slc", "--superlevel", "-o", tmp_path / "d.npz")[0] == 0
    assert in_all(ddms.load(tmp_path / "d.npz")) == DIGESTS["data/embryo.slc, superlevel"]


def test_clipped_noise():
    assert in_all(ddms.persistence_diagram(fields.clipped(80))) == DIGESTS["clipped80"]


@pytest.mark.parametrize("name", ["elevation", "wavelet", "turbulence", "random"])
def test_benchmark_fields(name):
    diagram = ddms.persistence_diagram(getattr(fields, name)(128))
    assert fingerprint(diagram) == DIGESTS[f"{name}128"]
