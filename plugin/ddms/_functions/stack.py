"""The persistence diagrams of many arrays."""

import contextlib
import functools
import inspect
import math
from typing import Any

import numpy as np

from ddms._analyses.diagram import DIAGRAM
from ddms._diagram import Diagram
from ddms._functions.calling import options_in
from ddms._functions.diagram import by_the_short_way, persistence_diagram
from ddms._input.lazy import STORAGE_LOCK
from ddms._parallel.cores import share_cores
from ddms._parallel.runtime import Runtime, Tuning
from ddms._parallel.team import Team
from ddms._session import check_threads

_POINTS_AT_ONCE = 2**17
_OF_THE_SHORT_WAY = set(DIAGRAM.options) - {"periodic"}  # These do not depend on an item's axes.
_KEYWORDS = set(inspect.signature(persistence_diagram).parameters)


def persistence_diagrams(
    stack: Any, *, mask: Any = None, order: Any = None, threads: int | None = None, **options: Any
) -> list[Diagram]:
    """A diagram for each item along the first axis of an array, or of a list, spread over threads.

    Each equals that of `persistence_diagram`, whose keywords this takes, but for those of MPI.

    Args:
        mask: One for each item, along the first axis or in a list. So is `order`.
    """
    if unknown := set(options) - (_KEYWORDS - {"values", "comm", "offset", "shape"}):
        raise TypeError(
            f"persistence_diagrams() got an unexpected keyword argument {min(unknown)!r}"
        )
    check_threads(threads)
    stack, companions = _items_of(stack, "stack"), {"mask": mask, "order": order}
    companions = {
        name: _items_of(given, name) for name, given in companions.items() if given is not None
    }
    for name, given in companions.items():
        if _length(given) != _length(stack):
            raise ValueError(
                f"{name} has {_length(given):,} items, but stack has {_length(stack):,}"
            )
    choices = options_in(DIAGRAM, {name: options[name] for name in _OF_THE_SHORT_WAY & {*options}})
    options["dimensions"] = choices.dimensions  # It may have been an iterator.
    is_plain = not companions and set(options) <= _OF_THE_SHORT_WAY
    threads = threads or share_cores(Team()).threads

    def alone(number: int, its_threads: int) -> Diagram:
        with STORAGE_LOCK:
            item, own = stack[number], {name: given[number] for name, given in companions.items()}
        try:
            return persistence_diagram(item, threads=its_threads, **own, **options)
        except (TypeError, ValueError) as error:
            error.args = (f"item {number}: {error}",)
            raise

    def together(its_threads: int, numbers: range) -> list[Diagram]:
        batch = _as_one_array(stack, numbers) if is_plain else None
        found = [None] * len(numbers) if batch is None else by_the_short_way(batch, choices)
        results = zip(numbers, found, strict=True)
        return [Diagram(result) if result else alone(n, its_threads) for n, result in results]

    if not (count := _length(stack)):
        return []
    size = min(_POINTS_AT_ONCE // max(math.prod(np.shape(stack[0])), 1), count // threads) or 1
    batches = [range(n, min(n + size, count)) for n in range(1, count, size)]
    diagrams = together(threads, range(1))  # It compiles what the others need.
    of_batch = functools.partial(together, max(threads // max(len(batches), 1), 1))
    with (
        contextlib.closing(Runtime(Team(), threads, Tuning(), None)) as runtime,
        runtime.stage("diagram"),
    ):
        return diagrams + [diagram for some in runtime.map(of_batch, batches) for diagram in some]


def _items_of(given: Any, name: str) -> Any:
    """Something that numbers index."""
    if isinstance(given, list | tuple):
        return given
    if isinstance(given, str | dict) or not (np.ndim(given) or hasattr(given, "__next__")):
        raise TypeError(
            f"{name} must be an array with an axis of items, or a list, not {type(given)}"
        )
    if hasattr(given, "iloc"):  # pandas would take a number for a column's label.
        return [given.iloc[row] for row in range(len(given))]
    return given if hasattr(given, "shape") else list(given)


def _length(items: Any) -> int:
    return int(items.shape[0]) if hasattr(items, "shape") else len(items)


def _as_one_array(stack: Any, numbers: range) -> Any:
    """These items, if they are plain arrays of one shape and type. Otherwise None."""
    items = (
        stack[numbers.start : numbers.stop]
        if isinstance(stack, np.ndarray | list | tuple)
        else None
    )
    if type(items) in (np.ndarray, np.memmap):
        return np.asarray(items)
    if isinstance(items, list | tuple) and {type(item) for item in items} == {np.ndarray}:
        return np.stack(items) if len({(item.shape, item.dtype) for item in items}) == 1 else None
    return None
