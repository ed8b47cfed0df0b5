"""Seeded fields with a place, units and missing points, in every format that holds a grid.

Each maker writes a file with the format's usual library, and returns what it meant by it. Each
reader in `seen_by_its_library` uses only the usual library of an output's format.
"""

from pathlib import Path
from typing import NamedTuple

import h5py
import mrcfile
import netCDF4
import ngff_zarr
import nibabel
import nrrd
import numpy as np
import rasterio
import SimpleITK
import tifffile
import xarray
import zarr
from PIL import Image
from vtkmodules import vtkIOLegacy
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkRectilinearGrid, vtkStructuredGrid
from vtkmodules.vtkIOParallelXML import vtkXMLPImageDataWriter

import grids
import samples
from ddms._files.fields.opening import open_input
from ddms._files.fields.stored import Reading
from ddms._input.affine import places_at
from ddms._parallel.team import Team

DEGREES = ("degrees_east", "degrees_north", "")
UTM = rasterio.crs.CRS.from_epsg(32633)
_SYMBOLS = {"angstrom": "Å", "nanometer": "nm", "micrometer": "µm", "micron": "µm"}
_SYMBOLS |= {"millimeter": "mm", "meter": "m", "metre": "m", "kilometer": "km"}
_SYMBOLS |= dict.fromkeys(("unknown", "reference frame", None), "")


class Field(NamedTuple):
    values: np.ma.MaskedArray  # In an input, those that are not masked all differ.
    places: np.ndarray  # Indexed as the values, and then by x, y, z.
    units: tuple = ("", "", "")
    crs: str = ""
    anatomy: str = ""
    value_unit: str = ""
    is_anatomy_assumed: bool = False


def distinct(random, shape, dtype, share_missing=0.0):
    """The numbers from 1, shuffled."""
    values = random.permutation(np.prod(shape)).reshape(shape) + 1
    is_missing = random.permutation(values.size).reshape(shape) < share_missing * values.size
    return np.ma.array(values.astype(dtype), mask=is_missing)


def lattice(shape, steps=(1, 1, 1), origin=(0, 0, 0)):
    """`steps` has a length or a vector for each axis, from the last."""
    steps = np.diag(steps) if np.ndim(steps) == 1 else np.asarray(steps)
    return np.stack(np.indices(shape)[::-1], axis=-1) @ steps[: len(shape)] + np.array(
        origin, float
    )


def rotation(random):
    matrix = np.linalg.qr(random.normal(size=(3, 3)))[0]
    return matrix * np.linalg.det(matrix)


def _shape(random, axes=3):
    return tuple(random.permutation([3, 4, 5, 6])[:axes].tolist())


def _sizes(random):
    return random.uniform(1.5, 9, 3).round(2)


def npy(random, path, axes=3):
    values = distinct(random, _shape(random, axes), "f4", 0.2)
    np.save(path, values.filled(np.nan))
    return Field(values, lattice(values.shape))


def npz(random, path):
    np.savez(path, f=(values := distinct(random, _shape(random, 2), "i8")).data)
    return Field(values, lattice(values.shape))


def raw(random, path):
    (values := distinct(random, (3, 4, 5), "u1")).data.tofile(path)
    return Field(values, lattice(values.shape))


def slc(random, path):
    values = distinct(random, _shape(random), "u1")
    header = "11111\n{} {} {} 8\n2 3 4\n0 0 0 0\n1 1 X".format(*values.shape[::-1])
    path.write_bytes(header.encode() + bytes(3) + values.data.tobytes())
    return Field(values, lattice(values.shape, (2, 3, 4)))


def png(random, path):
    Image.fromarray((values := distinct(random, _shape(random, 2), "u1")).data).save(path)
    return Field(values, lattice(values.shape)[::-1])


def plain_tiff(random, path):
    values = distinct(random, _shape(random), "u2")
    options = {"resolution": (4, 2), "resolutionunit": "centimeter", "photometric": "minisblack"}
    tifffile.imwrite(path, values.data, **options)
    return Field(values, lattice(values.shape, (2.5, 5, 2.5)), ("mm",) * 3)


def ome_tiff(random, path):
    values, sizes = distinct(random, _shape(random), "u2"), _sizes(random)
    metadata = {f"PhysicalSize{a}": n for a, n in zip("XYZ", sizes.tolist(), strict=True)}
    metadata |= {f"PhysicalSize{a}Unit": "nm" for a in "XYZ"} | {"axes": "ZYX"}
    tifffile.imwrite(path, values.data, metadata=metadata, photometric="minisblack")
    return Field(values, lattice(values.shape, sizes), ("nm",) * 3)


def imagej(random, path):
    values = distinct(random, _shape(random), "f4", 0.2)
    metadata = {"axes": "ZYX", "spacing": 3, "unit": "micron", "xorigin": -2}
    tifffile.imwrite(path, values.filled(np.nan), imagej=True, resolution=(2, 4), metadata=metadata)
    return Field(values, lattice(values.shape, (0.5, 0.25, 3), (1, 0, 0)), ("µm",) * 3)


def geotiff(random, path, is_scaled=False, values=None):
    """North up with a nodata value, or else turned, scaled, and in degrees."""
    values = distinct(random, _shape(random, 2), "i2", 0.2) if values is None else values
    t, crs, units = rasterio.Affine(0.1, 0, 5e5 + 0.3, 0, -0.1, 5e6), UTM, ("m", "m", "")
    if is_scaled:
        t, crs, units = rasterio.Affine(0.3, 0.1, 7, 0.1, -0.3, 50), UTM.from_epsg(4326), DEGREES
    size = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": "int16"}
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=t, nodata=-9999, **size) as raster:
        raster.write(values.filled(-9999), 1)
        raster.units = ["K"]
        if is_scaled:
            raster.scales, raster.offsets = [0.5], [5000]
    values = values * 0.5 + 5000 if is_scaled else values
    return Field(values, _centres(t, values.shape), units, crs.to_wkt(), value_unit="K")


def _centres(t, shape):
    steps = [[t.a, t.d, 0], [t.b, t.e, 0], [0, 0, 1]]
    return lattice(shape, steps, (t.c + (t.a + t.b) / 2, t.f + (t.d + t.e) / 2, 0))


def folder(random, path):
    path.mkdir()
    values = distinct(random, _shape(random), "i2", 0.2)
    slices = [geotiff(random, path / f"s{z}.tif", values=each) for z, each in enumerate(values)]
    places = np.stack([np.add(each.places, [0, 0, z]) for z, each in enumerate(slices)])
    return slices[0]._replace(values=values, places=places)


def nifti(random, path, is_oblique=False):
    values, affine = distinct(random, _shape(random), "f4", 0.2), np.eye(4)
    affine[:3, :3] = (rotation(random) if is_oblique else np.diag([-1, 1, 1])) * _sizes(random)
    affine[:3, 3] = _sizes(random)
    image = nibabel.Nifti1Image(values.filled(np.nan).T, affine)
    image.header.set_xyzt_units("mm")
    image.to_filename(path)
    return Field(
        values, lattice(values.shape, affine[:3, :3].T, affine[:3, 3]), ("mm",) * 3, "", "RAS"
    )


def nrrd_file(random, path):
    values, sizes, origin = distinct(random, _shape(random), "i4"), _sizes(random), _sizes(random)
    header = {"space": "left-anterior-superior", "space directions": np.diag(sizes)}
    header |= {"space origin": origin, "space units": ["microns"] * 3}
    nrrd.write(str(path), values.data, header, index_order="C")
    return Field(values, lattice(values.shape, sizes, origin), ("µm",) * 3, "", "LAS")


def metaimage(random, path):
    values, sizes = distinct(random, _shape(random), "i8"), _sizes(random) * 1e-9
    image = SimpleITK.GetImageFromArray(values.data)
    image.SetSpacing(sizes.tolist())
    SimpleITK.WriteImage(image, path)
    return Field(values, lattice(values.shape, sizes), anatomy="LPS", is_anatomy_assumed=True)


def mrc(random, path):
    """Without a voxel size, and with its columns along y."""
    with mrcfile.new(path, (values := distinct(random, _shape(random), "f2")).data) as file:
        file.header.mapc, file.header.mapr = 2, 1
    return Field(values, lattice(values.shape, np.eye(3)[[1, 0, 2]]))


def packed_netcdf(random, path):
    """With uneven levels, and with longitudes before latitudes."""
    values = distinct(random, _shape(random), "i2", 0.2)
    lev, lon, lat = (np.arange(n, dtype="f4") for n in values.shape)
    axes = {"lev": (lev**2, "hPa"), "lon": (lon / 4 + 7, "degreesE"), "lat": (-lat, "degree_N")}
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", None)
        for name, (along, unit) in axes.items():
            file.createDimension(name, len(along))
            file.createVariable(name, "f4", name)[:], file[name].units = along, unit
        file.createVariable("f", "i2", ("time", *axes), fill_value=-999)[:] = values[None]
        file["f"].setncatts({"scale_factor": 0.5, "add_offset": 499.0, "units": "K"})
    z, x, y = np.meshgrid(*(along for along, _ in axes.values()), indexing="ij")
    units = (*DEGREES[:2], "hPa")
    return Field(values * 0.5 + 499, np.stack([x, y, z], -1), units, value_unit="K")


def curvilinear(random, path):
    values = distinct(random, _shape(random, 2), "f4", 0.2)
    places = lattice(values.shape)
    places[..., :2] += 0.3 * random.random((*values.shape, 2))
    with netCDF4.Dataset(path, "w") as file:
        axes = [file.createDimension(*each) for each in zip("ji", values.shape, strict=True)]
        for way, name in enumerate(("lon", "lat")):
            file.createVariable(name, "f8", axes)[:] = places[..., way]
            file[name].units = DEGREES[way]
        file.createVariable("f", "f4", axes, fill_value=1e20)[:] = values
        file["f"].coordinates = "lat lon"
    return Field(values, places, DEGREES)


def projected(random, path):
    """By xarray, in kilometres of a projection that is in metres."""
    values = distinct(random, _shape(random, 2), "i4", 0.2)
    places = lattice(values.shape, (2, 2, 1), (400, 5000, 0))
    along = {"x": places[0, :, 0], "y": places[:, 0, 1]}
    data = xarray.Dataset(
        {"f": (("y", "x"), values.filled(-1), {"grid_mapping": "crs", "_FillValue": -1})},
        {name: (name, each, {"units": "km"}) for name, each in along.items()},
    )
    data["crs"] = (), 0, {"crs_wkt": UTM.to_wkt()}
    if path.suffix == ".zarr":
        data.to_zarr(path, zarr_format=2, consolidated=False)
    else:
        data.to_netcdf(path, engine="netcdf4")
    return Field(values, places, ("km", "km", ""), UTM.to_wkt())


def hdf5(random, path):
    values, sizes = distinct(random, _shape(random), "u1", 0.2), _sizes(random)
    with h5py.File(path, "w") as file:
        file["run/f"] = values.filled(0)
        file["run/f"].attrs.update({"element_size_um": sizes[::-1], "_FillValue": np.uint8(0)})
    return Field(values, lattice(values.shape, sizes), ("µm",) * 3)


def ome_zarr(random, path):
    """With the axes x, y, z."""
    values, sizes = distinct(random, _shape(random), "u2"), _sizes(random)
    axes = [{"name": name, "type": "space", "unit": "nanometer"} for name in "xyz"]
    levels = [{"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [*sizes]}]}]
    attributes = {"multiscales": [{"version": "0.4", "axes": axes, "datasets": levels}]}
    zarr.open_group(path, zarr_format=2, attributes=attributes)["0"] = values.data.T
    return Field(values, lattice(values.shape, sizes), ("nm",) * 3)


def image(random, path, is_turned=False, is_flat=False):
    """With a mask, or in a legacy file as a slice that lies above the origin."""
    shape = (1, *_shape(random, 2)) if is_flat else _shape(random)
    values, sizes = distinct(random, shape, "i2", 0 if is_flat else 0.2), _sizes(random)
    grid = grids.image(values.filled(1), vtkValidPointMask=(~values.mask).astype("i1"))
    matrix, origin = rotation(random) if is_turned else np.eye(3), _sizes(random)
    grid.SetSpacing(sizes), grid.SetOrigin(origin), grid.SetDirectionMatrix(*matrix.flat)
    writers = {".vtk": vtkIOLegacy.vtkDataSetWriter, ".pvti": vtkXMLPImageDataWriter}
    grids.write(grid, path, writers.get(path.suffix))
    return Field(values, lattice(shape, (matrix * sizes).T, origin))


def cells(random, path):
    values, sizes = distinct(random, _shape(random), "f8", 0.2), _sizes(random)
    grid = grids.image(np.zeros(np.add(values.shape, 1)))
    grid.GetPointData().RemoveArray("f"), grid.SetSpacing(sizes)
    grids.add_array(grid.GetCellData(), "f", values.data)
    grids.add_array(grid.GetCellData(), "vtkGhostType", 32 * values.mask.astype("u1"))
    grids.write(grid, path)
    return Field(values, lattice(values.shape, sizes, sizes / 2))


def by_vtk(random, path, kind):
    values = distinct(random, _shape(random), "f4", 0.2)
    grid, places = grids.placed(values.filled(np.nan), kind)
    grids.write(grid, path)
    return Field(values, places)


def even_points(random, path):
    """A structured grid that an image could hold."""
    values = distinct(random, _shape(random), "f4")
    grid, places = (
        grids.image(values.data, kind=vtkStructuredGrid),
        lattice(values.shape, (2, 3, 4)),
    )
    grid.SetPoints(vtkPoints())
    grid.GetPoints().SetData(numpy_to_vtk(places.reshape(-1, 3), deep=True))
    grids.write(grid, path)
    return Field(values, places)


def vtkhdf(random, path):
    samples.vtkhdf(path, (values := distinct(random, _shape(random), "u1")).data)
    return Field(values, lattice(values.shape))


MAKERS = {
    "a.npy": npy,
    "row.npy": lambda *given: npy(*given, axes=1),
    "a.npz": npz,
    "a_5x4x3_uint8.raw": raw,
    "a.slc": slc,
    "a.png": png,
    "plain.tif": plain_tiff,
    "a.ome.tif": ome_tiff,
    "imagej.tif": imagej,
    "geo.tif": geotiff,
    "scaled.tif": lambda *given: geotiff(*given, is_scaled=True),
    "slices": folder,
    "left.nii": nifti,
    "oblique.nii.gz": lambda *given: nifti(*given, is_oblique=True),
    "las.nrrd": nrrd_file,
    "tiny.mha": metaimage,
    "a.mrc": mrc,
    "packed.nc": packed_netcdf,
    "curved.nc": curvilinear,
    "projected.nc": projected,
    "projected.zarr": projected,
    "a.h5": hdf5,
    "xyz.zarr": ome_zarr,
    "turned.vti": lambda *given: image(*given, is_turned=True),
    "cells.vti": cells,
    "flat.vtk": lambda *given: image(*given, is_flat=True),
    "a.vtr": lambda *given: by_vtk(*given, vtkRectilinearGrid),
    "a.vts": lambda *given: by_vtk(*given, vtkStructuredGrid),
    "even.vts": even_points,
    "a.pvti": image,
    "a.vtkhdf": vtkhdf,
}


def make(name, folder, seed=0):
    """The path of a new file, and the field that it holds."""
    path = Path(folder, name)
    return path, MAKERS[name](np.random.default_rng([seed, *name.encode()]), path)


def _masked(values, fill=None):
    values = np.asarray(values)
    return np.ma.array(values, mask=(values != values) | (fill is not None and values == fill))


def _symbols(names):
    return tuple(_SYMBOLS.get(name, name) for name in names)


def _along_named_axes(values, names, scale, translation, units, attributes):
    ways = np.eye(3)[["xyz".index(name) for name in names]]
    places = lattice(values.shape, (ways.T * scale).T[::-1], translation @ ways)
    return Field(
        _masked(values, attributes.get("_FillValue")),
        places,
        _symbols(dict(zip(names, units, strict=True)).get(name) for name in "xyz"),
        *(attributes.get(key, "") for key in ("crs_wkt", "anatomical_space", "units")),
    )


def _by_zarr(path):
    if isinstance(node := zarr.open(path), zarr.Array):
        assert node.attrs.get("_FillValue", node.fill_value) == node.fill_value or np.isnan(
            node.fill_value
        )
        along = (node.attrs[key] for key in ("axis_labels", "scale", "translate", "axis_units"))
        return _along_named_axes(node[:], *along, node.attrs)
    image = ngff_zarr.from_ngff_zarr(str(path)).images[0]
    assert 2 <= len(image.dims) <= 3
    each = image.scale, image.translation, image.axes_units or {}
    along = ([entries.get(name) for name in image.dims] for entries in each)
    return _along_named_axes(node["0"][:], image.dims, *along, node["0"].attrs)


def _by_tifffile_and_gdal(path):
    with tifffile.TiffFile(path) as file, rasterio.open(path) as raster:
        page, values = file.pages[0], np.atleast_2d(file.asarray())
        values = _masked(values.reshape(*[-1] * (values.ndim - 2), *page.shape[-2:]), raster.nodata)
        first_page = values[(0,) * (values.ndim - 2)]
        if raster.nodata is not None:  # GDAL itself must mask the same points.
            assert np.array_equal(raster.read_masks(1) == 0, first_page.mask)
        unit, crs, t = raster.units[0] or "", raster.crs, raster.transform
        sizes = (
            tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"] if file.is_ome else None
        )
        sizes = file.shaped_metadata[0] if sizes is None else sizes
        is_bottom_up = page.tags.valueof("Orientation") == 4
    if not t.is_identity:
        units = (
            ("",) * 3
            if not crs
            else DEGREES
            if crs.is_geographic
            else (crs.linear_units,) * 2 + ("",)
        )
        wkt = crs.to_wkt() if crs else ""
        return Field(values, _centres(t, values.shape), _symbols(units), wkt, value_unit=unit)
    places = lattice(values.shape, [sizes.get(f"PhysicalSize{a}", 1) for a in "XYZ"])
    units = [f"PhysicalSize{a}" in sizes and sizes.get(f"PhysicalSize{a}Unit", "µm") for a in "XYZ"]
    places = np.flip(places, -3) if is_bottom_up else places
    return Field(values, places, _symbols(each or "" for each in units), value_unit=unit)


def _by_nibabel(path):
    image = nibabel.load(path)
    values, units = _masked(np.asarray(image.dataobj).T), image.header.get_xyzt_units()[:1] * 3
    places = lattice(values.shape, image.affine[:3, :3].T, image.affine[:3, 3])
    return Field(values, places, _symbols(units), anatomy="RAS")


def _by_vtk(path):
    grid = grids.read(path)
    if grid.GetCellData().GetNumberOfArrays():
        data, is_visible, places = grid.GetCellData(), grid.IsCellVisible, []
        for cell in range(grid.GetNumberOfCells()):
            grid.GetCellBounds(cell, bounds := [0.0] * 6)
            places.append(np.reshape(bounds, (3, 2)).mean(axis=1))
    else:
        data, is_visible = grid.GetPointData(), grid.IsPointVisible
        places = [*map(grid.GetPoint, range(grid.GetNumberOfPoints()))]
    name, values = next(iter(grids.columns_of(data).items()))
    values = np.ma.array(values, mask=[not is_visible(n) for n in range(len(values))])

    def texts(name, count=1):
        array = grid.GetFieldData().GetAbstractArray(name)
        return tuple(array.GetValue(n) if array is not None else "" for n in range(count))

    others = (texts(key)[0] for key in ("crs_wkt", "anatomical_space", f"{name}_units"))
    return Field(values, np.array(places), texts("coordinate_units", 3), *others)


def _by_xarray(path):
    with xarray.open_dataset(path, decode_coords="all") as file:
        (field,) = file.load().data_vars.values()
    places, units = np.zeros((*field.shape, 3)), [""] * 3
    ways = {"x": 0, "lon": 0, "y": 1, "lat": 1, "z": 2, "lev": 2}
    for name in {*field.coords} & {*ways}:
        places[..., ways[name]] = field[name].broadcast_like(field).transpose(*field.dims)
        unit = field[name].attrs.get("units", "")
        units[ways[name]] = {"degreesE": DEGREES[0], "degree_N": DEGREES[1]}.get(unit, unit)
    crs = field["crs"].attrs["crs_wkt"] if "grid_mapping" in field.encoding else ""
    others = (field.attrs.get(key, "") for key in ("anatomical_space", "units"))
    return Field(_masked(field.values), places, _symbols(units), crs, *others)


def _by_numpy(path):
    return Field(values := _masked(np.load(path)), lattice(values.shape))


_READERS = {".npy": _by_numpy, ".zarr": _by_zarr, ".tif": _by_tifffile_and_gdal, ".nc": _by_xarray}
_READERS |= {".nii": _by_nibabel, ".gz": _by_nibabel, ".vti": _by_vtk, ".pvti": _by_vtk}


def seen_by_its_library(path):
    return _READERS[Path(path).suffix](path)


def seen_by_us(path, reading=None):
    """The field that the command reads, indexed [z, y, x]. Reading it must give no warning."""
    input = open_input(Team(), Path(path), reading or Reading())
    (piece,) = input.pieces
    patch, described = piece.read(piece.box), input.description
    values = _masked(patch.values)
    values.mask = values.mask | (False if patch.missing is None else patch.missing)
    places = piece.points
    if input.place:
        indices = np.indices(input.shape).reshape(3, -1).T
        places = places_at(input.place, indices).reshape(*input.shape, 3)
    assert not input.warnings, input.warnings
    units, crs, anatomy, is_assumed = described.space
    return Field(values, places, units, crs, anatomy, described.value_unit, is_assumed)
