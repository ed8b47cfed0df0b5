"""The bottleneck distance between two saved diagrams, by GUDHI. It needs no ParaView.

python bottleneck.py before.npz after.npz
"""

import argparse

import gudhi
import numpy as np

import ddms


def upwards(diagram: ddms.Diagram, dimension: int) -> np.ndarray:
    """GUDHI expects birth <= death. A superlevel diagram is negated, which keeps distances."""
    intervals = diagram.intervals(dimension)
    return -intervals if (intervals[:, 1] < intervals[:, 0]).any() else intervals


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("diagrams", nargs=2, help="two files, swept the same way")
    first, second = map(ddms.load, parser.parse_args().diagrams)
    for dimension in np.union1d(first.dimension, second.dimension).tolist():
        distance = gudhi.bottleneck_distance(upwards(first, dimension), upwards(second, dimension))
        print(f"dimension {dimension}: {distance:.6g}")
