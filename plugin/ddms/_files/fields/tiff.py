"""Reading all kinds of TIFF through tifffile. What only GDAL can interpret goes on to `geotiff`.

A *series* is tifffile's term for the pages that make up one array.
"""

import contextlib
import functools
import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ddms._errors import Unreadable
from ddms._files.fields.contiguous import mapped, stacked
from ddms._files.fields.stored import UNAPPLIED_ALPHA, PartReader, Reading, StoredArray
from ddms._files.fields.tiff_geometry import placed
from ddms._parallel.memory import require_memory
from ddms_kernels.arrays import Array

_AXES = {"X": "x", "Y": "y", "Z": "z", "T": "t", "C": "c", "S": "c", "E": "c"}
_LARGE_PAGE = 2**25  # A page with more values than this is read by its TIFF tiles or strips.
_NAME = "Tiff Scalars"
# These tags hold GeoTIFF's scale, tie points, matrix and keys, and GDAL's metadata, nodata value
# and RPCs.
_TAGS_OF_GDAL = (33550, 33922, 34264, 34735, 42112, 42113, 50844)
# A message of tifffile's that matches this tells of lost data, unless it matches _HARMLESS too.
_LOSS = re.compile(r"series|missing|MMStack|incompletely|offset|reshape")
# These messages are about stale shapes in a description, which tifffile rightly ignores, and about
# tags that only describe the image.
_HARMLESS = re.compile(r"match page shape|TiffTag (269|271|272|305|306|315|316|[3-6]\d{4}) ")


def read(path: Path, reading: Reading) -> list[StoredArray]:
    """Return an array for each series of images, named by its number if there are several."""
    with _losses_raise(), tifffile.TiffFile(path) as file:
        if not len(file.pages):  # This follows the links from each page to the next.
            raise ValueError("it has no pages")
        series = [each for each in file.series if _is_image(each.keyframe)] or file.series
        arrays = [placed(_stored(each), file, each) for each in series]
        if len(series) > 1 and series[0].kind in ("shaped", "generic"):
            arrays = _as_one_stack(series, arrays) or arrays
        if _needs_gdal(path, file, series[0]):
            arrays[0] = _through_gdal(arrays[0], path, series[0].keyframe, reading)
        elif series[0].keyframe.extrasamples[-1:] in ((1,), (2,)):
            arrays[0] = _warning_of_alpha(arrays[0], reading)
    if len(arrays) == 1:
        return arrays
    if reading.selection.array is None and series[0].kind == "generic":
        shapes = ", ".join(f"'{n}' {each.shape}" for n, each in enumerate(arrays[:20]))
        raise Unreadable(path, f"its pages differ in size or type. Choose with --array: {shapes}")
    return [replace(each, name=str(number)) for number, each in enumerate(arrays)]


def _is_image(page: Any) -> bool:
    """Return whether a page is an image proper, and not an overview or a mask."""
    return not page.is_reduced and not page.is_mask


def _needs_gdal(path: Path, file: Any, series: Any) -> bool:
    """Return whether a series has what only GDAL interprets: tags, masks, sidecars or sparse data.

    The series must start at the first page, which is the only one that GDAL sees.
    """
    page = series.keyframe
    beside = [path.with_name(path.name + end) for end in (".msk", ".aux.xml")]
    beside += [path.with_suffix(end) for end in (".tfw", ".tifw", ".wld")]
    has_mask = any(each.keyframe.is_mask for each in file.series)
    is_sparse = len(series.pages) == 1 and not all(page.databytecounts)
    has_tags = any(tag in page.tags for tag in _TAGS_OF_GDAL)
    return page.index == 0 and (has_tags or has_mask or is_sparse or any(map(Path.exists, beside)))


def _through_gdal(stored: StoredArray, path: Path, page: Any, reading: Reading) -> StoredArray:
    """Return the array as GDAL interprets it. Raises `Unreadable` if rasterio is missing."""
    try:
        from ddms._files.fields.geotiff import as_gdal_reads_it
    except ImportError as error:
        fault = f"it is GeoTIFF, or has GDAL's mask or metadata: pip install rasterio ({error})"
        raise Unreadable(path, fault) from None
    _require_whole(page)
    is_stack = stored.shape != page.shape or stored.axes not in ("yx", "yxc", "cyx")
    return as_gdal_reads_it(stored, path, is_stack, reading)


def _warning_of_alpha(stored: StoredArray, reading: Reading) -> StoredArray:
    """Return the same array, which when opened warns that its alpha channel masks nothing."""

    def open_() -> Array | PartReader:
        last = stored.shape[stored.axes.rindex("c")] - 1 if "c" in stored.axes else None
        if reading.selection.use_blanking and reading.selection.component != last:
            reading.warnings.add(UNAPPLIED_ALPHA)
        return stored.open()

    return replace(stored, open=open_)


def _stored(series: Any) -> StoredArray:
    """Return the array of a series, which is memory-mapped if its values are stored plainly."""
    shape, key = tuple(series.shape), series.keyframe
    if key.dtype is None:
        raise ValueError(f"samples of {key.bitspersample} bits in this format are not known")
    axes = "".join(_AXES.get(axis, "?") for axis in series.axes)
    if "z" not in axes and sum(map(series.axes.count, "IQ")) == axes.count("?") == 1:
        axes = axes.replace("?", "z")
    if series.dataoffset is not None and series.transform is None:
        where = Path(key.parent.filehandle.path), series.dataoffset
        dtype = series.dtype.newbyteorder(key.parent.byteorder)
        open_: Any = functools.partial(mapped, *where, shape, dtype)
    else:
        open_ = functools.partial(_decoded, series, list(series.pages))
    is_top_down = key.tags.valueof("Orientation", 1) == 1
    return StoredArray(_NAME, shape, axes, open_, flipped="" if is_top_down else "y")


def _as_one_stack(series: list[Any], arrays: list[StoredArray]) -> list[StoredArray]:
    """Return a list of one array that stacks all series along z, or [] if they do not match.

    Slices that were appended to a file one call at a time each make a series of their own.
    """
    key, axes = series[0].keyframe, arrays[0].axes.removeprefix("z")
    for each, stored in zip(series, arrays, strict=True):
        if (each.keyframe.shape, each.dtype) != (key.shape, key.dtype) or (
            stored.axes.removeprefix("z") != axes or len(axes) != key.ndim or each.is_truncated
        ):
            return []
    pages = sorted((page for each in series for page in each.pages), key=lambda page: page.index)
    shape = (len(pages), *key.shape)
    parts = stacked(shape, len(pages), lambda number: _page(pages[number]))
    return [replace(arrays[0], shape=shape, axes="z" + axes, open=lambda: parts)]


def _decoded(series: Any, pages: list[Any]) -> PartReader:
    """Return a reader that decodes a series by pages, or by smaller parts of large pages."""
    if any(page is None for page in pages):
        raise ValueError("some of its pages are missing")
    transform, key = series.transform or np.asarray, series.keyframe
    if key.size <= _LARGE_PAGE or len(key.dataoffsets) == 1:
        return stacked(series.shape, len(pages), lambda number: transform(_page(pages[number])))
    import zarr

    for page in pages:
        _require_whole(page)
    with _opened(key):
        tiles = zarr.open(series.aszarr(level=0), mode="r")
    return PartReader(series.shape, lambda index: transform(tiles[index]), tuple(tiles.chunks))


def _page(page: Any) -> Array:
    """Decode one whole page."""
    _require_whole(page)
    require_memory(page.keyframe.nbytes, "the values of one page")
    with _losses_raise(), _opened(page):
        return np.asarray(page.asarray(maxworkers=1))


def _require_whole(page: Any) -> None:
    """Raise EOFError if a page's data runs past the file's end. Some codecs would make it up."""
    ends = (a + n for a, n in zip(page.dataoffsets, page.databytecounts, strict=True))
    if max(ends) > page.parent.filehandle.size:
        raise EOFError("it ends early")


@contextlib.contextmanager
def _opened(page: Any) -> Iterator[None]:
    """Keep a page's file open within the context only, since there may be thousands of files."""
    page.parent.filehandle.open()
    with contextlib.closing(page.parent.filehandle):
        yield


@contextlib.contextmanager
def _losses_raise() -> Iterator[None]:
    """Raise ValueError on leaving the context if tifffile has logged a loss of data in it.

    Where tifffile drops pages or fills in zeros, it only logs that. Its log is silenced meanwhile.
    """
    losses = []

    def note(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        is_loss = record.levelno >= logging.ERROR or _LOSS.search(message)
        if is_loss and not _HARMLESS.search(message):
            losses.append(re.sub(r"^<.*?> ", "", message))
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(note)
    try:
        yield
    finally:
        logger.removeFilter(note)
    if losses:
        raise ValueError(losses[0])
