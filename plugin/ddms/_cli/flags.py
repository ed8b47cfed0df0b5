"""This module defines the flags of the subcommands that read a field, and interprets them."""

import argparse
import contextlib
import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ddms._analyses.analysis import Analysis
from ddms._files.fields.stored import Reading
from ddms._options import DEFAULTS, OFFERS, Options, Selection, as_option


def add_analysis(
    parser: argparse.ArgumentParser, analysis: Analysis[Any], formats: str
) -> Callable[..., Any]:
    """Add the flags of a subcommand that runs an analysis, whose output has one of these formats.

    Returns a function that adds further flags to the group of the analysis's options.
    """
    _add_job(parser, formats)
    _add_field(parser)
    add = parser.add_argument_group(f"the {analysis.name}").add_argument
    for name in analysis.options:
        if name in OFFERS:
            add(f"--{name.replace('_', '-')}", help=OFFERS[name].help, **_form_of(name))
        elif name == "min_persistence":
            default, text = None if analysis.needs_threshold else (0, 0), "%% of the range"
            add("--min-persistence", type=_threshold, default=default, metavar="P|P%", help=text)
        elif name == "strongest":
            add("--strongest", type=int, metavar="N", help="keep the N most persistent pairs")
        elif name == "periodic":
            add("--periodic", type=_axes, default="", metavar="AXES", help="that wrap, such as xz")
        elif name == "dimensions":
            add("--dimensions", type=_integers, metavar="D,D", help="such as 0,2 (default: all)")
    if analysis.takes_order:
        add("--order", metavar="NAME", help="the array that orders the points (TTK's offset field)")
    if analysis.measures:
        text = "an array whose statistics the table gets. Give it once for each array"
        add("--measure", action="append", default=[], metavar="NAME", help=text)
    return add


def _form_of(option: str) -> dict[str, Any]:
    """Return the keywords of `add_argument` for a switch, a choice or a whole number."""
    default, choices = DEFAULTS[option], OFFERS[option].choices
    if isinstance(default, bool):
        return {
            "action": argparse.BooleanOptionalAction if default else "store_true",
            "default": default,
        }
    if choices:
        return {
            "type": functools.partial(as_option, option),
            "choices": choices,
            "default": default,
        }
    return {"type": int, "default": default, "metavar": "N"}


def _add_job(parser: argparse.ArgumentParser, formats: str) -> None:
    """Add the flags for the input, the output, the threads and ranks, and what is printed."""
    add = parser.add_argument
    add("input", type=Path, metavar="INPUT")
    add("-o", "--output", type=Path, required=True, help=formats)
    add("--threads", type=int, metavar="N", help="on each rank (default: its share of the cores)")
    add("--alone", action="store_true", help="under mpiexec or srun: each process has its own job")
    add("--timings", action="store_true", help="give the time of each stage")
    add("-q", "--quiet", action="store_true", help="print errors and warnings only")


def _add_field(parser: argparse.ArgumentParser) -> None:
    """Add the flags that choose the field within its file, and those that describe a raw file."""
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
    add("--shape", type=_integers, metavar="NXxNYxNZ", help="x, which varies fastest, first")
    add("--dtype", metavar="TYPE", help="such as uint8, int16 or float32")
    add("--big-endian", action="store_true")
    add("--header-bytes", type=int, default=0, metavar="N", help="to skip before the values")


def options_in(arguments: argparse.Namespace, analysis: Analysis[Any]) -> Options:
    """Return the options that the flags ask for. Raise ValueError if a threshold is lacking."""
    given = {name: value for name, value in vars(arguments).items() if name in analysis.options}
    has_none = arguments.min_persistence is None and arguments.strongest is None
    if has_none and not given.get("drop_zero_persistence"):
        raise ValueError(
            "give a threshold, as in --min-persistence 10, --min-persistence 5% or --strongest 20"
        )
    given["min_persistence"], given["min_persistence_share"] = arguments.min_persistence or (0, 0)
    return Options(**given)


def reading_in(arguments: argparse.Namespace) -> Reading:
    """Return what the flags say about which field to read from the input, and how."""
    selection = Selection(
        array=arguments.array,
        association="cells" if arguments.cells else None,
        component=arguments.component,
        order_array=getattr(arguments, "order", None),
        mask_array=arguments.mask,
        measured=tuple(dict.fromkeys(getattr(arguments, "measure", ()))),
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


def _integers(text: str) -> tuple[int, ...]:
    """Parse whole numbers that are joined by x, commas or spaces, such as 512x512x373 or 0,2."""
    if not re.fullmatch(r"\d+([x, ]\d+)*", text := text.lower().strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not whole numbers, joined by x or commas")
    return tuple(map(int, re.findall(r"\d+", text)))


def _axes(text: str) -> tuple[bool, ...]:
    """Parse letters of axes, such as xz, into a boolean for each of z, y and x, in that order."""
    if not re.fullmatch(r"[xyz, ]*", text.lower()):
        raise argparse.ArgumentTypeError(f"{text!r} is not some of the letters x, y and z")
    return tuple(axis in text.lower() for axis in "zyx")


def _number(text: str) -> float:
    """Parse a number. An integer stays an int, since a double cannot hold all 64-bit values."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")


def _threshold(text: str) -> tuple[float, float]:
    """Parse P or P% into (absolute persistence, share of the range). The unused one is 0."""
    return (0, _number(text[:-1]) / 100) if text.endswith("%") else (_number(text), 0)


def _component(text: str) -> int | str:
    """Parse a component's number into an int, and a word such as magnitude into lower case."""
    return int(text) if text.isdigit() else text.lower()
