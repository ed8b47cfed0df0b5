"""This module warns of what an output file lacks of its input's geometry and units.

A writer states what its file holds, and that is compared with the input. So there is a warning
exactly if something is lost, whatever the two formats are.
"""

from typing import NamedTuple

import numpy as np

from ddms._files.volumes.volume import SLACK, Orientation, Volume
from ddms._input.affine import Affine
from ddms._input.description import Space


class Kept(NamedTuple):
    """A writer states in this record what its file holds of the input's description."""

    # `geometry` has the form of `Orientation.geometry`, and is in the input's units.
    geometry: Affine
    space: Space = Space()
    has_value_unit: bool = False
    has_control_points: bool = False


def warn_of_losses(volume: Volume, kept: Kept, better: str = ".nc") -> None:
    """Warn of all that the input's description has and the file has not.

    `better` is the suffix of the format that the warning recommends.
    """
    described, orientation = volume.description, volume.orientation
    if orientation.affine:
        lost = misplaced(orientation, kept.geometry)
    else:
        lost = ["coordinates, which are not evenly spaced (it has the indices)"]
        better = ".nc"
    space, used = described.space, _world_axes_in_use(orientation)
    if units := {
        space.units[world_axis]
        for world_axis in used
        if space.units[world_axis] != kept.space.units[world_axis]
    } - {""}:
        lost.append(f"units of the coordinates ({', '.join(sorted(units))})")
    if (space.crs or (described.cf and described.cf.grid_mapping)) and not kept.space.crs:
        lost.append("CRS")
    if space.anatomy and not space.is_anatomy_assumed and not kept.space.anatomy:
        lost.append(f"anatomical directions ({space.anatomy})")
    if volume.value_unit and not kept.has_value_unit:
        lost.append(f"unit of the values ({volume.value_unit})")
    if lost:
        listed = " and ".join(filter(None, (", ".join(lost[:-1]), lost[-1])))
        volume.warn(f"cannot hold the input's {listed}. A {better} file can")
    if not kept.has_control_points:
        warn_of_control_points(volume)


def warn_of_control_points(volume: Volume) -> None:
    """Warn that the file loses the input's ground control points, if the input has any."""
    if volume.description.georeference and volume.description.georeference.control_points:
        volume.warn("cannot hold the input's control points. A .tif file can")


def misplaced(orientation: Orientation, kept: Affine) -> list[str]:
    """Return those of "origin", "spacing" and "direction" in which `kept` is not the input's.

    A difference counts if it moves any point by more than `SLACK` times the shortest side of a
    cell.
    """
    (origin, steps), spans = orientation.geometry(), np.subtract(orientation.shape, 1)
    lengths, kept_lengths = (np.linalg.norm(each, axis=1) for each in (steps, kept.steps))
    turned = kept.steps * (lengths / np.where(kept_lengths > 0, kept_lengths, 1))[:, None]
    errors = {
        "origin": np.abs(kept.origin - origin),
        "spacing": np.abs(kept_lengths - lengths) * spans,
        "direction": np.abs(turned - steps) * spans[:, None],
    }
    cell = min(orientation.spacing()[spans > 0], default=1)
    return [name for name, error in errors.items() if error.max() > SLACK * cell]


def _world_axes_in_use(orientation: Orientation) -> list[int]:
    """Return the world axes along which some point may have a coordinate other than 0."""
    if not orientation.affine:
        return [0, 1, 2]
    origin, steps = orientation.geometry()
    return np.flatnonzero(
        (origin != 0) | steps[np.greater(orientation.shape, 1)].any(axis=0)
    ).tolist()
