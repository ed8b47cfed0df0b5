"""Count and measure the features of a field, and save their labels and their table.

mpiexec -n 4 pvbatch regions.py viscous_fingers.vti --superlevel
"""

import argparse

from paraview import servermanager, simple

from common import choose_array, diagram_writer, load_filter, open_field


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", help="an image (default: a Wavelet)")
    parser.add_argument("--array", help="the scalar field (default: ParaView's choice)")
    parser.add_argument("--share", type=float, default=0.1, help="the threshold, of the range")
    parser.add_argument("--superlevel", action="store_true", help="regions of maxima")
    arguments = parser.parse_args()

    segmentation, source = load_filter("DDMSSegmentation"), open_field(arguments.file)
    source.UpdatePipeline()
    regions = segmentation(source, MinimumPersistence=arguments.share, RelativePersistence=1)
    regions.SuperlevelSets, regions.Gather = int(arguments.superlevel), 1
    choose_array(regions, source, arguments.array)
    diagram_writer("labels.pvti", regions).UpdatePipeline()
    simple.SaveData("regions.csv", proxy=simple.OutputPort(regions, 1), Precision=17)

    table = servermanager.Fetch(regions, idx=1)
    print(f"{table.GetNumberOfRows()} regions")
    for row in range(min(table.GetNumberOfRows(), 10)):
        label, lasts, core = (
            table.GetValueByName(row, name).ToDouble()
            for name in ("Label", "Persistence", "CoreVolume")
        )
        print(f"label {label:.0f}: persistence {lasts:.3g}, volume of the core {core:.3g}")


if __name__ == "__main__":
    main()
