"""One small field, written in every format that the command reads."""

import gzip
from pathlib import Path

import h5py
import numpy as np
from PIL import Image
from vtkmodules import vtkIOImage, vtkIOLegacy, vtkIOXML
from vtkmodules.vtkCommonDataModel import vtkRectilinearGrid, vtkStructuredGrid
from vtkmodules.vtkCommonMath import vtkMatrix4x4

import grids
import oracle

VOLUME = oracle.noise((11, 13, 17), levels=256).astype(np.uint8)
SIZE = "17 13 11"


def with_vtk(writer, make=grids.with_scalars, **settings):
    def write(path, values):
        made = writer()
        for name, value in settings.items():
            getattr(made, f"Set{name}")(value)
        grids.write(make(values), path, lambda: made)

    return write


def pvti(path, values):
    pieces = ""
    for number, (start, stop) in enumerate([(0, 6), (5, 11)]):
        piece = grids.image(values[start:stop], (start, 0, 0))
        name = grids.write(piece, path.with_name(f"{path.stem}_{number}.vti")).name
        pieces += f'<Piece Extent="0 16 0 12 {start} {stop - 1}" Source="{name}"/>'
    path.write_text(
        '<VTKFile type="PImageData"><PImageData WholeExtent="0 16 0 12 0 10" Origin="0 0 0" '
        'Spacing="1 1 1"><PPointData><PDataArray type="UInt8" Name="f"/></PPointData>'
        f"{pieces}</PImageData></VTKFile>",
        encoding="utf-8",
    )


def vtkhdf(path, values):
    with h5py.File(path, "w") as file:
        root = file.create_group("VTKHDF")
        root.attrs.update(Version=[1, 0], Type=np.bytes_("ImageData"), Origin=[0.0] * 3)
        root.attrs.update(Spacing=[1.0] * 3, Direction=np.eye(3).ravel())
        root.attrs["WholeExtent"] = grids.extent_of(values.shape)
        root.create_group("PointData").create_dataset("f", data=values)


def nrrd(encoding, encode):
    def write(path, values):
        header = f"NRRD0004\ntype: uint8\ndimension: 3\nsizes: {SIZE}\nencoding: {encoding}\n"
        if path.suffix.lower() == ".nhdr":
            path.with_suffix(".data").write_bytes(encode(values))
            path.write_text(f"{header}data file: {path.stem}.data\n", encoding="utf-8")
        else:
            path.write_bytes(f"{header}\n".encode() + encode(values))

    return write


def slc(is_compressed):
    def plane(values):
        runs = b"".join(bytes([0x80 | len(row)]) + row.tobytes() for row in values) + b"\0"
        return b"%d X" % len(runs) + runs if is_compressed else values.tobytes()

    def write(path, values):
        header = f"11111\n{SIZE} 8\n1.0 1.0 1.0\n1 2 0 {int(is_compressed)}\n1 1 X"
        path.write_bytes(header.encode() + b"\0\0\0" + b"".join(map(plane, values)))

    return write


def tiff(**options):
    def write(path, values):
        first, *others = map(Image.fromarray, values)
        first.save(path, "TIFF", save_all=True, append_images=others, **options)

    return write


def npy(path, values):
    with path.open("wb") as file:
        np.save(file, values)


XML = vtkIOXML.vtkXMLImageDataWriter
WRITERS = {
    "zipped.vti": with_vtk(XML),
    "ascii.vti": with_vtk(XML, DataMode=0),
    "inline.vti": with_vtk(XML, DataMode=1, CompressorType=0),
    "raw.vti": with_vtk(XML, EncodeAppendedData=0, CompressorType=0),
    "a.vtr": with_vtk(
        vtkIOXML.vtkXMLDataSetWriter, lambda v: grids.placed(v, vtkRectilinearGrid)[0]
    ),
    "a.vts": with_vtk(
        vtkIOXML.vtkXMLDataSetWriter, lambda v: grids.placed(v, vtkStructuredGrid)[0]
    ),
    "a.pvti": pvti,
    "ascii.vtk": with_vtk(vtkIOLegacy.vtkDataSetWriter, grids.image),
    "binary.vtk": with_vtk(vtkIOLegacy.vtkDataSetWriter, grids.image, FileType=2),
    "colours.vtk": with_vtk(vtkIOLegacy.vtkDataSetWriter, FileType=2),
    "a.vtkhdf": vtkhdf,
    "a.npy": npy,
    "a.nii": with_vtk(vtkIOImage.vtkNIFTIImageWriter),
    "reversed.nii": with_vtk(vtkIOImage.vtkNIFTIImageWriter, QFac=-1, QFormMatrix=vtkMatrix4x4()),
    "a.nii.gz": with_vtk(vtkIOImage.vtkNIFTIImageWriter),
    "raw.nrrd": nrrd("raw", np.ndarray.tobytes),
    "zipped.nrrd": nrrd("gzip", lambda values: gzip.compress(values.tobytes())),
    "text.nrrd": nrrd("ascii", lambda values: " ".join(map(str, values.flat)).encode()),
    "a.nhdr": nrrd("raw", np.ndarray.tobytes),
    "raw.mha": with_vtk(vtkIOImage.vtkMetaImageWriter, Compression=False),
    "zipped.mha": with_vtk(vtkIOImage.vtkMetaImageWriter),
    "raw.mhd": with_vtk(vtkIOImage.vtkMetaImageWriter, Compression=False),
    "zipped.mhd": with_vtk(vtkIOImage.vtkMetaImageWriter),
    "raw.slc": slc(False),
    "runs.slc": slc(True),
    "raw.tif": tiff(),
    "big.tif": tiff(big_tiff=True),
    "zipped.tiff": tiff(compression="tiff_deflate"),
    "a.png": with_vtk(vtkIOImage.vtkPNGWriter),
    "scan_17x13x11_uint8.raw": lambda path, values: values.tofile(path),
}


def write(folder, name):
    """The file to open, the values as VTK gives them, and the file that holds most of them."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    values = VOLUME.reshape(1, 11 * 13, 17) if name.endswith(".png") else VOLUME
    WRITERS[name](folder / name, values)
    return folder / name, values, max(folder.iterdir(), key=lambda path: path.stat().st_size)
