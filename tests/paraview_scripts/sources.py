"""For pvbatch: saves the diagram of each kind of source, and on one rank the field itself."""

import json
import sys
from pathlib import Path

from paraview import servermanager, simple

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "pvpython_examples"))
from common import open_field

folder, inputs = Path(sys.argv[1]), Path(sys.argv[2])


def wavelet(*extent):
    return simple.Wavelet(WholeExtent=extent or [-10, 9, -6, 11, 3, 18])


def inside_a_ball():
    """The grid's corners are outside the data, and so are blanked."""
    clip = simple.Clip(Input=wavelet(-10, 10, -10, 10, -10, 10), ClipType="Sphere", Crinkleclip=1)
    clip.ClipType.Radius = 8.2
    return simple.ResampleToImage(Input=clip, SamplingDimensions=[14, 14, 14])


SOURCES = {
    "wavelet": wavelet,
    "resampled": lambda: simple.ResampleToImage(Input=wavelet(), SamplingDimensions=[23, 17, 12]),
    "blanked": inside_a_ball,
    "plane": lambda: wavelet(0, 30, 4, 4, -12, 12),
    "line": lambda: wavelet(0, 0, -40, 40, 0, 0),
    "one cell": lambda: wavelet(0, 1, 0, 1, 0, 1),
    "random": lambda: simple.PassArrays(
        simple.RandomAttributes(wavelet(), GeneratePointScalars=1, DataType="Float"),
        PointDataArrays=["RandomPointScalars"],
        CellDataArrays=[],
    ),
    "cells": lambda: simple.PointDatatoCellData(Input=wavelet()),
    **{path.name: lambda p=path: open_field(str(p)) for path in sorted(inputs.iterdir())},
}

curves = {}
for name, make in SOURCES.items():
    source = make()
    diagram = simple.DDMSPersistenceDiagram(source)
    simple.SaveData(str(folder / f"{name}.pvtu"), proxy=diagram)
    curve = servermanager.Fetch(diagram, idx=1)
    curves[name] = [
        [curve.GetValue(row, column).ToDouble() for row in range(curve.GetNumberOfRows())]
        for column in range(curve.GetNumberOfColumns())
    ]
    if name in ("wavelet", "resampled", "blanked", "plane", "line", "one cell", "cells"):
        simple.SaveData(str(folder / f"{name}.pvti"), proxy=source)
(folder / "curves.json").write_text(json.dumps(curves))
