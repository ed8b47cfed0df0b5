"""What a file says beside its values: flips, places, steps, channels, fills and other arrays."""

import struct
import sys
import zlib

import h5py
import mrcfile
import netCDF4
import nibabel
import numpy as np
import pytest
import SimpleITK
import tifffile
import zarr
from PIL import Image
from vtkmodules import vtkIOImage

import ddms
import grids
import launch
import oracle
from ddms._files.fields import contiguous, numpy_files, tiff
from ranks import on_ranks

VALUES = oracle.noise((5, 6, 7), levels=250).astype("u1")
STEPS = oracle.noise((3, 5, 6, 7), 1, levels=250).astype("u1")
COLOURS = np.moveaxis(VALUES[:3], 0, -1).copy()
TURN = np.array([[0, -3, 0, 5], [2, 0, 0, 6], [0, 0, -4, 7], [0, 0, 0, 1.0]])


def oriented(values, orientation, **options):
    tag = (274, "H", 1, orientation, False)
    return lambda path: tifffile.imwrite(path, values, extratags=[tag], **options)


def nifti(values, affine=TURN):
    return lambda path: nibabel.Nifti1Image(values.T, affine).to_filename(path)


def itk(path):
    SimpleITK.WriteImage(SimpleITK.GetImageFromArray(VALUES), path)


PALETTE = Image.fromarray(COLOURS).quantize(16)
AS_VTK_READS = {
    "top.tif": (oriented(VALUES, 1, resolution=(4, 2), resolutionunit=3), "TIFF", None),
    "inches.tif": (oriented(VALUES[0], 1, resolution=(72, 72)), "TIFF", None),
    "bottom.tif": (oriented(VALUES, 4), "TIFF", None),
    "turned.tif": (oriented(VALUES[0], 6), "TIFF", 0),
    "colours.tif": (oriented(COLOURS, 4), "TIFF", "magnitude"),
    "grey.png": (Image.fromarray(VALUES[0]).save, "PNG", "magnitude"),
    "bits.png": (Image.fromarray(VALUES[0] > 99).save, "PNG", None),
    "palette.png": (PALETTE.save, "PNG", 1),
    "clear.png": (lambda path: PALETTE.save(path, transparency=2), "PNG", 3),
    "left.nii": (nifti(VALUES), "NIFTIImage", None),
    "right.nii": (nifti(VALUES, np.eye(4)), "NIFTIImage", None),
    "steps.nii": (nifti(STEPS), "NIFTIImage", 2),
    "all steps.nii": (nifti(STEPS), "NIFTIImage", "magnitude"),
    "vectors.nii": (nifti(np.stack([STEPS, ~STEPS])), "NIFTIImage", 3),
    "complex.nii": (nifti((STEPS[0] + 1j * STEPS[1]).astype("c8")), "NIFTIImage", 1),
    "a.mha": (itk, "MetaImage", None),
}


@pytest.mark.parametrize("name", AS_VTK_READS)
def test_what_vtk_reads_rightly_keeps_its_pairs_ids_and_name(name, pairs_of, places_of, tmp_path):
    write, kind, component = AS_VTK_READS[name]
    write(tmp_path / name)
    reader = getattr(vtkIOImage, f"vtk{kind}Reader")()
    reader.SetFileName(str(tmp_path / name))
    getattr(reader, "TimeAsVectorOn", list)()
    reader.Update()
    wanted = grids.run_filter(reader, Component=component if isinstance(component, int) else -1)
    flags = ["--array", reader.GetOutput().GetPointData().GetScalars().GetName()]
    flags += [] if component is None else ["--component", component]
    assert pairs_of(tmp_path / name, *flags) == grids.rows_of(wanted)
    if kind != "NIFTIImage":
        assert np.allclose(places_of(tmp_path / name, *flags)[1], wanted["Coordinates"])


def test_file_order_undoes_a_tiffs_flip(pairs_of, tmp_path):
    oriented(VALUES, 4)(tmp_path / "a.tif")
    assert pairs_of(tmp_path / "a.tif", "--file-order") == oracle.expected(VALUES)


@pytest.mark.parametrize("flags", [[], ["--file-order"]])
def test_a_niftis_pairs_lie_where_its_affine_says(flags, places_of, tmp_path):
    nifti(VALUES)(tmp_path / "a.nii")
    ids, places = places_of(tmp_path / "a.nii", *flags)
    k, j, i = np.unravel_index(ids, VALUES.shape)
    index = np.unravel_index(ids, VALUES.shape[::-1]) if flags else (i, j, 4 - k)
    assert np.array_equal(places, nibabel.affines.apply_affine(TURN, np.transpose(index)))


def imagej(path):
    metadata = {"axes": "ZYX", "spacing": 4, "unit": "um", "xorigin": -2}
    tifffile.imwrite(path, VALUES, imagej=True, resolution=(0.5, 0.25), metadata=metadata)
    return lambda z, y, x: (4 + 2 * x, 4 * y, 4 * z)


def ome(path):
    sizes = {
        "PhysicalSizeX": 2,
        "PhysicalSizeY": 3,
        "PhysicalSizeZ": 500,
        "PhysicalSizeZUnit": "nm",
    }
    tifffile.imwrite(path, VALUES, metadata={"axes": "ZYX"} | sizes)
    return lambda z, y, x: (2 * x, 3 * y, z / 2)


def geotiff(path):
    tags = [(33550, "d", 3, (30, 20, 0), True), (33922, "d", 6, (0, 0, 0, 1000, 5000, 0), True)]
    tifffile.imwrite(path, VALUES, extratags=tags)
    return lambda z, y, x: (1015 + 30 * x, 4990 - 20 * y, z)


def turned_by_itk(path):
    image = SimpleITK.GetImageFromArray(VALUES)
    image.SetOrigin((5, 6, 7))
    image.SetSpacing((2, 3, 4))
    image.SetDirection((0, -1, 0, 1, 0, 0, 0, 0, 1))
    SimpleITK.WriteImage(image, path)
    return lambda z, y, x: (5 - 3 * y, 6 + 2 * x, 7 + 4 * z)


def mrc(path):
    with mrcfile.new(path, VALUES.astype("i2")) as file:
        file.voxel_size, file.nstart = (2, 3, 4), (1, 0, -2)
        file.header.mapc, file.header.mapr = 2, 1
    return lambda z, y, x: (2 * y, 3 * (x + 1), 4 * (z - 2))


def netcdf(path):
    with netCDF4.Dataset(path, "w") as file:
        for name, n in zip(("depth", "lon", "lat"), VALUES.shape, strict=True):
            file.createDimension(name, n)
            file.createVariable(name, "f4", name)[:] = len(name) - np.arange(n) ** 2
        file.createVariable("f", "u1", ("depth", "lon", "lat"))[:] = VALUES
    return lambda z, y, x: (3 - y**2, 3 - x**2, 5 - z**2)


def curvilinear(path):
    rows, columns = np.indices(VALUES.shape[1:])
    with netCDF4.Dataset(path, "w") as file:
        axes = [file.createDimension(*each) for each in zip("kji", VALUES.shape, strict=True)]
        for name, values in ("east", rows + 2 * columns), ("north", rows * columns):
            file.createVariable(name, "f4", axes[1:])[:] = values
            file[name].units = f"degrees_{name}"
        file.createVariable("f", "u1", axes)[:] = VALUES
        file["f"].coordinates = "north east"
    return lambda z, y, x: (y + 2 * x, y * x, z)


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["f"], file["east"] = VALUES, np.arange(7) ** 2
        file["east"].make_scale()
        file["f"].dims[2].attach_scale(file["east"])
    return lambda z, y, x: (x**2, y, z)


def ome_zarr(path):
    steps = [
        {"type": "scale", "scale": [1, 4, 3, 2]},
        {"type": "translation", "translation": [0, 0, 0, 9]},
    ]
    levels = [{"path": name, "coordinateTransformations": steps} for name in "01"]
    axes = [{"name": "dye", "type": "channel"}, *({"name": a, "type": "space"} for a in "zyx")]
    group = zarr.open_group(
        path, attributes={"ome": {"multiscales": [{"axes": axes, "datasets": levels}]}}
    )
    group["0"], group["1"] = VALUES[None], VALUES[None, ::2, ::2, ::2]
    return lambda z, y, x: (9 + 2 * x, 3 * y, 4 * z)


PLACED = {
    "imagej.tif": imagej,
    "a.ome.tif": ome,
    "geo.tif": geotiff,
    "a.mha": turned_by_itk,
    "a.nrrd": turned_by_itk,
    "a.mrc": mrc,
    "a.nc": netcdf,
    "curved.nc": curvilinear,
    "a.h5": hdf5,
    "a.zarr": ome_zarr,
}


@pytest.mark.parametrize("name", PLACED)
def test_world_coordinates(name, pairs_of, places_of, tmp_path):
    place = PLACED[name](tmp_path / name)
    ids, places = places_of(tmp_path / name)
    assert np.allclose(places.T, place(*np.unravel_index(ids, VALUES.shape)))
    assert pairs_of(tmp_path / name) == oracle.expected(VALUES)


def test_steps_and_channels_are_never_slices(pairs_of, error_of, tmp_path):
    for axes, flag in ("TYX", "--time"), ("CYX", "--channel"):
        tifffile.imwrite(path := tmp_path / "a.tif", VALUES, imagej=True, metadata={"axes": axes})
        assert "from 0 to 4" in error_of(path) and flag in error_of(path, flag, 5)
        assert pairs_of(path, flag, 4) == oracle.expected(VALUES[4])
        assert pairs_of(path, "--axes", "zyx") == oracle.expected(VALUES)
    assert "has 1 time step" in error_of(path, "--channel", 0, "--time", 1)
    np.save(path := tmp_path / "a.npy", STEPS)
    assert "shape (3, 5, 6, 7) must have 1 to 3 axes in space" in error_of(path)
    assert pairs_of(path, "--axes", "zcyx", "--channel", 1) == oracle.expected(STEPS[:, 1])
    assert "one of the letters" in error_of(path, "--axes", "zyx")


def test_several_variables_a_mask_and_an_order(pairs_of, error_of, tmp_path):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as file:
        axes = [
            file.createDimension(*each) for each in zip(["time", *"zyx"], STEPS.shape, strict=True)
        ]
        file.createVariable("x", "f4", "x")[:] = range(7)
        file.createVariable("t", "u1", axes, fill_value=7)[:] = STEPS
        file.createVariable("sea", "u1", axes[1:])[:] = VALUES > 40
        file.createVariable("more/rank", "i2", axes)[:] = -STEPS.astype("i2")
    listed = "'t' (3, 5, 6, 7), 'more/rank' (3, 5, 6, 7), 'sea' (5, 6, 7)\n"
    assert error_of(path) == f"ddms: choose an array with --array; the file has {listed}"
    assert error_of(path, "--array", "u").endswith(listed)
    flags, valid = ["--array", "t", "--time", 2], STEPS[2] != 7
    assert not valid.all() and pairs_of(path, *flags) == oracle.expected(STEPS[2], valid)
    assert pairs_of(path, *flags, "--no-blanking") == oracle.expected(STEPS[2])
    assert pairs_of(path, *flags, "--mask", "sea", "--order", "more/rank") == oracle.expected(
        STEPS[2], valid & (VALUES > 40), superlevel=True
    )
    assert "has the shape (1, 1, 7), not (5, 6, 7)" in error_of(path, *flags, "--mask", "x")


def test_a_tiffs_declared_fill(pairs_of, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", VALUES % 9, extratags=[(42113, "s", 0, "3", True)])
    assert pairs_of(tmp_path / "a.tif") == oracle.expected(VALUES % 9, VALUES % 9 != 3)


def test_folders_with_several_series_or_a_stray_slice(pairs_of, error_of, tmp_path):
    (folder := tmp_path / "in").mkdir()
    assert "holds no slices" in error_of(folder)
    for c, z in np.ndindex(3, 5):
        tifffile.imwrite(folder / f"run7_z{5 * z}_c{c}.tif", STEPS[c, z])
    assert "'run7_z*_c0.tif' (5, 6, 7), 'run7_z*_c1.tif'" in error_of(folder)
    assert pairs_of(folder, "--array", "run7_z*_c1.tif") == oracle.expected(STEPS[1])
    tifffile.imwrite(folder / "run7_z10_c1.tif", STEPS[1, 2].astype("u2"))
    assert "run7_z10_c1.tif: its size, type" in error_of(folder, "--array", "run7_z*_c1.tif")


def test_a_folder_of_steps(pairs_of, error_of, tmp_path):
    (folder := tmp_path / "in").mkdir()
    for t, values in enumerate(VALUES):
        np.save(folder / f"cells_t{t}.npy", values)
    assert "5 time steps" in error_of(folder)
    assert pairs_of(folder, "--time", 3) == oracle.expected(VALUES[3])


def chunk(kind, data):
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def test_an_interlaced_png_with_a_profile_that_libpng_warns_of(pairs_of, tmp_path):
    passes = (
        (0, 0, 8, 8),
        (0, 4, 8, 8),
        (4, 0, 8, 4),
        (0, 2, 4, 4),
        (2, 0, 4, 2),
        (0, 1, 2, 2),
        (1, 0, 2, 1),
    )
    rows = [b"\0" + row.tobytes() for y, x, dy, dx in passes for row in VALUES[0, y::dy, x::dx]]
    (tmp_path / "a.png").write_bytes(
        b"\x89PNG\r\n\x1a\n"
        + chunk(b"IHDR", struct.pack(">IIBBBBB", 7, 6, 8, 0, 0, 0, 1))
        + chunk(b"iCCP", b"x\0\0" + zlib.compress(b"too short"))
        + chunk(b"IDAT", zlib.compress(b"".join(rows)))
        + chunk(b"IEND", b"")
    )
    assert pairs_of(tmp_path / "a.png") == oracle.expected(VALUES[0, ::-1])


NHDR = "NRRD0004\n# é\ntype: uint8\ndimension: 3\nsizes: 7 6 5\n"
MHD = "NDims = 3\nDimSize = 7 6 5\nElementType = MET_UCHAR\n"
NAMES = "".join(f"é {z:02}.raw\n" for z in range(1, 6))
TEXT = " ".join(map(str, VALUES.flat)) + "\n"
HEADERS = {
    "accent.nhdr": NHDR + "encoding: raw\nbyte skip: 3\ndata file: é all.raw\n",
    "end.nhdr": NHDR + "encoding: raw\nbyte skip: -1\ndatafile: ./é all.raw\n",
    "list.nhdr": NHDR + "encoding: raw\ndata file: LIST\n" + NAMES,
    "pattern.nhdr": NHDR + "encoding: raw\ndata file: é %02d.raw 1 5 1\n",
    "text.nrrd": NHDR + "encoding: ascii\nwho:=é\n\n" + TEXT,
    "hex.nrrd": NHDR + "encoding: hex\n\n" + VALUES.tobytes().hex("\n", 30) + "\n",
    "accent.mhd": MHD + "HeaderSize = 3\nElementDataFile = é all.raw\n",
    "end.mhd": MHD + "HeaderSize = -1\nElementDataFile = é all.raw\n",
    "list.mhd": MHD + "ElementDataFile = LIST 2D\n" + NAMES,
    "pattern.mhd": MHD + "ElementDataFile = é %02d.raw 1 5 1\n",
    "text.mha": MHD + "BinaryData = False\nElementDataFile = LOCAL\n" + TEXT,
    "text.vtk": "# vtk DataFile Version 3.0\né\nASCII\nDATASET STRUCTURED_POINTS\n"
    "DIMENSIONS 7 6 5\nORIGIN 0 0 0\nSPACING 1 1 1\nPOINT_DATA 210\n"
    "SCALARS f int\nLOOKUP_TABLE default\n" + TEXT,
}


@pytest.mark.parametrize("name", HEADERS)
def test_text_headers_however_they_are_saved_again(name, pairs_of, tmp_path):
    (tmp_path / "é all.raw").write_bytes(b"abc" + VALUES.tobytes())
    for z, plane in enumerate(VALUES, 1):
        plane.tofile(tmp_path / f"é {z:02}.raw")
    text, wanted = HEADERS[name], oracle.expected(VALUES)
    forms = [text.encode(e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")]
    forms += [text.replace("\n", end).encode() for end in ("\r\n", "\r", " \n")]
    for form in *forms, text.rstrip().encode(), f"\n{text}\n\n".encode():
        (tmp_path / name).write_bytes(form)
        assert pairs_of(tmp_path / name) == wanted, form[:60]


def test_a_byte_order_mark_before_attached_data(pairs_of, tmp_path):
    header = (NHDR + "encoding: raw\n\n").replace("\n", "\r\n").encode("utf-8-sig")
    (tmp_path / "a.nrrd").write_bytes(header + VALUES.tobytes())
    assert pairs_of(tmp_path / "a.nrrd") == oracle.expected(VALUES)


def test_the_ways_of_large_files_on_small_ones(pairs_of, monkeypatch, tmp_path):
    monkeypatch.setattr(tiff, "_LARGE_PAGE", 1)
    monkeypatch.setattr(contiguous, "_VALUES_AT_ONCE", 15)
    monkeypatch.setattr(numpy_files, "_MOST_TO_COPY", 1)
    tifffile.imwrite(tmp_path / "a.tif", VALUES, rowsperstrip=2, compression="zlib")
    np.savez(tmp_path / "a.npz", VALUES)
    np.savez_compressed(tmp_path / "b.npz", np.stack([~VALUES, VALUES]))
    for name, *flags in ["a.tif"], ["a.npz"], ["b.npz", "--time", 1]:
        assert pairs_of(tmp_path / name, *flags) == oracle.expected(VALUES)


@pytest.mark.parametrize("name", ["a.dcm", "a.fits", "a.mat", "series/IM1"])
def test_a_foreign_format_gets_two_lines_of_python(name, command, tmp_path):
    (path := tmp_path / name).parent.mkdir(exist_ok=True)
    path.write_bytes(bytes(128) + b"DICM")
    status, _, error = command("compute", tmp_path / name.split("/")[0], "-o", tmp_path / "d.npz")
    first, *code = error.splitlines()
    assert status == 2 and "pip install" in first and len(code) == 2
    compile("\n".join(map(str.strip, code)), "recipe", "exec")


def test_the_recipe_for_dicom_works(command, tmp_path):
    SimpleITK.WriteImage(SimpleITK.GetImageFromArray(VALUES), tmp_path / "a.dcm")
    code = command("compute", tmp_path / "a.dcm", "-o", tmp_path / "d.npz")[2].splitlines()[1:]
    launch.run([sys.executable, "-c", "\n".join(map(str.strip, code))], cwd=tmp_path)
    assert oracle.rows(ddms.load(tmp_path / "diagram.npz")) == oracle.expected(VALUES)


LIBRARIES = {
    "tifffile",
    "nibabel",
    "PIL",
    "nrrd",
    "mrcfile",
    "netCDF4",
    "h5py",
    "zarr",
    "rasterio",
    "vtkmodules",
}


def test_a_library_is_imported_only_for_its_format(tmp_path):
    nifti(VALUES)(tmp_path / "a.nii")
    np.save(tmp_path / "a.npy", VALUES)
    script = (
        "import sys; from ddms._cli.main import main\n"
        "for name in 'a.npy', 'a.nii':\n"
        "    main(['compute', name, '-qo', 'd.csv'])\n"
        f"    print(*sorted({LIBRARIES} & set(sys.modules)))"
    )
    assert launch.run([sys.executable, "-c", script], cwd=tmp_path).stdout == "\nnibabel\n"


@pytest.mark.parametrize("name", ["a.h5", "a.tif"])
def test_a_file_larger_than_the_memory(name, tmp_path):
    """A gibibyte of doubles, on two ranks that may each take 320 MiB more than at their start."""
    shape, plane = (512, 512, 512), np.add.outer(np.arange(512.0), np.zeros(512))
    pit = plane.copy()
    pit[300, 200] = 0.5
    planes = (pit if z == 400 else plane for z in range(512))
    if name == "a.tif":
        tifffile.imwrite(tmp_path / name, planes, shape=shape, dtype="f8", compression="zstd")
    else:
        with h5py.File(tmp_path / name, "w") as file:
            data = file.create_dataset("f", shape, "f8", chunks=(32, 64, 64), compression="lzf")
            for z in range(0, 512, 32):
                data[z : z + 32] = [next(planes) for _ in range(32)]
    results = on_ranks(2, compute_under_a_cap, tmp_path / name, fresh=True)
    assert results == [(0, "refused")] * 2
    diagram = ddms.load(tmp_path / "d.npz")
    assert diagram.birth_vertex[diagram.dimension == 0].tolist() == [
        0,
        (400 * 512 + 300) * 512 + 200,
    ]


def compute_under_a_cap(_, path):
    import resource

    from ddms._cli.main import main
    from measure import status

    ddms.persistence_diagram(STEPS[0])
    resource.setrlimit(resource.RLIMIT_DATA, (status("VmData") + 320 * 2**20, -1))
    result = main(["compute", str(path), "--threads", "1", "-qo", str(path.with_name("d.npz"))])
    try:
        return result, np.empty(2**26).size  # Half of the file.
    except MemoryError:
        return result, "refused"
