"""NumPy's format. Each rank writes its own run of the file."""

import io
import os
from pathlib import Path

import numpy as np

from ddms._files.atomic import replacing_together
from ddms._files.volumes.volume import Volume
from ddms._parallel.runtime import Runtime

_BYTES_AT_ONCE = 2**24


def write(runtime: Runtime, volume: Volume, path: Path) -> None:
    """Collective."""
    array, header = volume.array, io.BytesIO()
    facts = {"descr": array.dtype.str, "fortran_order": False, "shape": volume.shape}
    np.lib.format.write_array_header_1_0(header, facts)
    data = array.reshape(-1).view(np.uint8)
    with replacing_together(runtime.team, path) as draft:
        if runtime.team.rank == 0:
            draft.write_bytes(header.getvalue())
        runtime.team.agree()
        with draft.open("r+b") as file:
            file.seek(header.tell() + volume.rows.start * (len(data) // (len(array) or 1)))
            for start in range(0, len(data), _BYTES_AT_ONCE):
                runtime.pause()
                file.write(data[start : start + _BYTES_AT_ONCE].data)
            file.flush()
            os.fsync(file.fileno())
