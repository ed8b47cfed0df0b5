"""Save a diagram for each step of a time series, and count the pairs.

mpiexec -n 4 pvbatch time_series.py step_*.vti [--array NAME] [--superlevel] [-o FOLDER]
"""

import argparse
from pathlib import Path

from paraview import simple

from common import choose_array, diagram_writer, load_filter, require_result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", help="one for each step, or one that holds them all")
    parser.add_argument("--array", help="the scalar field (default: ParaView's choice)")
    parser.add_argument("--superlevel", action="store_true", help="sweep from high values to low")
    parser.add_argument("--min-persistence", type=float, default=0)
    parser.add_argument("-o", "--output", type=Path, default=Path("diagrams"))
    arguments = parser.parse_args()

    series = simple.OpenDataFile(arguments.files)
    times = list(series.TimestepValues) or [0.0]
    series.UpdatePipeline(times[0])
    diagram = load_filter()(series, MinimumPersistence=arguments.min_persistence)
    diagram.SuperlevelSets = int(arguments.superlevel)
    choose_array(diagram, source=series, name=arguments.array)
    arguments.output.mkdir(parents=True, exist_ok=True)
    for step, time in enumerate(times):
        require_result(diagram, time)
        print(f"time {time:g}: {diagram.GetDataInformation().GetNumberOfPoints() // 2:,} pairs")
        diagram_writer(str(arguments.output / f"step{step}.pvtu"), diagram).UpdatePipeline(time)


if __name__ == "__main__":
    main()
