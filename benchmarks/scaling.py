"""The paper's experiments, and counts that say how a far larger run would go."""

import math
import tempfile
from pathlib import Path
from typing import Any

from harness import MB, Harness, Result, table
from large import write_turbulence
from measure import Job

VARIANTS: dict[str, dict[str, float]] = {
    "Basic": {"anticipation": 0, "patience": math.inf},
    "Anticipation": {"patience": math.inf},
    "Overlap (default)": {},
    "Overlap, patience 0": {"patience": 0},
    "Overlap, anticipation 4": {"anticipation": 4},
}

PAPER_POINTS, PAPER_PAIRS, PAPER_RANKS, PAPER_CORES = 2048 * 1920 * 1536, 19e6, 16, 512
POOL_EFFICIENCY = 0.5  # Assumed, for Python's lock, the memory bus and each rank's last unions.
ROUND_SECONDS = 1e-3  # The poll on each side, and the network.


def variants(harness: Harness, ranks: list[int], threads: int, size: int) -> None:
    """Basic, Anticipation and Overlap in D1, on the most ranks, with 8 blocks a thread."""
    rows, blocks = [], 8 * max(ranks) * threads
    for name in harness.available(f"turbulence{size}", f"embryo{size}", f"clipped{size}"):
        tunings = [tuning | {"blocks": blocks} for tuning in VARIANTS.values()]
        jobs = [Job(harness.field(name), threads, 2, tuning) for tuning in tunings]
        for variant, result in zip(VARIANTS, harness.in_turn(jobs, max(ranks)), strict=True):
            d1 = result["stages"]["saddles"]
            counts = [len(d1["longest_steps"]), d1["rank_bytes"] / MB]
            rows.append([name, variant, result["median"], d1["seconds"], *counts])
    header = ["field", "variant", "all, s", "D1, s", "D1 rounds", "D1 between ranks, MB"]
    table(f"Variants of D1, on {max(ranks)} ranks and {blocks} blocks", header, rows)


def strong(harness: Harness, ranks: list[int], threads: int, size: int) -> None:
    """One field on more and more ranks."""
    for name in harness.available(f"turbulence{size}", f"embryo{size}"):
        results = harness.compare(*((Job(harness.field(name), threads, 3), n) for n in ranks))
        _scaling_table(f"Strong scaling: {name}", ranks, results)


def weak(harness: Harness, ranks: list[int], threads: int, size: int) -> None:
    """As in the paper, a field resampled to twice the points for twice the ranks."""
    jobs = []
    with tempfile.TemporaryDirectory(dir=harness.folder) as scratch:
        for count in ranks:
            shape, doublings = [size] * 3, count.bit_length() - 1
            for doubling in range(doublings):
                shape[doubling % 3] *= 2
            shape[doublings % 3] = shape[doublings % 3] * count >> doublings
            write_turbulence(path := Path(scratch, f"weak{count}.npy"), tuple(shape))
            jobs.append((Job(str(path), threads, 3), count))
        results = harness.compare(*jobs)
    _scaling_table(f"Weak scaling: turbulence, {size}³ a rank", ranks, results)


def _scaling_table(title: str, ranks: list[int], results: list[Result]) -> None:
    rates = [r["points"] / r["median"] / n for n, r in zip(ranks, results, strict=True)]
    rows = [
        [n, r["points"], r["median"], f"{rate / rates[0]:.0%}", r["peak"] / MB]
        for n, r, rate in zip(ranks, results, rates, strict=True)
    ]
    table(title, ["ranks", "points", "s", "efficiency", "peak of a rank, MB"], rows)


def counts(harness: Harness, ranks: list[int], threads: int, size: int) -> None:
    """Rounds, bytes and work with 2, 16 and 512 blocks, and from them the paper's largest run."""
    name, numbers = f"turbulence{size}", (2, PAPER_RANKS, PAPER_CORES)
    results = harness.run([Job(harness.field(name), tuning={"blocks": n}) for n in numbers])
    rows = []
    for blocks, result in zip(numbers, results, strict=True):
        for stage in "gradient", "extrema", "saddles":
            s = result["stages"][stage]
            mail = (
                ["", ""]
                if stage == "gradient"
                else [len(s["longest_steps"]), s["block_bytes"] / MB]
            )
            rows.append([blocks, stage, 1000 * s["work"], *mail])
    table(
        f"Counts on {name}, one thread", ["blocks", "stage", "work, ms", "rounds", "mail, MB"], rows
    )
    _estimate(results[1])


def _estimate(result: Result) -> None:
    """Tiles grow with the points, open parts with the side squared, and rounds with the side."""
    more = PAPER_POINTS / result["points"]
    side, stages = more ** (1 / 3), result["stages"]
    cores = PAPER_CORES * POOL_EFFICIENCY
    rows: list[list[Any]] = [["gradient", stages["gradient"]["work"] * more / cores, 0.0]]
    for name in "extrema", "saddles":  # One thread a rank, and each round waits for its slowest.
        steps = stages[name]["longest_steps"]
        rows.append([name, sum(steps) * side**2, len(steps) * side * ROUND_SECONDS])
    per_pair = stages["diagram"]["seconds"] / result["pairs"]
    rows.append(["diagram", per_pair * PAPER_PAIRS / cores, 0.0])
    rows.append(["all", *(sum(row[column] for row in rows) for column in (1, 2))])
    title = "An estimate, not a measurement: the paper's largest run, on 16 ranks of 32 threads"
    table(title, ["stage", "computing, s", "waiting, s"], rows)
