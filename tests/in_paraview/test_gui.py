"""The real GUI, as a client without the package, on a real two-rank pvserver."""

import json

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import binary_erosion
from vtkmodules.vtkImagingCore import vtkRTAnalyticSource

import ddms
import grids
import launch
from in_paraview.test_pvbatch import assert_shows_every_dimension
from in_paraview.test_pvserver import BARE, run_with_server

LEAST = 25
LABELS = {
    "DDMSPersistenceDiagram": "DDMS Persistence Diagram",
    "DDMSSegmentation": "DDMS Segmentation",
}
# The filter, whether it sweeps downwards, the view that is active when it is applied or shown
# again, and the dimension of the dot that is then selected.
STEPS = [
    ("DDMSPersistenceDiagram1", False, "3D", 1),
    ("DDMSSegmentation1", False, "chart", 0),
    ("DDMSSegmentation2", True, "chart", 0),
    ("DDMSPersistenceDiagram1", False, "chart", 2),
    ("DDMSPersistenceDiagram2", True, "chart", 0),
    ("DDMSSegmentation3", True, "3D", 0),
]


@pytest.fixture(scope="module")
def values():
    (wavelet := vtkRTAnalyticSource()).Update()
    return grids.values_of(wavelet.GetOutput(), "RTData").copy()


def longest_finite_feature(values, name, superlevel, dimension):
    """Its dot, and the ids of its points: the rim of a core, a cycle, or a pair's ends."""
    options = {"min_persistence": LEAST, "superlevel": superlevel}
    regions = ddms.segment(values, **options) if "Segmentation" in name else None
    d = regions.diagram if regions else ddms.persistence_diagram(values, cycles=1, **options)
    row = np.argmax(np.where(d.is_finite & (d.dimension == dimension), abs(d.persistence), 0))
    if regions:
        core = regions.is_core & (regions.labels == row + 1)
        ids = np.flatnonzero(core & ~binary_erosion(core))
    else:
        ids = d.cycle(row) if dimension else np.array([d.birth_vertex[row], d.death_vertex[row]])
    return [float(d.birth[row]), float(d.death[row])], ids


@pytest.fixture(scope="module")
def gui(paraview, values, tmp_path_factory):
    """The folder that the one run of the GUI has written to, and its error output."""
    folder = tmp_path_factory.mktemp("gui")
    clicks = [
        {
            "name": name,
            "label": LABELS[name[:-1]],
            "properties": {"MinimumPersistence": LEAST, "SuperlevelSets": int(superlevel)}
            | ({"Cycles": 1} if "Diagram" in name else {}),
            "active": active,
            "dot": longest_finite_feature(values, name, superlevel, dimension)[0],
        }
        for name, superlevel, active, dimension in STEPS
    ]
    (folder / "clicks.json").write_text(json.dumps(clicks))
    client = [launch.require("paraview", "install it"), "--dr", "--url=cs://127.0.0.1:{port}"]
    client += [f"--script={launch.SCRIPTS / 'gui.py'}"]
    env = BARE | {"PYTHONPATH": str(launch.SCRIPTS)}  # For clicking.py.
    return folder, run_with_server(
        paraview, folder, *client, prefix=launch.display(), env=env
    ).stderr


def test_the_gui(gui, values):
    (folder, errors), lengths = gui, ddms.persistence_diagram(values).persistence
    wanted = {
        "views": [None, None, "DDMSPlotView"],
        "array": ["POINTS", "RTData"],
        "in the volume": True,
        "series": [0, "Persistence", "Dimension 0", "Dimension 1", "Dimension 2"],
        "titles": [["Birth", "Death"], ["Minimum Persistence", "Pairs kept"]],
        "ranks": 2,
        "series of the plot": ["Diagonal", "Dimension 0", "Dimension 1"],
        "selected": [round(np.sort(lengths)[-8])] * 3 + [None],
        "more views": 0,
        "legend is clear": True,
        "beside a segmentation": [[["DDMSPersistenceDiagram1", 1]], [["DDMSSegmentation2", 2]]],
    }
    assert json.loads((folder / "gui.json").read_text()) == [wanted] * 2
    for name in "plot", "curve", "volume":
        first, reset = (
            np.array(Image.open(folder / f"{n} {name}.png")) for n in ("first", "reset")
        )
        assert np.array_equal(first, reset)
        assert_shows_every_dimension(first[:, :400])
    assert not [line for line in errors.splitlines() if line.startswith(("warning", "critical"))]


@pytest.mark.parametrize("number", range(len(STEPS)))
def test_a_selected_dot_lights_up_its_own_feature(gui, values, number):
    launch.require("xdotool", "install it")
    (folder, _), (name, superlevel, _, dimension) = gui, STEPS[number]
    clicked = json.loads((folder / "clicked.json").read_text())
    assert isinstance(clicked, list), clicked
    assert clicked[number]["in the chart"] == [[name, 2]] and list(clicked[number]["lit"]) == [name]
    (birth, death), ids = longest_finite_feature(values, name, superlevel, dimension)
    lit = clicked[number]["lit"][name]
    assert (lit["Birth"], lit["Death"]) == ([birth] * 2, [death] * 2)
    if dimension < 2:
        assert lit["ids"] == [ids.min(), ids.max()]
    else:  # A cavity lights up as three sections.
        assert np.isin(lit["ids"], ids).all()
    red, green, blue = np.array(Image.open(folder / f"click {number}.png").convert("RGB")).T
    assert np.sum((red > 200) & (green < 80) & (blue > 200)) > 50  # The selection's magenta.


def test_the_first_apply_shows_surfaces_a_tree_and_filaments(gui):
    launch.require("xdotool", "install it")
    folder, _ = gui
    shown = json.loads((folder / "applied.json").read_text())
    assert ["DDMSSegmentation4", 3] in shown["DDMS Segmentation"]
    assert ["DDMSMergeTree1", 1] in shown["DDMS Merge Tree"]
    assert ["DDMSFilaments1", 0] in shown["DDMS Filaments"]
    assert shown["defaults"] == [[0, []]] * 2 and min(shown["cells"]) > 0
    picture = Image.open(folder / "DDMS Segmentation.png").convert("RGB")
    red, _, blue = np.array(picture).astype(int).T
    assert np.sum(red > blue + 60) > 200 and np.sum(blue > red + 60) > 200  # Warm and cool cores.
