"""The oldest libraries that pyproject.toml allows read every format, or say what to upgrade."""

import json
import re
import sys

import pytest
import zarr

import formats
import launch
from files import test_cf, test_geotiff, test_ome_zarr
from files.test_formats import is_right, output_of

READERS = (
    "h5py",
    "mrcfile",
    "netCDF4",
    "nibabel",
    "pillow",
    "pynrrd",
    "rasterio",
    "tifffile",
    "zarr",
)
COMPUTE_EACH = (
    "import json, sys, h5py; from ddms._cli.main import main\n"
    "print(json.dumps([h5py.__version__, *map(main, json.load(open(sys.argv[1])))]))"
)


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="the oldest have no wheels for this Python")
def test_the_oldest_readers(tmp_path):
    bounds = dict(re.findall(r'"(\w+)>=([\d.]+)"', (launch.ROOT / "pyproject.toml").read_text()))
    oldest = [f"{name}=={bounds[name]}" for name in READERS]
    target = "--target", tmp_path / "lib", "--only-binary=numpy,h5py,netCDF4,rasterio,pillow"
    launch.run([*launch.PIP, "install", *target, *oldest, "numpy<2", "numcodecs<0.16"])
    names = "picture", "nifti", "nrrd_file", "mrc", "netcdf", "hdf5", "hyperstack", "zarr_array"
    cases = [formats.write(name, number, tmp_path) for name in names for number in range(6)]
    for name, (write, _) in test_geotiff.FILES.items():
        (tmp_path / name).mkdir()
        write(path := tmp_path / name / "a.tif")
        cases.append(formats.Case(path, [], test_geotiff.by_rasterio(path)))
    for name in "renamed.h5", "2.zarr":
        (folder := tmp_path / name.replace(".", " ")).mkdir()
        path = test_cf.write(folder / f"a.{name}", test_cf.A, {"scale_factor": -2.0})
        cases.append(formats.Case(path, [], test_cf.A * -2.0))
    nested = test_ome_zarr.write_early(tmp_path / "nested/a.zarr", "0.2")
    cases.append(formats.Case(nested, ["--channel", 1], test_ome_zarr.A[1]))
    jobs = [[*map(str, ["compute", c.path, "-qo", output_of(c), *c.flags])] for c in cases]
    (tmp_path / "jobs.json").write_text(json.dumps(jobs))
    command = [sys.executable, "-c", COMPUTE_EACH, tmp_path / "jobs.json"]
    result = launch.run(command, env={"PYTHONPATH": str(tmp_path / "lib")})
    version, *statuses = json.loads(result.stdout)
    assert version.startswith(bounds["h5py"])
    refused = [case.path for case, status in zip(cases, statuses, strict=True) if status]
    assert all(is_right(case) for case in cases if case.path not in refused)
    # Only Zarr 3 and HDF5's latest layout are too new, and each refusal says what to upgrade.
    advice = 'pip install "zarr>=3"', "pip install --upgrade h5py"
    stores = [c.path for c in cases if c.path.suffix == ".zarr"]
    new_stores = [path for path in stores if zarr.open(path).metadata.zarr_format == 3]
    assert result.stderr.count(advice[0]) == len(new_stores) > 0
    assert sum(map(result.stderr.count, advice)) == len(refused) <= len(new_stores) + 3
