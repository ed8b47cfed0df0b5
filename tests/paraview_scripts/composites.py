"""For pvbatch: the diagram of each composite that a reader or Extract Block gives."""

import sys
from pathlib import Path

from paraview import simple

folder = Path(sys.argv[1])
levels = simple.OpenDataFile(str(folder / "levels.vthb"))
levels.DefaultNumberOfLevels = 0  # All.
unrelated = simple.GroupDatasets(Input=[simple.Wavelet(), simple.Wavelet(XFreq=20)])
unrelated.BlockNames = ["calm", "rough"]
SOURCES = {
    **{
        kind: simple.OpenDataFile(str(folder / f"tiles.{kind}")) for kind in ("vtm", "vtpd", "vtpc")
    },
    "plot3d": simple.PLOT3DReader(FileName=str(folder / "a.xyz"), QFileName=[str(folder / "a.q")]),
    "levels": levels,
    **{f"level{n}": simple.ExtractBlock(levels, Selectors=[f"//Level{n}"]) for n in range(2)},
    "level0 whole": simple.ExtractBlock(levels, Selectors=["//Level0"]),
    "unrelated": unrelated,
    "chosen": simple.ExtractBlock(unrelated, Selectors=["//calm"]),
    "wavelet": simple.Wavelet(),
}
for name, source in SOURCES.items():
    source.UpdatePipeline()
    field = {"plot3d": "Density"}.get(
        name, "RTData" if source.PointData.GetArray("RTData") else "f"
    )
    place = "CELLS" if name.startswith("level") else "POINTS"
    diagram = simple.DDMSPersistenceDiagram(source, ScalarField=[place, field])
    diagram.UseBlanking = int("whole" not in name)
    diagram.UpdatePipeline()
    if diagram.GetDataInformation().GetNumberOfCells():
        simple.SaveData(str(folder / f"{name}.pvtu"), proxy=diagram)
