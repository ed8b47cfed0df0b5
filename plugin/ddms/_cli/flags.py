"""The flags of the subcommands that read a field, and what they ask for."""

import argparse
import contextlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ddms._files.fields.stored import Reading
from ddms._options import CONSTRUCTIONS, Options, Selection, construction_named


def add_job(parser: argparse.ArgumentParser, formats: str) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="INPUT")
    add("-o", "--output", type=Path, required=True, help=formats)
    add("--threads", type=int, metavar="N", help="on each rank (default: its share of the cores)")
    add("--alone", action="store_true", help="under mpiexec or srun: each process has its own job")
    add("--timings", action="store_true", help="give the time of each stage")
    add("-q", "--quiet", action="store_true", help="print errors and warnings only")


def add_field(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the field").add_argument
    add("--array", metavar="NAME", help="default: the active scalars, or the only array")
    add("--cells", action="store_true", help="take the cell array, if a point array has its name")
    add(
        "--component",
        "--channel",
        type=_component,
        metavar="N|magnitude",
        help="of an array with several, from 0",
    )
    add("--time", type=int, metavar="N", help="the time step, from 0")
    add("--axes", type=str.lower, help="what the stored axes are, slowest first, such as tczyx")
    add("--file-order", action="store_true", help="as nibabel, tifffile or Pillow give it: no flip")
    add("--stored-values", action="store_true", help="without the header's scale and offset")
    add("--mask", metavar="NAME", help="an array that is 0 at the points to leave out")
    add(
        "--fill-value",
        type=_number,
        metavar="V",
        help="leave these points out, as in --fill-value=-1e35",
    )
    add("--no-blanking", action="store_true", help="keep the points that the file calls missing")
    add("--merge-points", action="store_true", help="join the points of a mesh that coincide")

    add = parser.add_argument_group("raw files").add_argument
    add("--shape", type=integers, metavar="NXxNYxNZ", help="x, which varies fastest, first")
    add("--dtype", metavar="TYPE", help="such as uint8, int16 or float32")
    add("--big-endian", action="store_true")
    add("--header-bytes", type=int, default=0, metavar="N", help="to skip before the values")


def add_complex(parser: argparse.ArgumentParser, title: str, threshold: Any) -> Callable[..., Any]:
    """Returns what adds more to their group."""
    add = parser.add_argument_group(title).add_argument
    add(
        "--min-persistence",
        type=_threshold,
        default=threshold,
        metavar="P|P%",
        help="%% of the range",
    )
    add("--periodic", type=_axes, default="", metavar="AXES", help="those that wrap, such as xz")
    add(
        "--construction",
        type=construction_named,
        choices=CONSTRUCTIONS,
        default="freudenthal",
        help="TTK's triangulation (default), or cubes with values on vertices (V) or voxels (T)",
    )
    return add


def add_sweep(add: Callable[..., Any]) -> None:
    add("--superlevel", action="store_true", help="sweep from high values to low ones")
    add("--order", metavar="NAME", help="the array that orders the points (TTK's offset field)")
    add("--drop-zero-persistence", action="store_true", help="drop the pairs of plateaus")


def options_in(arguments: argparse.Namespace) -> Options:
    given = {
        name: value for name, value in vars(arguments).items() if name in Options.__annotations__
    }
    if arguments.min_persistence is None and not given.get("drop_zero_persistence"):
        raise ValueError("give a threshold, as in --min-persistence 10 or --min-persistence 5%")
    given["min_persistence"], given["min_persistence_share"] = arguments.min_persistence or (0, 0)
    return Options(**given)


def reading_in(arguments: argparse.Namespace) -> Reading:
    selection = Selection(
        array=arguments.array,
        association="cells" if arguments.cells else None,
        component=arguments.component,
        order_array=getattr(arguments, "order", None),
        mask_array=arguments.mask,
        fill_value=arguments.fill_value,
        use_blanking=not arguments.no_blanking,
        merges_points=arguments.merge_points,
    )
    return Reading(
        selection,
        time=arguments.time,
        axes=arguments.axes,
        file_order=arguments.file_order,
        stored_values=arguments.stored_values,
        size=arguments.shape,
        dtype=arguments.dtype,
        big_endian=arguments.big_endian,
        header_bytes=arguments.header_bytes,
    )


def integers(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"\d+([x, ]\d+)*", text := text.lower().strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not whole numbers, joined by x or commas")
    return tuple(map(int, re.findall(r"\d+", text)))


def _axes(text: str) -> tuple[bool, ...]:
    if not re.fullmatch(r"[xyz, ]*", text.lower()):
        raise argparse.ArgumentTypeError(f"{text!r} is not some of the letters x, y and z")
    return tuple(axis in text.lower() for axis in "zyx")


def _number(text: str) -> float:
    """An integer stays one, since a double cannot hold all 64-bit values."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")


def _threshold(text: str) -> tuple[float, float]:
    return (0, _number(text[:-1]) / 100) if text.endswith("%") else (_number(text), 0)


def _component(text: str) -> int | str:
    return int(text) if text.isdigit() else text.lower()
