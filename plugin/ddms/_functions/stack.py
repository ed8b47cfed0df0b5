"""This module has the public function `persistence_diagrams`, for a stack of many arrays."""

import contextlib
import functools
import inspect
import math
from typing import Any

import numpy as np

from ddms._analyses.diagram import DIAGRAM
from ddms._diagram import Diagram
from ddms._functions.calling import options_in
from ddms._functions.diagram import by_the_fast_path, persistence_diagram
from ddms._input.lazy import STORAGE_LOCK
from ddms._parallel.cores import share_cores
from ddms._parallel.runtime import Runtime, Tuning
from ddms._parallel.team import Team
from ddms._session import check_threads

_POINTS_AT_ONCE = 2**17  # A thread takes items in batches of up to this many points.
# The fast path may be tried with these options, which do not depend on an item's axes.
_FAST_PATH_OPTIONS = set(DIAGRAM.options) - {"periodic"}
_KEYWORDS = set(inspect.signature(persistence_diagram).parameters)


def persistence_diagrams(
    stack: Any, *, mask: Any = None, order: Any = None, threads: int | None = None, **options: Any
) -> list[Diagram]:
    """Compute the persistence diagram of each of many arrays, spreading them over threads.

    Args:
        stack: An array whose first axis numbers the items, such as images of shape (n, 28, 28), or
            a list of arrays of any shapes.
        mask: A mask for each item, along the first axis of an array or in a list.
        order: An array that orders the points for each item, given as `mask` is.
        threads: The number of threads in all. The default is one for each core that this process
            may use.
        **options: Further keywords of `persistence_diagram`, which apply to every item. Those for
            MPI, which are `comm`, `offset` and `shape`, are not taken.

    Returns:
        A list with a `Diagram` for each item, equal to what `persistence_diagram` returns for it.

    Raises:
        ValueError, TypeError: An argument is invalid. If an item is at fault, the message gives its
            number.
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
    choices = options_in(DIAGRAM, {name: options[name] for name in _FAST_PATH_OPTIONS & {*options}})
    # The user may have given an iterator, which can be read only once.
    options["dimensions"] = choices.dimensions
    is_plain = not companions and set(options) <= _FAST_PATH_OPTIONS
    threads = threads or share_cores(Team()).threads

    def alone(number: int, its_threads: int) -> Diagram:
        """Return the diagram of one item, from a call of `persistence_diagram`."""
        with STORAGE_LOCK:
            item, own = stack[number], {name: given[number] for name, given in companions.items()}
        try:
            return persistence_diagram(item, threads=its_threads, **own, **options)
        except (TypeError, ValueError) as error:
            error.args = (f"item {number}: {error}",)
            raise

    def together(its_threads: int, numbers: range) -> list[Diagram]:
        """Return the diagrams of a batch of items, by the fast path wherever that applies."""
        batch = _as_one_array(stack, numbers) if is_plain else None
        found = [None] * len(numbers) if batch is None else by_the_fast_path(batch, choices)
        results = zip(numbers, found, strict=True)
        return [Diagram(result) if result else alone(n, its_threads) for n, result in results]

    if not (count := _length(stack)):
        return []
    size = min(_POINTS_AT_ONCE // max(math.prod(np.shape(stack[0])), 1), count // threads) or 1
    batches = [range(n, min(n + size, count)) for n in range(1, count, size)]
    # The first item goes ahead of the rest, so that it compiles the kernels that they need.
    diagrams = together(threads, range(1))
    of_batch = functools.partial(together, max(threads // max(len(batches), 1), 1))
    with (
        contextlib.closing(Runtime(Team(), threads, Tuning(), None)) as runtime,
        runtime.stage("diagram"),
    ):
        return diagrams + [diagram for some in runtime.map(of_batch, batches) for diagram in some]


def _items_of(given: Any, name: str) -> Any:
    """Return the argument `name` in a form in which `[n]` gives item n, or raise TypeError."""
    if isinstance(given, list | tuple):
        return given
    if isinstance(given, str | dict) or not (np.ndim(given) or hasattr(given, "__next__")):
        raise TypeError(
            f"{name} must be an array with an axis of items, or a list, not {type(given)}"
        )
    if hasattr(given, "iloc"):  # pandas would take a number for the name of a column.
        return [given.iloc[row] for row in range(len(given))]
    return given if hasattr(given, "shape") else list(given)


def _length(items: Any) -> int:
    return int(items.shape[0]) if hasattr(items, "shape") else len(items)


def _as_one_array(stack: Any, numbers: range) -> Any:
    """Return the items in `numbers` as one array, indexed [item, ...].

    Return None unless they are plain NumPy arrays of one shape and dtype.
    """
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
