"""The paper's pipeline: read or make a field, resample it, compute its diagram, and save that.

mpiexec -n 4 pvbatch pipeline.py                          # a Wavelet
mpiexec -n 4 pvbatch pipeline.py field.vti --size 256 -o diagram.pvtu
    xvfb-run pvbatch pipeline.py --screenshot diagram.png     # drawing needs a display
"""

import argparse
import time

from paraview import simple

from common import (
    choose_array,
    diagram_writer,
    load_filter,
    open_field,
    require_result,
    save_screenshot,
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", help="anything that ParaView opens (default: a Wavelet)")
    parser.add_argument("--array", help="the scalar field (default: ParaView's choice)")
    parser.add_argument(
        "--size", type=int, nargs="+", metavar="N", help="resample to N or NX NY NZ"
    )
    parser.add_argument("--superlevel", action="store_true", help="sweep from high values to low")
    parser.add_argument("-o", "--output", default="diagram.pvtu", help="default: %(default)s")
    parser.add_argument("--screenshot", metavar="PNG", help="also draw the diagram")
    arguments = parser.parse_args()
    if arguments.size and len(arguments.size) not in (1, 3):
        parser.error("--size takes one number or three")

    persistence_diagram = load_filter()
    source = open_field(arguments.file)
    if arguments.size:
        size = arguments.size * (3 // len(arguments.size))
        source = simple.ResampleToImage(Input=source, SamplingDimensions=size)
    source.UpdatePipeline()

    diagram = persistence_diagram(source, SuperlevelSets=int(arguments.superlevel))
    choose_array(diagram, source, arguments.array)
    began = time.perf_counter()
    require_result(diagram)
    seconds = time.perf_counter() - began
    diagram_writer(arguments.output, diagram).UpdatePipeline()
    pairs = diagram.GetDataInformation().GetNumberOfPoints() // 2
    print(f"{pairs:,} pairs, essential classes included, in {seconds:.2f} s: {arguments.output}")

    if arguments.screenshot:
        view = simple.CreateView("DDMSPlotView")
        simple.Show(simple.OutputPort(diagram, 2), view)
        save_screenshot(arguments.screenshot, view)


if __name__ == "__main__":
    main()
