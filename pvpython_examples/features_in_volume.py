"""Show where the most persistent features are, inside the volume.

pvbatch features_in_volume.py [FILE] [--share 0.1] [-o features.png]
"""

import argparse

from paraview import simple

from common import colour_by_dimension, load_filter, open_field, require_result, save_screenshot


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", help="default: a Wavelet")
    parser.add_argument("--share", type=float, default=0.1, help="of the range: the least to show")
    parser.add_argument("-o", "--output", default="features.png")
    arguments = parser.parse_args()

    source = open_field(arguments.file)
    source.UpdatePipeline()
    pairs = load_filter()(
        source, EmbedinDomain=1, MinimumPersistence=arguments.share, RelativePersistence=1
    )
    require_result(pairs)
    print(f"{pairs.GetDataInformation().GetNumberOfCells()} features")

    # Nothing is translucent or rendered as tubes: on several ranks, ParaView 5.11 may lose those.
    view = simple.CreateView("RenderView")
    simple.Show(source, view, Representation="Outline")
    field = list(pairs.ScalarField)
    if field[0] == "POINTS":  # A contour at the middle of the range, to place the features by.
        middle = sum(source.PointData[field[1]].GetRange()) / 2
        contour = simple.Contour(source, ContourBy=field, Isosurfaces=[middle], ComputeScalars=0)
        simple.Show(contour, view, Representation="Wireframe", AmbientColor=[0.5] * 3)
    display = simple.Show(pairs, view, LineWidth=4)
    colour_by_dimension(display, view)
    view.CameraPosition, view.CameraViewUp = [3, -4, 2], [0, 0, 1]
    simple.ResetCamera(view)
    save_screenshot(arguments.output, view)


if __name__ == "__main__":
    main()
