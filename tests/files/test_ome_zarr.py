"""OME-Zarr as ngff-zarr and ome-zarr write it, and its early versions as they are specified."""

import json

import ngff_zarr
import numpy as np
import pytest
import zarr
from ome_zarr import format as versions
from ome_zarr.writer import write_image

import oracle
from formats import is_of

pytestmark = pytest.mark.filterwarnings("ignore")
A = np.random.default_rng(0).integers(0, 20, (3, 20, 24)).astype("u1")


def by_ngff_zarr(path, version):
    where = {"scale": {"y": 2, "x": 3}, "translation": {"y": 0, "x": 5}}
    image = ngff_zarr.to_ngff_image(A, dims="cyx", **where)
    ngff_zarr.to_ngff_zarr(path, ngff_zarr.to_multiscales(image, [2]), version=version)


def by_ome_zarr(path, version):
    kind = {"0.4": versions.FormatV04(), "0.5": versions.FormatV05()}[version]
    group = zarr.open_group(path, mode="w", zarr_format=kind.zarr_format)
    write_image(A, group, fmt=kind, axes="cyx", scale_factors=[2])
    attributes = group.attrs.asdict()
    attributes.get("ome", attributes)["multiscales"][0]["coordinateTransformations"] = [
        {"type": "scale", "scale": [1, 2, 3]},
        {"type": "translation", "translation": [0, 0, 5]},
    ]
    group.attrs.put(attributes)


@pytest.mark.parametrize("version", ["0.4", "0.5"])
@pytest.mark.parametrize("write", [by_ngff_zarr, by_ome_zarr])
def test_the_store_or_its_finest_level(write, version, pairs_of, places_of, error_of, tmp_path):
    write(str(store := tmp_path / "a.zarr"), version)
    attributes = zarr.open(store).attrs
    finest, coarser = attributes.get("ome", attributes)["multiscales"][0]["datasets"][:2]
    for path in store, store / finest["path"]:
        assert "3 components" in error_of(path) and "--channel" in error_of(path)
        assert pairs_of(path, "--channel", 1) == oracle.expected(A[1])
        ids, places = places_of(path, "--channel", 1)
        assert np.allclose(places.T, [5 + 3 * (ids % 24), 2 * (ids // 24), 0 * ids])
    wanted = oracle.expected(zarr.open(store / coarser["path"])[2])
    assert pairs_of(store, "--array", coarser["path"], "--channel", 2) == wanted
    assert pairs_of(store / coarser["path"], "--channel", 2) == wanted


def write_early(path, version):
    image = {"version": version, "datasets": [{"path": "0"}]}
    image |= {"axes": ["c", "y", "x"]} if version == "0.3" else {}
    group = zarr.open_group(path, zarr_format=2, attributes={"multiscales": [image]})
    values = A if version == "0.3" else A[None, :, None]
    keys = {"name": "v2", "separator": "." if version == "0.1" else "/"}
    group.create_array("0", data=values, chunk_key_encoding=keys, fill_value=0)
    if version == "0.3":
        group["0"].attrs["_ARRAY_DIMENSIONS"] = image["axes"]
    metadata = json.loads((file := path / "0/.zarray").read_text())
    del metadata["dimension_separator"]
    file.write_text(json.dumps(metadata))
    return path


@pytest.mark.parametrize("version", ["0.1", "0.2", "0.3"])
def test_the_early_versions(version, pairs_of, error_of, tmp_path):
    write_early(tmp_path / "a.zarr", version)
    assert "--channel" in error_of(tmp_path / "a.zarr")
    assert pairs_of(tmp_path / "a.zarr", "--channel", 2) == oracle.expected(A[2])


def described(path, *axes, **more):
    scale = [{"type": "scale", "scale": [4, 3, 2]}]
    return {"axes": axes, "datasets": [{"path": path, "coordinateTransformations": scale}]} | more


def test_a_second_image_custom_axes_and_mixed_units(pairs_of, places_of, error_of, tmp_path):
    y, x = ({"name": name, "type": "space", "unit": "micrometer"} for name in "yx")
    images = [
        described("volume", {"name": "z", "type": "space", "unit": "millimeter"}, y, x),
        described("spectra", {"name": "lambda", "type": "wavelength"}, y, x),
    ]
    group = zarr.open_group(path := tmp_path / "a.zarr", attributes={"multiscales": images})
    group["volume"] = group["spectra"] = A
    assert "'spectra' (3, 20, 24), 'volume'" in error_of(path)
    assert "--channel" in error_of(path, "--array", "spectra")
    assert pairs_of(path, "--array", "spectra", "--channel", 0) == oracle.expected(A[0])
    ids, places = places_of(path, "--array", "volume")
    assert np.allclose(places[:, ::-1], np.transpose(np.unravel_index(ids, A.shape)) * [4000, 3, 2])


def test_what_is_not_known_gets_a_warning(warned, tmp_path):
    turn = [{"type": "rotation", "path": "matrix"}]
    images = [described("0", "z", "y", "x", version="0.9", coordinateTransformations=turn)]
    zarr.open_group(tmp_path / "a.zarr", attributes={"multiscales": images})["0"] = A
    diagram, warning = warned(tmp_path / "a.zarr")
    assert is_of(diagram, A) and "OME-Zarr 0.9" in warning and "(rotation)" in warning
