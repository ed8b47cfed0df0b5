"""Measurements of what a stage cost, in time and in bytes sent.

A *turn*, or step, is one call of an actor (see `mail`). Its *round* is one more than the highest
round among the parcels that it reads. The number of rounds is therefore the length of the longest
chain of turns in which each needed mail from the one before.
"""

import itertools
from dataclasses import dataclass, field


@dataclass
class StageReport:
    """The cost of one stage, on one rank or on all ranks together."""

    seconds: float = 0.0  # Wall-clock time. The other times are CPU seconds.
    work: float = 0.0  # The total time of all turns, and of all calls in `Runtime.map`.
    busiest_block: float = 0.0  # The largest total time of any one actor.
    longest_steps: list[float] = field(default_factory=list)  # [round] -> its longest turn
    turns: int = 0
    block_bytes: int = 0  # Bytes sent from one actor to another, on the same rank or not.
    rank_bytes: int = 0  # Bytes sent to other ranks through MPI.

    @property
    def rounds(self) -> int:
        return len(self.longest_steps)

    def add_step(self, round_: int, seconds: float, block_total: float, volume: int) -> None:
        """Record a turn that took `seconds` and sent `volume` bytes to other actors.

        Rounds count from 1. `block_total` is the time of all this actor's turns so far.
        """
        self.longest_steps += [0.0] * (round_ - self.rounds)
        self.longest_steps[round_ - 1] = max(self.longest_steps[round_ - 1], seconds)
        self.work += seconds
        self.turns += 1
        self.busiest_block = max(self.busiest_block, block_total)
        self.block_bytes += volume


def over_ranks(reports: list[dict[str, StageReport]]) -> dict[str, StageReport]:
    """Combine the ranks' reports, each a dict by stage name, into one report for each stage."""

    def combined(parts: list[StageReport]) -> StageReport:
        by_round = itertools.zip_longest(*(part.longest_steps for part in parts), fillvalue=0.0)
        return StageReport(
            seconds=max(part.seconds for part in parts),
            work=sum(part.work for part in parts),
            busiest_block=max(part.busiest_block for part in parts),
            longest_steps=[max(steps) for steps in by_round],
            turns=sum(part.turns for part in parts),
            block_bytes=sum(part.block_bytes for part in parts),
            rank_bytes=sum(part.rank_bytes for part in parts),
        )

    return {stage: combined([report[stage] for report in reports]) for stage in reports[0]}
