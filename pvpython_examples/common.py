"""What the examples share: finding the filter, opening a file, and noticing a failure."""

import contextlib
from pathlib import Path
from typing import Any

from paraview import simple

_HERE = Path(__file__).resolve().parent


def load_filter(name: str = "DDMSPersistenceDiagram") -> Any:
    """A filter's constructor. PV_PLUGIN_PATH may have loaded the plugin already."""
    return _constructor(name, _HERE.parent / "xml" / "ddms.xml")


def load_ttk() -> Any:
    """The constructor of TTK's filter, or None if this ParaView has no TTK."""
    names = dict(vars(simple))
    if "TTKPersistenceDiagram" not in names:
        with contextlib.suppress(RuntimeError):
            simple.LoadDistributedPlugin("TopologyToolKit", remote=False, ns=names)
    return names.get("TTKPersistenceDiagram")


def open_field(path: str | None) -> Any:
    """The file's reader, or a Wavelet if there is no file."""
    if path is None:
        return simple.Wavelet()
    if not Path(path).exists():
        raise FileNotFoundError(path)
    if path.lower().endswith(".slc"):
        return _constructor("ExampleSLCReader", _HERE / "readers.xml")(FileName=path)
    if path.lower().endswith((".nii", ".nii.gz")):
        return _constructor("ExampleNIfTIReader", _HERE / "readers.xml")(FileName=path)
    # Left to itself, ParaView may open a picture with GDAL, as cells and upside down.
    if path.lower().endswith(".png"):
        return simple.PNGSeriesReader(FileNames=[path])
    if path.lower().endswith((".tif", ".tiff")):
        return simple.TIFFReader(FileName=path)
    return simple.OpenDataFile(path)


def choose_array(diagram: Any, source: Any, name: str | None) -> None:
    """A cell array, or else a point array. Without a name, ParaView's choice stays."""
    if name:
        diagram.ScalarField = ["CELLS" if source.CellData.GetArray(name) else "POINTS", name]


def require_result(diagram: Any, time: float | None = None) -> None:
    """Update the filter. ParaView only logs a failure, which leaves an output without arrays."""
    diagram.UpdatePipeline(time)
    if diagram.CellData.GetArray("PairType") is None:
        # Not sys.exit: it would end rank 0 of pvbatch without telling the others.
        raise RuntimeError("the diagram could not be computed: see the error above")


def diagram_writer(path: str, diagram: Any) -> Any:
    """With the data inline: ParaView 5.11 on Debian 12 cannot read back its default, appended."""
    writer = simple.CreateWriter(path, diagram)
    if "DataMode" in writer.ListProperties():
        writer.DataMode = "Binary"
    return writer


def colour_by_dimension(display: Any, view: Any) -> None:
    """In a 3D view, as in the charts, with a legend."""
    simple.ColorBy(display, ("CELLS", "PairType"))
    colours = simple.GetColorTransferFunction("PairType")
    colours.InterpretValuesAsCategories = 1
    colours.Annotations = ["0", "dimension 0", "1", "dimension 1", "2", "dimension 2"]
    colours.IndexedColors = [0.0, 0.45, 0.70, 0.90, 0.62, 0.0, 0.0, 0.62, 0.45]
    display.SetScalarBarVisibility(view, True)
    legend = simple.GetScalarBar(colours, view)
    legend.Title, legend.ComponentTitle, legend.ScalarBarLength = "", "", 0.15


def save_screenshot(path: str, view: Any) -> None:
    view.ViewSize = [1100, 800]
    simple.Render(view)
    simple.SaveScreenshot(path, view)


def _constructor(name: str, plugin: Path) -> Any:
    names = dict(vars(simple))
    if name not in names:
        simple.LoadPlugin(str(plugin), remote=True, ns=names)
    return names[name]
