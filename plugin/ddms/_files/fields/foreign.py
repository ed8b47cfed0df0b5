"""Refusing formats that the command does not read, with advice on how to read them."""

from pathlib import Path

from ddms._errors import Recipe

_COMPOSITES = (".vtm", ".vtpc", ".vtpd", ".vth", ".vthb")
_SAVE = 'ddms.persistence_diagram({}).save("diagram.npz")'


def refuse_if_foreign(path: Path) -> None:
    """Raise if the path holds VTK's composite data, FITS, MATLAB's format or DICOM.

    For the last three, the error holds Python code that reads the file and computes its diagram.
    """
    name, text = path.name.lower().removesuffix(".gz"), repr(str(path))
    if name.endswith(_COMPOSITES):
        raise TypeError(f"{path} holds composite data: open it in ParaView, and apply the filter")
    if name.endswith((".fits", ".fit", ".fts")):
        kind, package, module = "FITS", "astropy", "astropy.io.fits"
        values = f"astropy.io.fits.getdata({text})"
    elif name.endswith(".mat"):
        kind, package, module = "MATLAB's format", "pymatreader", "pymatreader"
        values = f'pymatreader.read_mat({text})["NAME"]'
    elif _is_dicom(path):
        kind, package, module = "DICOM", "SimpleITK", "SimpleITK as sitk"
        files = f"sitk.ImageSeriesReader.GetGDCMSeriesFileNames({text})" if path.is_dir() else text
        values = f"sitk.GetArrayFromImage(sitk.ReadImage({files}))"
    else:
        return
    raise Recipe(
        f"the command does not read {kind}. After pip install {package}, this Python does:",
        f"import ddms, {module}",
        _SAVE.format(values),
    )


def _is_dicom(path: Path) -> bool:
    """Return whether a file is DICOM, or for a folder, whether any of its first ten files is."""
    if path.is_dir():
        return any(map(_is_dicom, sorted(filter(Path.is_file, path.iterdir()))[:10]))
    with path.open("rb") as file:
        return path.suffix.lower() in (".dcm", ".dicom", ".ima") or file.read(132)[128:] == b"DICM"
