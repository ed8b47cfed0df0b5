"""The *facts* of a diagram are what its file records beside the pairs, such as the grid's shape.

They are saved as JSON in a comment that other programs skip. A CSV cannot hold that comment, and
TTK's files and those of ddms 0.1 have none. The facts are then inferred from the pairs.
"""

import json
import math
import re
from typing import Any

import numpy as np

from ddms._pairs.table import DiagramShare, Table
from ddms_kernels.arrays import Array

Facts = dict[str, Any]

_SAVED = "grid_dimension", "superlevel", "missing", "shape", "is_closed"
_COMMENT = re.compile(rb"ddms (\{.*\})")


def as_comment(diagram: DiagramShare) -> str:
    """Return the text of the comment that records the diagram's facts and its type of values."""
    facts = {name: getattr(diagram, name) for name in _SAVED}
    return f"ddms {json.dumps(facts | {'dtype': diagram.table['birth'].dtype.name})}"


def facts_in(comment: bytes) -> Facts:
    """Return the facts in a comment, or {} if it is not ours or states impossible ones."""
    try:
        facts = json.loads(found[1]) if (found := _COMMENT.search(comment)) else {}
        facts = {
            "grid_dimension": int(facts["grid_dimension"]),
            "superlevel": bool(facts["superlevel"]),
            "missing": int(facts["missing"]),
            "shape": tuple(map(int, facts["shape"])) if facts["shape"] else None,
            "is_closed": bool(facts["is_closed"]),
            "dtype": np.dtype(facts["dtype"]),
        }
    except (ValueError, TypeError, KeyError, OverflowError, SyntaxError, RecursionError):
        return {}
    shape = facts["shape"] or (1, 1, 1)
    is_grid = len(shape) == 3 and min(shape) > 0 and math.prod(shape) < 2**63
    are_counts = 0 <= facts["grid_dimension"] <= 3 and 0 <= facts["missing"] < 2**63
    return facts if is_grid and are_counts and facts["dtype"].kind in "biuf" else {}


def evident_facts(table: Table) -> Facts:
    """Return the facts that the pairs themselves suggest, for a file that records none."""
    highest = int(table["dimension"].max(initial=0))
    return {
        "grid_dimension": min(highest + 1, 3),
        "superlevel": mostly_falls(table["birth"], table["death"]),
        "missing": 0,
        "is_closed": highest == 3,
    }


def mostly_falls(before: Array, after: Array) -> bool:
    """Return whether more entries fall than rise from `before` to `after`."""
    return bool(np.count_nonzero(after < before) > np.count_nonzero(after > before))
