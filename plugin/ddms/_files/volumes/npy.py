"""This module writes NumPy's .npy, which holds only the array.

Each rank writes its own *run*, the contiguous bytes of its rows.
"""

import io
import os
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ddms._files.atomic import replacing_together
from ddms._files.volumes import missing
from ddms._files.volumes.losses import Kept, warn_of_losses
from ddms._files.volumes.volume import Orientation, Volume
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array

_BYTES_AT_ONCE = 2**24


def orient(stored: Orientation, _: Path) -> Orientation:
    """Return the orientation of the array that the input's usual library would give."""
    return stored.as_its_library_gives_it()


def write(runtime: Runtime, volume: Volume) -> None:
    """Collective. Write the file: all ranks at once if they can lock their runs, else in turn."""
    volume, team, orientation = missing.with_nan(runtime, volume), volume.team, volume.orientation
    indices = orientation.upright(np.ones(len(volume.shape)), orientation.flipped)
    warn_of_losses(volume, Kept(indices))
    array, header = volume.array, io.BytesIO()
    facts = {"descr": array.dtype.str, "fortran_order": False, "shape": volume.shape}
    np.lib.format.write_array_header_1_0(header, facts)
    data = array.reshape(-1).view(np.uint8)
    start = header.tell() + volume.rows.start * (len(data) // (len(array) or 1))
    with replacing_together(team, volume.path) as draft:
        if team.rank == 0:
            draft.write_bytes(header.getvalue())
        team.agree()
        # An NFS client writes whole pages from its cache, and so overwrites the ends of other
        # hosts' runs. That is avoided if the run is locked, or if the file is opened after the
        # others have closed it.
        with draft.open("r+b") as file:
            is_safe = team.size == 1 or not len(data) or _lock(file, start, len(data))
            if are_safe := all(team.allgather(is_safe)):
                _write_run(runtime, file, start, data)
        for rank in () if are_safe else range(team.size):
            team.agree()
            if rank == team.rank:
                with draft.open("r+b") as file:
                    _write_run(runtime, file, start, data)


def _lock(file: BinaryIO, start: int, length: int) -> bool:
    """Lock these bytes until the file is closed. Returns False if the system has no such locks."""
    try:
        import fcntl

        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, length, start)
    except (ImportError, OSError):
        return False
    return True


def _write_run(runtime: Runtime, file: BinaryIO, start: int, data: Array) -> None:
    """Write the bytes of `data` at the offset `start`, and force them to the disk."""
    file.seek(start)
    for first in range(0, len(data), _BYTES_AT_ONCE):
        runtime.pause()
        file.write(data[first : first + _BYTES_AT_ONCE].data)
    file.flush()
    os.fsync(file.fileno())
