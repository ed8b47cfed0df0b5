"""Reading contiguous values in C order: plain, compressed, as text, or spread over files."""

import functools
import io
import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np

from ddms._errors import Damaged
from ddms._files.fields.stored import Index, PartReader
from ddms._parallel.memory import require_memory
from ddms_kernels.arrays import Array

Shape = tuple[int, ...]
_VALUES_AT_ONCE = 2**20
_MOST_PADDING = 2**12  # Up to this many blank bytes after the values count as padding.


def mapped(
    path: Path, offset: int, shape: Shape, dtype: Any, warnings: set[str] | None = None
) -> Array:
    """Return a read-only memory map of the values that start `offset` bytes into the file.

    A negative offset means that the values end with the file. Raises `Damaged` if the file is too
    short. If more than padding follows the values, a warning is added to `warnings`, if given.
    """
    size, needed = path.stat().st_size, math.prod(shape) * np.dtype(dtype).itemsize
    offset = max(size - needed, 0) if offset < 0 else offset
    if offset + needed > size:
        raise Damaged(path, f"it ends early: it has {size:,} of {offset + needed:,} bytes")
    with path.open("rb") as file:
        file.seek(offset + needed)
        rest = size - offset - needed
        is_padding = rest <= _MOST_PADDING and not file.read().strip(b"\0 \r\n\x1a")
    if warnings is not None and not is_padding:
        warnings.add(f"{path.name} has {rest:,} bytes after the values that its header describes")
    return np.asarray(np.memmap(path, dtype, "r", offset, shape))


def streamed(open_stream: Callable[[], Any], skip: int, shape: Shape, dtype: Any) -> PartReader:
    """Return a sequential reader of the values that follow the first `skip` bytes of a stream.

    Each read opens the stream and reads it to the end, where its checksum is. Only the wanted part
    is kept in memory.
    """
    axis = next(a for a in range(len(shape)) if math.prod(shape[a + 1 :]) <= _VALUES_AT_ONCE)
    inner, width = shape[axis + 1 :], np.dtype(dtype).itemsize
    step = _VALUES_AT_ONCE // math.prod(inner)

    def read(index: Index) -> Array:
        lengths, rows = [i.stop - i.start for i in index], index[axis]
        require_memory(math.prod(lengths) * width, "the decompressed values")
        part = np.empty(lengths, dtype)
        with open_stream() as stream:
            _exactly(stream, skip)
            for outer in np.ndindex(shape[:axis]):
                at = tuple(o - i.start for o, i in zip(outer, index, strict=False))
                is_wanted = all(0 <= a < n for a, n in zip(at, lengths, strict=False))
                for start in range(0, shape[axis], step):
                    count = min(step, shape[axis] - start)
                    data = _exactly(stream, count * math.prod(inner) * width)
                    low, high = max(start, rows.start), min(start + count, rows.stop)
                    if is_wanted and low < high:
                        batch = np.frombuffer(data, dtype).reshape(count, *inner)
                        kept = batch[(slice(low - start, high - start), *index[axis + 1 :])]
                        part[at][low - rows.start : high - rows.start] = kept
            while stream.read(2**20):
                pass
        return part

    return PartReader(shape, read, is_sequential=True)


def _exactly(stream: IO[bytes], count: int) -> bytes:
    """Read `count` bytes, or raise EOFError if the stream has fewer."""
    if len(data := stream.read(count)) < count:
        raise EOFError("its compressed data ends early")
    return data


class Inflated(io.RawIOBase):
    """This stream decompresses zlib or gzip data from a file's current position.

    Closing the stream closes the file.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._zlib = file, zlib.decompressobj(zlib.MAX_WBITS | 32)

    def read(self, size: int = -1) -> bytes:
        data = bytearray()
        while len(data) < size and not self._zlib.eof:
            packed = self._zlib.unconsumed_tail or self._file.read(2**16)
            data += (more := self._zlib.decompress(packed, size - len(data)))
            if not packed and not more:
                raise EOFError("its compressed data ends early")
        return bytes(data)

    def close(self) -> None:
        self._file.close()


def from_text(text: bytes, shape: Shape, dtype: Any) -> Array:
    """Parse numbers that are separated by white space or commas into an array of this shape."""
    words = text.replace(b",", b" ").rstrip(b"\x1a").split()
    if len(words) != math.prod(shape):
        raise ValueError(f"it has {len(words):,} numbers for {math.prod(shape):,} points")
    try:
        return np.array(words).astype(dtype).reshape(shape)
    except ValueError:  # Integers may be written as 3.0 or 1e+18.
        numbers = np.array(words).astype(np.float64).reshape(shape)
        if not np.array_equal(numbers, integers := numbers.astype(dtype)):
            raise
        return integers


def stacked(shape: Shape, count: int, layer: Callable[[int], Array | PartReader]) -> PartReader:
    """Return a reader of an array that is stored as `count` equal layers, such as pages or files.

    `layer` opens the layer with a given number. Only the layers that a part needs are read, each of
    them whole, and the last one is cached.
    """
    leading = next(a for a in range(len(shape) + 1) if math.prod(shape[:a]) % count == 0)
    thickness, inner = math.prod(shape[:leading]) // count, shape[leading:]

    @functools.lru_cache(1)
    def planes_of(number: int) -> Array:
        source = layer(number)
        return source[tuple(slice(0, n) for n in source.shape)].reshape(thickness, *inner)

    def read(index: Index) -> Array:
        planes = np.arange(thickness * count, dtype=np.int64).reshape(shape[:leading])[
            index[:leading]
        ]
        parts = [
            np.asanyarray(planes_of(plane // thickness)[plane % thickness][index[leading:]]).copy()
            for plane in planes.ravel().tolist()
        ]
        stack = np.ma.stack if any(map(np.ma.isMaskedArray, parts)) else np.stack
        return stack(parts).reshape(*planes.shape, *parts[0].shape)

    return PartReader(shape, read, (1,) * leading + inner)


def numbered(pattern: str, first: int, last: int, step: int) -> list[str]:
    """Return the file names that a printf pattern gives for `first` to `last`, inclusive.

    The headers of NRRD and MetaImage name their data files in this way.
    """
    numbers = range(first, last + (1 if step > 0 else -1), step)
    require_memory(100 * len(numbers), "the names of the data files")
    return [pattern % number for number in numbers]


def in_files(
    shape: Shape, paths: list[Path], read: Callable[[Path, Shape], Array | PartReader]
) -> Array | PartReader:
    """Open an array whose values are spread evenly over the data files at `paths`.

    `read` opens one file, given its path and the shape of its share.
    """
    if len(paths) == 1:
        return read(paths[0], shape)
    if not paths or math.prod(shape) % len(paths):
        raise ValueError(f"{len(paths)} files cannot hold the shape {shape}")
    share = (math.prod(shape) // len(paths),)
    return stacked(shape, len(paths), lambda number: read(paths[number], share))
