"""The states that each release saved, as .pvsm and as Python, still give the same pipeline."""

import pytest
from vtkmodules.vtkImagingCore import vtkRTAnalyticSource

import ddms
import grids
import launch
from pvbatches import found_in, pvbatch

SERIES = {"Diagonal", "Infinity", "Dimension", "Essential"}
FIELD = {"ScalarField": "['POINTS', 'RTData']"}


@pytest.fixture(params=["wavelet.pvsm", "wavelet_state.py"])
def state_of(request, paraview):
    def load(release):
        path = launch.ROOT / "tests" / f"release{release}" / request.param
        return found_in(pvbatch(paraview, 1, launch.SCRIPTS / "saved_state.py", path))

    return load


def assert_has(source, properties):
    assert {name: source["properties"][name] for name in properties} == properties


def pairs_in(diagram):
    return diagram["points"][0] // 2


def test_release_1(state_of):
    state = state_of(1)
    diagram = state["DDMSPersistenceDiagram1"]
    assert (pairs_in(diagram), state["views"]) == (33, ["DDMSCurveView", "DDMSDiagramView"])
    changed = "SuperlevelSets UseFillValue RelativePersistence DropZeroPersistence IgnoreBoundary"
    wanted = dict.fromkeys([*changed.split(), "Gather", "ThreadNumber"], "1") | {
        "UseBlanking": "0",
        "Saddlesaddlediagramdimension1slowest": "0",
        "FillValue": "-999.0",
        "MinimumPersistence": "0.02",
    }
    assert_has(diagram, FIELD | wanted)


def test_release_2(state_of):
    state = state_of(2)
    diagram = state["DDMSPersistenceDiagram1"]
    assert pairs_in(diagram) == 52 and {"DDMSCurveView", "DDMSPlotView"} <= set(state["views"])
    assert {name.split()[0] for name in state["series"]} == SERIES  # And no later column.
    wanted = {
        "SuperlevelSets": "1",
        "Construction": "'V'",
        "PeriodicX": "1",
        "MinimumPersistence": "5.0",
    }
    assert_has(diagram, FIELD | wanted)


def test_release_3(state_of):
    state = state_of(3)
    assert state["views"] == ["DDMSPlotView", "RenderView"]
    assert {name.split()[0] for name in state["series"]} == SERIES
    (wavelet := vtkRTAnalyticSource()).Update()
    values = grids.values_of(wavelet.GetOutput(), "RTData")

    simplification = state["DDMSSimplification1"]
    assert_has(simplification, FIELD | {"MinimumPersistence": "10.0", "Extrema": "'Minima'"})
    filled = ddms.simplify(values, min_persistence=10, extrema="minima")
    assert simplification["points"] == [filled.size]
    assert simplification["ranges"] == {"RTData": pytest.approx([filled.min(), filled.max()])}

    diagram = state["DDMSPersistenceDiagram1"]
    assert_has(diagram, FIELD | {"MinimumPersistence": "25.0", "Cycles": "2"})
    assert pairs_in(diagram) == len(ddms.persistence_diagram(filled, min_persistence=25)) == 27
    assert diagram["points"][3] > 0  # The cycles.

    segmentation = state["DDMSSegmentation1"]
    wanted = {"MinimumPersistence": "20.0", "SuperlevelSets": "1", "LightUpCores": "1"}
    assert_has(segmentation, FIELD | wanted)
    regions = ddms.segment(values, min_persistence=20, superlevel=True)
    assert segmentation["rows"][1] == len(regions) > 1
    assert segmentation["ranges"]["Label"] == [1, len(regions)]
    assert segmentation["points"][2] == 2 * len(regions) + regions.core_sizes.sum()
