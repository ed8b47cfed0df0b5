"""Seeded files, each from its format's usual writer, with the array of its usual reader."""

import random
from pathlib import Path
from typing import NamedTuple

import h5py
import imagecodecs
import mrcfile
import netCDF4
import nibabel
import nrrd
import numpy as np
import SimpleITK
import tifffile
import xarray
import zarr
from PIL import Image

import ddms
import oracle
import samples

INTEGERS = [f"{kind}{width}" for kind in "iu" for width in (1, 2, 4, 8)]
NUMBERS = [*INTEGERS, "f4", "f8"]


class Case(NamedTuple):
    path: Path
    flags: list
    values: np.ndarray  # What the flags choose.
    is_checked: bool = False  # Whether a checksum covers the whole file.
    warning: str = ""  # Part of the one that is due.


class Dice(random.Random):
    def shape(self, axes=3):
        return tuple(self.randint(5, 12) for _ in range(axes))

    def values(self, shape, dtype):
        numbers, dtype = np.random.default_rng(self.getrandbits(32)), np.dtype(dtype)
        if dtype.kind in "fb":
            values = numbers.normal(size=shape) * 50
            return values > 0 if dtype.kind == "b" else values.astype(dtype)
        limits = np.iinfo(dtype)
        native = dtype.newbyteorder("=")
        return numbers.integers(limits.min // 2, limits.max, shape, native).astype(dtype)

    def chunks(self, shape):
        return tuple(self.randint(min(2, n), n) for n in shape)

    def choose(self, values, axes):
        """The flags for one step and one channel, and what they leave."""
        index, flags = [], []
        for axis, n in zip(axes, values.shape, strict=True):
            flag = {"T": "--time", "C": "--channel", "S": "--channel"}.get(axis)
            index.append(self.randrange(n) if flag else slice(None))
            flags += [flag, index[-1]] if flag else []
        return flags, values[tuple(index)]


def tiff(dice, folder):
    path, dtype = folder / "a.tif", dice.choice([*NUMBERS, "f2", "?"])
    axes, options = dice.choice(["YX", "ZYX", "ZYX"]), {"photometric": "minisblack"}
    options |= {"byteorder": dice.choice("<>"), "bigtiff": dice.random() < 0.3}
    options["compression"] = dice.choice([None, None, "lzw", "zlib", "zstd", "packbits", "lzma"])
    options |= dice.choice([{}, {"tile": (16, 16)}, {"rowsperstrip": 2}, {"metadata": None}])
    if options["compression"] in ("lzw", "zlib") and dtype in ("u1", "i2", "u2", "f4"):
        options["predictor"] = dice.random() < 0.5
    tifffile.imwrite(path, dice.values(dice.shape(len(axes)), dtype), **options)
    return Case(path, [], tifffile.imread(path))


UNUSUAL_TIFFS = {
    "tiles larger than the image": ((20, 20), "u2", {"tile": (256, 256)}),
    "many tiles": ((40, 50), "u2", {"tile": (16, 16)}),
    "volume tiles": ((6, 20, 20), "u2", {"tile": (2, 16, 16), "volumetric": True}),
    "4 bits": ((9, 10), "u1", {"bitspersample": 4}),
    "12 bits": ((5, 9, 10), "u2", {"bitspersample": 12}),
    "jpeg": ((5, 16, 24), "u1", {"compression": "jpeg"}),
    "min is white": ((9, 10), "u2", {"photometric": "miniswhite"}),
    "one page for all": ((5, 9, 10), "u2", {"truncate": True}),
    "imagej, one page": (
        (5, 9, 10),
        "u2",
        {"truncate": True, "imagej": True, "metadata": {"axes": "ZYX"}},
    ),
    "palette": ((9, 10), "u1", {"colormap": np.arange(768, dtype="u2").reshape(3, 256)[:, ::-1]}),
}


def unusual_tiff(dice, folder):
    shape, dtype, options = [*UNUSUAL_TIFFS.values()][dice.number % len(UNUSUAL_TIFFS)]
    values = dice.values(shape, dtype) % 2 ** options.get("bitspersample", 7)
    tifffile.imwrite(folder / "a.tif", values, **options)
    return Case(folder / "a.tif", [], tifffile.imread(folder / "a.tif"))


def hyperstack(dice, folder):
    axes = dice.choice(["ZCYX", "TZCYX", "TYX", "CYX", "TZYX", "ZYXS"])
    kind = dice.choice(["imagej", "ome"])
    shape = [3 if axis in "TCS" else n for axis, n in zip(axes, dice.shape(len(axes)), strict=True)]
    tifffile.imwrite(
        path := folder / "a.tif",
        dice.values(shape, "u1" if "S" in axes else dice.choice(["u1", "u2", "f4"])),
        photometric="rgb" if "S" in axes else "minisblack",
        metadata={"axes": axes},
        compression=dice.choice([None, "zlib"]),
        **{kind: True},
    )
    return Case(path, *dice.choose(tifffile.imread(path), axes))


def planar_tiff_with_overviews(dice, folder):
    values, path = dice.values((3, 32, 16), "u2"), folder / "a.tif"
    options = {"photometric": "rgb", "planarconfig": "separate", "metadata": None}
    with tifffile.TiffWriter(path) as writer:
        writer.write(values, subifds=dice.choice([None, 1]), **options)
        writer.write(values[:, ::2, ::2], subfiletype=1, **options)
    return Case(path, *dice.choose(tifffile.imread(path), "SYX"))


def appended_tiff(dice, folder):
    values, path, step = dice.values(dice.shape(), "u2"), folder / "a.tif", dice.choice([1, 2])
    for z in range(0, len(values), step):
        tifffile.imwrite(path, values[z : z + step].squeeze(), append=True)
    return Case(path, [], values)


def picture(dice, folder):
    mode = ["L", "I;16", "RGB", "RGBA", "P", "jpeg", "progressive"][dice.number % 7]
    axes = "YXS" if "RGB" in mode or mode == "progressive" else "YX"
    shape = dice.shape(2) + (3 + (mode == "RGBA"),) * (len(axes) - 2)
    image = Image.fromarray(dice.values(shape, "u2" if mode == "I;16" else "u1"))
    image = image.convert("RGB").quantize(16) if mode == "P" else image
    image.save(path := folder / ("a.jpg" if mode.islower() else "a.png"), progressive=len(mode) > 9)
    flags, values = dice.choose(whole := np.asarray(Image.open(path)), axes)
    warning = "alpha" * (mode == "RGBA" and flags[1] != 3 and not whole[..., 3].all())
    if dice.random() < 0.5:
        return Case(path, [*flags, "--file-order"], values, path.suffix == ".png", warning)
    return Case(path, flags, values[::-1], path.suffix == ".png", warning)


def deep_colour_png(dice, folder):
    values = dice.values((*dice.shape(2), dice.choice([2, 3, 4])), "u2")
    (folder / "a.png").write_bytes(imagecodecs.png_encode(values))
    return Case(folder / "a.png", *dice.choose(values[::-1], "YXS"), True)


def nifti(dice, folder):
    kinds = [nibabel.Nifti1Image, nibabel.Nifti2Image, nibabel.Nifti1Pair]
    kind, axes, dtype = dice.choice(kinds), dice.choice(["XY", "XYZ", "XYZT"]), dice.choice(NUMBERS)
    values, header = (
        dice.values(dice.shape(len(axes)), dtype),
        kind.header_class(None, dice.choice("<>")),
    )
    image = kind(values, np.diag([dice.choice([2, -2]), 3, 4, 1]), header, dtype=dtype)
    if is_scaled := dice.random() < 0.5:
        image.header.set_slope_inter(dice.choice([-2, 0.37]), 11)
    path = folder / ("a.hdr" if kind is nibabel.Nifti1Pair else dice.choice(["a.nii", "a.nii.gz"]))
    image.to_filename(path)
    image, is_stored = nibabel.load(path), dice.random() < 0.3
    values = image.get_fdata() if is_scaled and not is_stored else image.dataobj.get_unscaled()
    flags, values = dice.choose(np.array(values), axes)
    flags += ["--stored-values"] * is_stored
    if dice.random() < 0.5:
        return Case(path, [*flags, "--file-order"], values, path.suffix == ".gz")
    is_reversed = image.header["pixdim"][0] < 0 and values.ndim == 3
    return Case(path, flags, values.T[:: -1 if is_reversed else 1], path.suffix == ".gz")


def nrrd_file(dice, folder):
    axes, encoding = (
        dice.choice(["YX", "ZYX", "TZYX", "ZYXC"]),
        dice.choice(["raw", "gzip", "bzip2", "ascii"]),
    )
    values = dice.values(dice.shape(len(axes)), dice.choice("<>") + dice.choice(NUMBERS))
    header = {"encoding": encoding} | ({"kinds": ["list"] + ["space"] * 3} if "C" in axes else {})
    path = folder / dice.choice(["a.nrrd", "a.nhdr"])
    nrrd.write(str(path), values, header, index_order="C")
    if encoding == "ascii":  # pynrrd writes 17 digits, and cannot read larger integers back.
        values = values.astype("f8").astype(values.dtype)
    else:
        values = nrrd.read(str(path), index_order="C")[0]
    return Case(path, *dice.choose(values, axes))


def metaimage(dice, folder):
    axes, path = (
        dice.choice(["YX", "ZYX", "TZYX", "ZYXC"]),
        folder / dice.choice(["a.mha", "a.mhd"]),
    )
    values = dice.values(dice.shape(len(axes)), dice.choice(NUMBERS))
    image = SimpleITK.GetImageFromArray(values, isVector="C" in axes)
    SimpleITK.WriteImage(image, path, useCompression=dice.random() < 0.5)
    return Case(path, *dice.choose(SimpleITK.GetArrayFromImage(SimpleITK.ReadImage(path)), axes))


def mrc(dice, folder):
    dtype = dice.choice("<>") + dice.choice(["i1", "i2", "u2", "f2", "f4"])
    axes, compression = dice.choice(["YX", "ZYX", "TZYX"]), dice.choice([None, "gzip"])
    path = folder / ("a.map.gz" if compression else "a.mrc")
    with mrcfile.new(path, compression=compression) as file:
        file.set_data(dice.values(dice.shape(len(axes)), dtype))
        file.set_extended_header(np.zeros(dice.choice([0, 80]), "V1"))
    return Case(path, *dice.choose(mrcfile.read(path), axes), bool(compression))


def netcdf(dice, folder):
    kind = dice.choice(["NETCDF4", "NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"])
    names = dice.choice([["lat", "lon"], ["time", "lat", "lon"], ["time", "depth", "lat", "lon"]])
    shape, dtype = dice.shape(len(names)), dice.choice(["i2", "i4", "f4", "f8"])
    with netCDF4.Dataset(path := folder / "a.nc", "w", format=kind) as file:
        for name, n in zip(names, shape, strict=True):
            file.createDimension(name, None if name == "time" and dice.random() < 0.5 else n)
            file.createVariable(name, "f8", name)[:] = np.arange(n) ** 2
        options = {"fill_value": dice.choice([None, 99])}
        if kind == "NETCDF4":
            options |= dice.choice([{}, {"zlib": True, "chunksizes": dice.chunks(shape)}])
        variable = file.createVariable("f", dtype, names, **options)
        variable[:] = np.ma.array(dice.values(shape, dtype), mask=dice.values(shape, "u1") < 30)
        if dice.random() < 0.5:
            variable.scale_factor, variable.add_offset = np.float32(-0.5), np.float32(273)
    with netCDF4.Dataset(path) as file:
        file.set_auto_scale(not (is_stored := dice.random() < 0.3))
        flags, values = dice.choose(file["f"][:], ["T" * (name == "time") for name in names])
    warning = "default fill" * (options["fill_value"] is None and np.ma.is_masked(values))
    return Case(path, flags + ["--stored-values"] * is_stored, values, warning=warning)


def hdf5(dice, folder):
    axes, path = dice.choice(["X", "ZYX", "TZYX", "ZYXC"]), folder / dice.choice(["a.h5", "a.hdf"])
    values = dice.values(dice.shape(len(axes)), dice.choice("<>") + dice.choice([*NUMBERS, "f2"]))
    options = {
        "chunks": dice.chunks(values.shape),
        "compression": dice.choice([None, "gzip", "lzf"]),
    }
    with h5py.File(path, "w", libver=dice.choice(["earliest", "latest"])) as file:
        file["note"], file["other"] = "text", np.zeros(3)
        file.create_dataset("run/f", data=values, **dice.choice([{}, options, options]))
    flags, values = dice.choose(values, axes)
    return Case(path, [*flags, "--array", dice.choice(["run/f", "/run/f"])], values)


def zarr_array(dice, folder):
    values, path = dice.values(dice.shape(), dice.choice(NUMBERS)), folder / "a.zarr"
    options = {"chunks": (4, 4, 4)} | dice.choice(
        [{"zarr_format": 2}, {"zarr_format": 2, "order": "F"}, {}, {"shards": (8, 8, 8)}]
    )
    zarr.create_array(path, shape=values.shape, dtype=values.dtype, **options)[:] = values
    return Case(path, [], zarr.open(path)[:])


def zarr_of_xarray(dice, folder):
    names, path = ("time", "z", "y", "x"), folder / "a.zarr"
    values = dice.values((2, *dice.shape()), "f4")
    values[values > 60] = np.nan
    data = xarray.Dataset({"f": (names, values)}, {"x": np.arange(values.shape[3]) / 2})
    packed = {"dtype": "i2", "scale_factor": -0.25, "add_offset": 3.0, "_FillValue": -9999}
    encoding = {"f": dice.choice([{}, {"_FillValue": 1e20}, packed])}
    data.to_zarr(path, encoding=encoding, zarr_format=dice.choice([2, 3]), consolidated=False)
    return Case(path, *dice.choose(xarray.open_zarr(path, consolidated=False)["f"].values, "TZYX"))


def npz(dice, folder):
    values = dice.values(dice.shape(), dice.choice("<>") + dice.choice(NUMBERS))
    save, path = dice.choice([np.savez, np.savez_compressed]), folder / "a.npz"
    save(path, f=dice.choice([np.asarray, np.asfortranarray])(values), step=3)
    return Case(path, [], np.load(path)["f"], True)


def npy(dice, folder):
    values, path = dice.values(dice.shape(), dice.choice(NUMBERS)), folder / "a.npy"
    np.save(path, np.expand_dims(values, dice.choice([(), 0, 3, (0, 2)])))
    return Case(path, [], values)


def raw(dice, folder):
    order, dtype, header = dice.choice("<>"), dice.choice(NUMBERS), dice.choice([0, 7, 512])
    values, path = (
        dice.values(dice.shape(), order + dtype),
        folder / dice.choice(["a.raw", "a.dat"]),
    )
    path.write_bytes(dice.randbytes(header) + values.tobytes())
    flags = ["--shape", "x".join(map(str, values.shape[::-1])), "--dtype", np.dtype(dtype).name]
    return Case(
        path, [*flags, "--header-bytes", header, *["--big-endian"] * (order == ">")], values
    )


def slices(dice, folder):
    values, extension = dice.values((12, *dice.shape(2)), "u2"), dice.choice(["tif", "png", "npy"])
    save = {"tif": tifffile.imwrite, "npy": np.save, "png": lambda p, v: Image.fromarray(v).save(p)}
    (path := folder / "scan 2").mkdir()
    for z in dice.sample(range(12), 12):
        save[extension](path / f"s{z}.{extension}", values[z])
    (path / "notes.txt").write_text("-")
    (path / f"._s1.{extension}").write_text("-")
    return Case(path, [], values[:, :: -1 if extension == "png" else 1], extension == "png")


def vtk_or_slc(dice, folder):
    names = [
        n
        for n in samples.WRITERS
        if Path(n).suffix.startswith((".v", ".p", ".s")) and "png" not in n
    ]
    path, values, _ = samples.write(folder, names[dice.number % len(names)])
    return Case(path, [], values)


WRITERS = {
    writer.__name__: writer
    for writer in (
        tiff, unusual_tiff, hyperstack, planar_tiff_with_overviews, appended_tiff, picture,
        deep_colour_png, nifti, nrrd_file, metaimage, mrc, netcdf, hdf5, zarr_array, zarr_of_xarray,
        npz, npy, raw, slices, vtk_or_slc,
    )
}  # fmt: skip


def write(name, number, folder):
    dice = Dice(f"{name} {number}")
    dice.number, folder = number, folder / f"{name} {number}"
    folder.mkdir()
    return WRITERS[name](dice, folder)


def is_of(diagram, values):
    """Whether it has the pairs, the values and the missing points of this array."""
    wanted = ddms.persistence_diagram(values)
    return (
        oracle.rows(diagram) == oracle.rows(wanted)
        and diagram.missing_points == wanted.missing_points
        and np.array_equal(diagram.birth, wanted.birth)
        and np.array_equal(diagram.death, wanted.death)
    )
