"""The join at which each kept minimum dies, and the elder that it dies into, across ranks.

Each rank lists a range of labels, and lower ranks have the elder minima. A join always moves to the
rank of its younger end, so it only moves down the ranks, and the rounds of mail come to an end.
"""

import numpy as np

from ddms._parallel.post import all_to_all
from ddms._parallel.runtime import Runtime
from ddms_kernels.arrays import Array, as_raw, joined_records, taken_records
from ddms_kernels.regions.graph import JOIN
from ddms_kernels.regions.joins import ELDER, YOUNGER, by_the_elder_rule


def deaths_of(runtime: Runtime, joins: Array, count: int) -> Array:
    """Collective. Return a JOIN record for each of the `count` minima that this rank lists.

    `joins` are those that this rank's floods have met. A minimum's record has the edge at which it
    dies, and its label and its parent's. The record of a minimum that never dies is all zeros.
    """
    team = runtime.team
    firsts = 1 + team.offsets(count)

    def ranks_of(labels: Array) -> Array:
        return np.searchsorted(firsts, labels, "right") - 1

    def is_anywhere(rows: Array) -> bool:
        return any(team.allgather(len(rows) > 0))

    # A rank keeps the joins that end its own minima, and passes on those between older ones.
    own = joins[:0]
    while is_anywhere(joins):
        arrived = all_to_all(runtime, joins, ranks_of(np.maximum(*joins["labels"].T)))
        if len(joins := arrived):
            joins = by_the_elder_rule(joined_records([own, arrived]))
            own, joins = _split(joins, joins["labels"][:, YOUNGER] >= firsts[team.rank])
    # An elder on another rank may itself have died earlier. That rank then names its elder.
    settled, joins = _split(own, own["labels"][:, ELDER] >= firsts[team.rank])
    answered = [joins[:0]]
    while is_anywhere(joins):
        arrived = all_to_all(runtime, joins, ranks_of(joins["labels"][:, ELDER]))
        if len(joins := arrived):
            joins = by_the_elder_rule(joined_records([own, arrived]))
            joins, _ = _split(joins, joins["labels"][:, YOUNGER] >= firsts[team.rank + 1])
            done, joins = _split(joins, joins["labels"][:, ELDER] >= firsts[team.rank])
            answered.append(done)
    joins = joined_records(answered)
    joins = joined_records([settled, all_to_all(runtime, joins, ranks_of(joins["labels"][:, 0]))])
    deaths = np.zeros(count, JOIN)
    as_raw(deaths)[joins["labels"][:, YOUNGER] - firsts[team.rank]] = as_raw(joins)
    return deaths


def parents_of(runtime: Runtime, joins: Array, count: int) -> Array:
    """Collective. Return only the parents' labels from `deaths_of`. A root has 0."""
    return deaths_of(runtime, joins, count)["labels"][:, ELDER]


def _split(joins: Array, is_first: Array) -> tuple[Array, Array]:
    """Return the joins where `is_first` is true, and the others."""
    first, second = (taken_records(joins, np.flatnonzero(each)) for each in (is_first, ~is_first))
    return first, second
