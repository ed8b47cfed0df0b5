"""These parts of the benchmark repeat the paper's experiments, and count the mail between blocks.

D1 is the paper's name for the pairing of saddles with saddles.
"""

import math
import tempfile
from pathlib import Path

from harness import MB, Harness, Result, table
from large import write_turbulence
from measure import Job

# [variant of D1] -> the settings of `Tuning` that give it
VARIANTS: dict[str, dict[str, float]] = {
    "Basic": {"anticipation": 0, "patience": math.inf},
    "Anticipation": {"patience": math.inf},
    "Overlap (default)": {},
    "Overlap, patience 0": {"patience": 0},
    "Overlap, anticipation 4": {"anticipation": 4},
}


def variants(harness: Harness, ranks: list[int], threads: int, size: int) -> None:
    """Basic, Anticipation and Overlap in D1, on the most ranks, with 8 blocks a thread."""
    rows, blocks = [], 8 * max(ranks) * threads
    for name in harness.available(f"turbulence{size}", f"embryo{size}", f"clipped{size}"):
        tunings = [tuning | {"blocks": blocks} for tuning in VARIANTS.values()]
        jobs = [Job(harness.field(name), threads, 2, tuning) for tuning in tunings]
        for variant, result in zip(VARIANTS, harness.in_turn(jobs, max(ranks)), strict=True):
            d1 = result["stages"]["saddles"]
            counts = [len(d1["longest_steps"]), d1["rank_bytes"] / MB]
            rows.append([name, variant, result["best"], d1["seconds"], *counts])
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
    """Print a row for each number of ranks.

    The efficiency is the points per second and rank, relative to the first row's.
    """
    rates = [r["points"] / r["best"] / n for n, r in zip(ranks, results, strict=True)]
    rows = [
        [n, r["points"], r["best"], f"{rate / rates[0]:.0%}", r["peak"] / MB]
        for n, r, rate in zip(ranks, results, rates, strict=True)
    ]
    table(title, ["ranks", "points", "s", "efficiency", "peak of a rank, MB"], rows)


def counts(harness: Harness, ranks: list[int], threads: int, size: int) -> None:
    """Rounds, bytes and work with 2, 16 and 512 blocks."""
    name, numbers = f"turbulence{size}", (2, 16, 512)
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
