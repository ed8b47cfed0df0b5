"""For the GUI's --script: the everyday loop, before and after Reset Session, with pictures."""

import json
import os
import traceback
from pathlib import Path

from paraview import servermanager, simple


def first_apply(source, active):
    """What the GUI does with each port of a new filter. Returns it, and the view of each."""
    diagram = simple.DDMSPersistenceDiagram(source)
    controller = servermanager.vtkSMParaViewPipelineControllerWithRendering()
    shown = (controller.ShowInPreferredView(diagram.SMProxy, p, active.SMProxy) for p in range(3))
    return diagram, [view and servermanager._getPyProxy(view) for view in shown]


def picture(view, name):
    if not simple.GetLayout(view):
        simple.AssignViewToLayout(view)
    simple.SetActiveView(view)
    simple.Render(view)
    simple.SaveScreenshot(f"{name}.png", view, ImageResolution=[600, 500])


def titles(view):
    chart = view.GetClientSideObject().GetChart()
    return [chart.GetAxis(axis).GetTitle() for axis in (1, 0)]


def selected_at_each_threshold(diagram):
    """The persistence of the pair that a click has selected, as the threshold changes."""
    diagram.MinimumPersistence = 5
    port = simple.OutputPort(diagram, 2)
    simple.SelectIDs(IDs=[-1, 7], FieldType="CELL", Source=port)
    selected, found = simple.ExtractSelection(port), []
    selected.Selection = servermanager._getPyProxy(diagram.SMProxy.GetSelectionInput(2))
    for diagram.MinimumPersistence in 5, 20, 0, 90:
        selected.UpdatePipeline()
        found.append(
            round(selected.CellData["Persistence"].GetRange()[1])
            if selected.GetDataInformation().GetNumberOfPoints()
            else None
        )
    simple.Delete(selected)
    return found


def loop(name):
    source, volume = simple.Wavelet(), simple.CreateView("RenderView")
    simple.Show(source, volume)
    simple.ResetCamera(volume)
    diagram, views = first_apply(source, volume)
    plot, curve = views[2], simple.CreateView("DDMSCurveView")
    shown = simple.Show(simple.OutputPort(diagram, 1), curve)
    simple.SetActiveSource(simple.OutputPort(diagram, 2))  # This builds its panel.
    picture(plot, f"{name} plot")
    picture(curve, f"{name} curve")
    found = {
        "views": [view and view.GetXMLName() for view in views],
        "array": list(diagram.ScalarField),
        "in the volume": bool(volume.SMProxy.FindRepresentation(diagram.SMProxy, 2)),
        "series": [shown.UseIndexForXAxis, shown.XArrayName, *shown.SeriesVisibility[:3]],
        "titles": [titles(plot), titles(curve)],
        "ranks": servermanager.ActiveConnection.GetNumberOfDataPartitions(),
    }
    found["series of the plot"] = sorted(plot.Representations[0].SeriesVisibility)[:3]
    picture(volume, f"{name} volume")
    found["selected"] = selected_at_each_threshold(diagram)
    simple.Delete(diagram)
    before = len(simple.GetViews())
    first_apply(source, plot)
    return found | {"more views": len(simple.GetViews()) - before}


try:
    results = [loop("first")]
    simple.ResetSession()
    results.append(loop("reset"))
    Path("gui.json").write_text(json.dumps(results))
except Exception:
    Path("gui.json").write_text(json.dumps(traceback.format_exc()))
os._exit(0)  # A script has no other way to close the window.
