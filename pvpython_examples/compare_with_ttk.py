"""Run TTK's filter and ours on one field, and compare their pairs and their times.

    pvpython compare_with_ttk.py [FILE] [--size N]

It needs a ParaView with TTK's plugin, such as Kitware's binaries. Without one, give --saved, an
output that TTK wrote elsewhere for the same field.
"""

import argparse
import time
from collections import Counter
from typing import Any

from paraview import servermanager, simple
from vtkmodules.util.numpy_support import vtk_to_numpy

from common import load_filter, load_ttk, open_field, require_result


def timed(name: str, diagram: Any) -> Any:
    began = time.perf_counter()
    require_result(diagram)
    print(f"{name}: {time.perf_counter() - began:.3f} s")
    return diagram


def pairs_of(diagram: Any) -> Counter[tuple[int, ...]]:
    """By dimension and vertex ids. Their order and the diagonals do not count."""
    grid = servermanager.Fetch(diagram)
    ids = vtk_to_numpy(grid.GetPointData().GetArray("ttkVertexScalarField"))
    ends = ids[vtk_to_numpy(grid.GetCells().GetConnectivityArray())].reshape(-1, 2)
    dimensions = vtk_to_numpy(grid.GetCellData().GetArray("PairType"))
    rows = zip(dimensions.tolist(), *ends.T.tolist(), strict=True)
    return Counter(row for row in rows if row[0] >= 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", help="default: a Wavelet")
    parser.add_argument("--size", type=int, help="resample to this many points along each axis")
    parser.add_argument("--saved", metavar="VTU", help="TTK's output, in place of running TTK")
    arguments = parser.parse_args()
    ttk = None if arguments.saved else load_ttk()
    if not (ttk or arguments.saved):
        print("This ParaView has no TTK plugin: nothing was compared.")
        return

    source = open_field(arguments.file)
    if arguments.size:
        source = simple.ResampleToImage(source, SamplingDimensions=[arguments.size] * 3)
    source.UpdatePipeline()
    require_result(load_filter()(simple.Wavelet()))  # Loads the kernels, outside the timing.
    ours = timed("ddms", load_filter()(source, UseBlanking=0))  # TTK ignores blanking.
    if ttk:
        theirs = timed("TTK", ttk(source, ScalarField=list(ours.ScalarField)))
    else:
        theirs = simple.OpenDataFile(arguments.saved)
        theirs.UpdatePipeline()
        if not theirs.GetDataInformation().GetNumberOfCells():
            raise RuntimeError(f"ParaView reads {arguments.saved} as empty: see `ddms doctor`")

    our_pairs, their_pairs = pairs_of(ours), pairs_of(theirs)
    if our_pairs != their_pairs:
        raise RuntimeError(
            f"{(our_pairs - their_pairs).total():,} pairs only from ddms, "
            f"{(their_pairs - our_pairs).total():,} only from TTK"
        )
    print(f"the same {our_pairs.total():,} pairs")


if __name__ == "__main__":
    main()
