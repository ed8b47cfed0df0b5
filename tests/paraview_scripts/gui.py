"""For the GUI's --script: the everyday loop, before and after Reset Session, with pictures.

Then, if xdotool is there, it applies the filters of clicks.json, and selects a dot of each.
"""

import json
import os
import shutil
import traceback
from pathlib import Path

import clicking
from paraview import servermanager, simple


def first_apply(source, active, kind="DDMSPersistenceDiagram", **properties):
    """What the GUI does with each port of a new filter. Returns it, and the view of each."""
    diagram = getattr(simple, kind)(source, **properties)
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


def legend_is_clear_of_the_axes(view):
    chart = view.GetClientSideObject().GetChart()
    return chart.GetLegend().GetPoint()[0] > chart.GetAxis(1).GetPoint2()[0]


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
    found["legend is clear"] = legend_is_clear_of_the_axes(plot)
    found["selected"] = selected_at_each_threshold(diagram)
    first_apply(source, curve, "DDMSSegmentation", MinimumPersistence=20)
    first_apply(source, plot, "DDMSSegmentation", MinimumPersistence=20)
    found["beside a segmentation"] = [clicking.shown_in(view) for view in (curve, plot)]
    simple.Delete(diagram)
    before = len(simple.GetViews())
    first_apply(source, plot)
    return found | {"more views": len(simple.GetViews()) - before}


def lit_up(name, volume, picture_name):
    """The cells that the selection in a filter's Plot has, and a picture of the 3D view."""
    selected = servermanager._getPyProxy(simple.FindSource(name).SMProxy.GetSelectionOutput(2))
    selected.UpdatePipeline()
    simple.SaveScreenshot(picture_name, volume)
    found = {end: selected.CellData[end].GetRange() for end in ("Birth", "Death")}
    return found | {"ids": selected.PointData["ttkVertexScalarField"].GetRange()}


def clicks(volume, steps):
    """Applies each step's filter, or shows an earlier one's Plot again, and selects its dot."""
    yield from clicking.fill_the_screen()
    source, chart, results = (yield from clicking.add("Wavelet")), None, []
    for number, step in enumerate(steps):
        simple.SetActiveView(chart if step["active"] == "chart" else volume)
        if made := simple.FindSource(step["name"]):
            simple.Show(simple.OutputPort(made, 2))
        else:
            made = yield from clicking.add(step["label"], source, **step["properties"])
        (chart,) = (view for view in clicking.views_that_show(made) if view != volume)
        if step["active"] == "chart":  # The manual then says to click Plot's eye in the 3D view.
            simple.Show(simple.OutputPort(made, 2), volume)
        yield from clicking.select_dot(chart, *step["dot"])
        lit = {name: lit_up(name, volume, f"click {number}.png") for name in clicking.selections()}
        results.append({"in the chart": clicking.shown_in(chart), "lit": lit})
    yield from first_applies(volume)
    return results


def first_applies(volume):
    """Applies each filter of features to a Wavelet, and saves what the 3D view then shows."""
    source, found = simple.FindSource("Wavelet1"), {"cells": []}
    new = simple.DDMSSegmentation(source), simple.DDMSMergeTree(source)
    found["defaults"] = [[each.MinimumPersistence, list(each.MeasuredArrays)] for each in new]
    for each in new:
        simple.Delete(each)
    for label, port in ("DDMS Segmentation", 3), ("DDMS Merge Tree", 1), ("DDMS Filaments", 0):
        simple.SetActiveView(volume)
        simple.HideAll(volume)
        made = yield from clicking.add(label, source, MinimumPersistence=25, SuperlevelSets=1)
        wanted = [clicking.name_of(made), port]  # Apply shows the ports one after another.
        yield from clicking.until(lambda wanted=wanted: wanted in clicking.shown_in(volume))
        yield from range(4)
        simple.SaveScreenshot(f"{label}.png", volume)
        found[label] = clicking.shown_in(volume)
        found["cells"].append(made.SMProxy.GetDataInformation(port).GetNumberOfCells())
    save("applied.json", found)


def save(name, result):
    if isinstance(result, Exception):
        result = "".join(traceback.format_exception(result))
    Path(name).write_text(json.dumps(result))


def finish(clicked):
    save("clicked.json", clicked)
    os._exit(0)  # A script has no other way to close the window.


try:
    results = [loop("first")]
    simple.ResetSession()
    save("gui.json", [*results, loop("reset")])
    if not shutil.which("xdotool"):
        finish(None)
    simple.ResetSession()
    view = simple.GetActiveViewOrCreate("RenderView")
    clicking.play(clicks(view, json.loads(Path("clicks.json").read_text())), view, finish)
except Exception as error:
    save("gui.json", error)
    finish(error)
