"""What a stage cost."""

import itertools
from dataclasses import dataclass, field


@dataclass
class StageReport:
    seconds: float = 0.0  # By the clock on the wall. The other times are processor seconds.
    work: float = 0.0
    busiest_block: float = 0.0
    longest_steps: list[float] = field(default_factory=list)  # One for each round.
    turns: int = 0
    block_bytes: int = 0  # Sent from block to block, on the same rank or not.
    rank_bytes: int = 0  # Sent through MPI.

    @property
    def rounds(self) -> int:
        return len(self.longest_steps)

    def add_step(self, round_: int, seconds: float, block_total: float, volume: int) -> None:
        self.longest_steps += [0.0] * (round_ - self.rounds)
        self.longest_steps[round_ - 1] = max(self.longest_steps[round_ - 1], seconds)
        self.work += seconds
        self.turns += 1
        self.busiest_block = max(self.busiest_block, block_total)
        self.block_bytes += volume


def over_ranks(reports: list[dict[str, StageReport]]) -> dict[str, StageReport]:
    """The report of each stage for the whole team, from those of its ranks."""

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
