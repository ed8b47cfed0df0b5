"""The filter's last pairs, kept so that exploring them does not compute them again.

They are known by the content of the input, not by its time stamps. So they survive a source that
runs again with the same result, and never outlive values that were changed in place.
"""

from dataclasses import replace
from typing import Any

from ddms._analysis import compute_pairs
from ddms._input.fingerprint import fingerprint
from ddms._input.inputs import Input
from ddms._options import Options
from ddms._pairs.persistence import lasts
from ddms._pairs.table import Result, selected
from ddms._parallel.memory import release_memory
from ddms._parallel.runtime import Runtime


def recall_or_compute(
    runtime: Runtime, memo: dict[str, Any], input: Input, options: Options
) -> Result:
    """Collective. The pairs are used again only if every rank may."""
    team = runtime.team
    with runtime.stage("order"):
        contents = fingerprint(runtime, input)
    unfiltered = replace(
        options, min_persistence=0, min_persistence_share=0, drop_zero_persistence=False
    )
    key = team.rank, team.size, contents, unfiltered
    may_recall = memo.get("key") == key and _keeps_all(
        memo["options"], options, memo["result"].span
    )
    if len(set(team.allgather((may_recall, options)))) == 1 and may_recall:
        kept: Result = memo["result"]
        keep = lasts(
            kept.table, options.least_persistence(kept.span), options.drop_zero_persistence
        )
        return kept._replace(table=selected(kept.table, keep))
    memo.clear()
    result = compute_pairs(runtime, input, options)
    team.agree()
    memo.update(key=key, options=options, result=result)
    release_memory(sum(column.nbytes for column in result.table.values()))
    return result


def _keeps_all(earlier: Options, later: Options, span: float) -> bool:
    """Whether the earlier options kept every pair that the later ones do."""
    least = later.least_persistence(span)
    needs_zeros = not least and not later.drop_zero_persistence
    return earlier.least_persistence(span) <= least and not (
        needs_zeros and earlier.drop_zero_persistence
    )
