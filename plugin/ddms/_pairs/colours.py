"""The colour of each dimension, chosen to be distinct with any kind of colour vision.

xml/ddms.xml has the same colours.
"""

import numpy as np

from ddms_kernels.arrays import Array

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7")


def rgb_of(dimensions: Array) -> Array:
    """Return the colours of these dimensions, as uint8 [row, (red, green, blue)]."""
    return np.array([[*bytes.fromhex(colour[1:])] for colour in COLOURS], np.uint8)[dimensions]
