"""A colour for each dimension, told apart with any colour vision. xml/ddms.xml has them too."""

import numpy as np

from ddms_kernels.arrays import Array

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7")


def rgb_of(dimensions: Array) -> Array:
    return np.array([[*bytes.fromhex(colour[1:])] for colour in COLOURS], np.uint8)[dimensions]
