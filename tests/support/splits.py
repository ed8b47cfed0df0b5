"""Random ways for ranks to hold a grid."""

import numpy as np


def split(shape, ranks, random):
    """(low, high) for each rank: boxes that meet in a T, and may be one point thick or empty."""
    boxes = [(np.zeros(len(shape), int), np.array(shape))]
    while len(boxes) < ranks:
        low, high = boxes.pop(random.integers(len(boxes)))
        along = np.arange(len(shape)) == random.integers(len(shape))
        cut = random.integers(low, high + 1)
        boxes += [(low, np.where(along, cut, high)), (np.where(along, cut, low), high)]
    return boxes


def with_ghosts(box, layers, shape):
    low, high = box
    if (high <= low).any():
        return box
    return np.maximum(low - layers, 0), np.minimum(high + layers, shape)


def index(box):
    return tuple(map(slice, *box))
