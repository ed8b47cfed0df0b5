"""A sample for each of ParaView's readers of grids. Where it can, `f` is not the first array.

Left out are two readers that crash ParaView 5.11 by themselves: that of DICOM on several ranks,
and that of OME-TIFF on the files that we could write.
"""

import h5py
import mrcfile
import netCDF4
import numpy as np
import SimpleITK
import tifffile
from PIL import Image
from vtkmodules import vtkIOParallelXML, vtkIOXML
from vtkmodules.vtkCommonDataModel import vtkRectilinearGrid, vtkStructuredGrid
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkIOLegacy import vtkDataSetWriter

import grids
import oracle

F = oracle.noise((9, 10, 11), levels=250).astype("f4")
ARRAYS = {"a": -F, "f": F, "z": F[::-1].copy()}
POINTS = np.indices(F.shape)[::-1].astype("f4") ** 1.2


def job(path, reader=None, array="f", key="FileName", wanted=F, **more):
    options = {name: more.pop(name, None) for name in ("resample", "time")}
    properties = {key: [str(path)] if key == "FileNames" else str(path)} | more
    array = ["POINTS", array] if isinstance(array, str) else array
    return {"reader": reader, "array": array, "properties": properties, "wanted": wanted} | options


def with_arrays(grid, box=np.s_[:]):
    grid.GetPointData().Initialize()
    for name, values in ARRAYS.items():
        grids.add_array(grid.GetPointData(), name, values[box])
    return grid


def of_vtk(folder):
    kinds = {"i": lambda: grids.image(F)}
    kinds["r"] = lambda: grids.placed(F, vtkRectilinearGrid)[0]
    kinds["s"] = lambda: grids.placed(F, vtkStructuredGrid)[0]
    for letter, make in kinds.items():
        yield f"vt{letter}", job(grids.write(with_arrays(make()), folder / f"a.vt{letter}"))
        legacy = vtkDataSetWriter()
        legacy.SetFileVersion(42)
        path = grids.write(with_arrays(make()), folder / f"{letter}.vtk", lambda w=legacy: w)
        yield f"legacy {letter}", job(path)
        name = make().GetClassName()[3:]
        source = getattr(vtkIOXML, f"vtkXML{name}Reader")()
        source.SetFileName(str(folder / f"a.vt{letter}"))
        writer = getattr(vtkIOParallelXML, f"vtkXMLP{name}Writer")()
        writer.SetInputConnection(source.GetOutputPort())
        writer.SetFileName(str(folder / f"p.pvt{letter}"))
        writer.SetNumberOfPieces(4), writer.SetEndPiece(3), writer.SetDataModeToBinary()
        writer.Write()
        yield f"pvt{letter}", job(folder / f"p.pvt{letter}")
    collection = '<Collection><DataSet timestep="0" file="a.vti"/></Collection>'
    (folder / "a.pvd").write_text(f'<VTKFile type="Collection">{collection}</VTKFile>')
    yield "pvd", job(folder / "a.pvd")
    (cells := vtkAppendFilter()).AddInputData(with_arrays(grids.image(F)))
    cells.Update()
    yield (
        "vtu",
        job(grids.write(cells.GetOutput(), folder / "a.vtu"), resample=F.shape[::-1], wanted=None),
    )


def of_hdf5(folder):
    with h5py.File(folder / "a.hdf", "w") as file:
        root = file.create_group("VTKHDF")
        root.attrs.update(Version=[1, 0], WholeExtent=grids.extent_of(F.shape))
        root.attrs.update(Origin=np.zeros(3), Spacing=np.ones(3), Direction=np.eye(3).ravel())
        root.attrs["Type"] = np.bytes_("ImageData")
        for name, values in ARRAYS.items():
            root[f"PointData/{name}"] = values
    yield "vtkhdf", job(folder / "a.hdf")
    size = " ".join(map(str, F.shape))
    text = f'<Topology TopologyType="3DCoRectMesh" Dimensions="{size}"/>'
    text += '<Geometry GeometryType="ORIGIN_DXDYDZ">'
    text += (
        "".join(f'<DataItem Format="XML" Dimensions="3">{n} {n} {n}</DataItem>' for n in "01")
        + "</Geometry>"
    )
    for name in ARRAYS:
        item = (
            f'<DataItem Dimensions="{size}" Format="HDF">a.hdf:/VTKHDF/PointData/{name}</DataItem>'
        )
        text += f'<Attribute Name="{name}" Center="Node">{item}</Attribute>'
    (folder / "a.xmf").write_text(
        f'<Xdmf Version="2.0"><Domain><Grid>{text}</Grid></Domain></Xdmf>'
    )
    yield "xdmf", job(folder / "a.xmf", "XDMFReader", key="FileNames")
    for kind in "ST":
        yield f"xdmf3{kind}", job(folder / "a.xmf", f"Xdmf3Reader{kind}")
    with netCDF4.Dataset(folder / "a.nc", "w") as file:
        axes = [file.createDimension(*each) for each in zip("kji", F.shape, strict=True)]
        for axis in axes:
            file.createVariable(axis.name, "f4", [axis])[:] = np.arange(len(axis))
        for name, values in ARRAYS.items():
            file.createVariable(name, "f4", axes)[:] = values
    yield "netcdf", job(folder / "a.nc", "NetCDFReader")
    yield "pop", job(folder / "a.nc", "NetCDFPOPreader")


def of_simulations(folder):
    def lines(*arrays):
        return "".join(f"{value:12.5e}\n" for array in arrays for value in array.flat)

    z, y, x = F.shape
    header = f'VARIABLES = "X", "Y", "Z", "a", "f"\nZONE I={x}, J={y}, K={z}, F=BLOCK\n'
    (folder / "a.tec").write_text(header + lines(POINTS, -F, F))
    yield "tecplot", job(folder / "a.tec", "TecplotReader", key="FileNames")

    def words(*texts):
        return b"".join(text.encode().ljust(80, b"\0") for text in texts)

    part = words("part") + np.int32(1).tobytes()
    (folder / "a.geo").write_bytes(
        words("C Binary", "", "", "node id off", "element id off")
        + part
        + words("grid", "block")
        + np.array([x, y, z], "i4").tobytes()
        + POINTS.tobytes()
    )
    case = "FORMAT\ntype: ensight gold\nGEOMETRY\nmodel: a.geo\nVARIABLE\n"
    for name, values in ARRAYS.items():
        (folder / f"{name}.scl").write_bytes(words(name) + part + words("block") + values.tobytes())
        case += f"scalar per node: {name} {name}.scl\n"
    (folder / "a.case").write_text(case)
    yield "ensight", job(folder / "a.case")
    (folder / "a.xyz").write_bytes(
        (sizes := np.array([x, y, z], "i4").tobytes()) + POINTS.tobytes()
    )
    (folder / "a.q").write_bytes(
        sizes + np.ones(4, "f4").tobytes() + (F + 1).tobytes() * 4 + F.tobytes()
    )
    yield (
        "plot3d",
        job(folder / "a.xyz", "PLOT3DReader", "StagnationEnergy", QFileName=[str(folder / "a.q")]),
    )


def of_images(folder):
    small = F.astype("u1")
    for suffix, reader, array in ("mha", None, "MetaImage"), ("nrrd", "NrrdReader", "ImageFile"):
        SimpleITK.WriteImage(SimpleITK.GetImageFromArray(F), folder / f"a.{suffix}")
        yield suffix, job(folder / f"a.{suffix}", reader, array)
    mrcfile.write(folder / "a.mrc", F, voxel_size=1)
    yield "mrc", job(folder / "a.mrc", "MRCSeriesReader", "ImageScalars", "FileNames")
    tifffile.imwrite(folder / "a.tif", small)
    yield "tiff", job(folder / "a.tif", "TIFFReader", "Tiff Scalars")
    both = np.stack([~small, small])
    tifffile.imwrite(
        folder / "bands.tif", both[:, 0], photometric="minisblack", planarconfig="separate"
    )
    yield "gdal", job(folder / "bands.tif", "GDALRasterReader", ["CELLS", "Band 2"], wanted=None)
    for suffix, kind in ("png", "PNG"), ("jpg", "JPEG"):
        Image.fromarray(small[0]).save(path := folder / f"a.{suffix}")
        wanted = np.asarray(Image.open(path))[::-1] if kind == "PNG" else None
        yield suffix, job(path, f"{kind}SeriesReader", f"{kind}Image", "FileNames", wanted)
    F.tofile(folder / "a.raw")
    raw = {
        "DataScalarType": "float",
        "DataByteOrder": "LittleEndian",
        "DataExtent": grids.extent_of(F.shape),
    }
    yield "raw", job(folder / "a.raw", "ImageReader", "ImageFile", "FileNames", **raw)


def of_real_data(data):
    yield (
        "openfoam",
        job(data / "cavity/case.foam", array="p", resample=[20, 20, 2], time=1, wanted=None),
    )
    yield "office", job(data / "ensight/office_bin.case", array=["POINTS", "scalars"], wanted=None)
    yield "exodus", job(data / "disk_out_ref.ex2", array="Temp", resample=[15, 15, 15], wanted=None)


def written(folder):
    """The jobs by name. `wanted` is the field, or None where the reader transforms it."""
    writers = of_vtk, of_hdf5, of_simulations, of_images
    return {name: job for writer in writers for name, job in writer(folder)}
