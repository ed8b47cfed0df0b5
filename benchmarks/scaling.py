"""The paper's experiments, and counts that say how a far larger run would go."""

import math
import tempfile
from pathlib import Path
from typing import Any

from harness import Harness, Result, table
from large import write_turbulence
from measure import Job
from targets import MB, STAGES

VARIANTS: dict[str, dict[str, float]] = {
    "Basic": {"anticipation": 0, "patience": math.inf},
    "Anticipation": {"patience": math.inf},
    "Overlap (default)": {},
    "Overlap, patience 0": {"patience": 0},
    "Overlap, patience 2": {"patience": 2},
    "Overlap, anticipation 1024": {"anticipation": 1024},
}

PAPER_POINTS, PAPER_PAIRS, PAPER_RANKS, PAPER_CORES = 2048 * 1920 * 1536, 19e6, 16, 512
TURN_SECONDS = 100e-6  # A turn's Python, during which it holds its rank's GIL.
ROUND_SECONDS = 1e-3  # The poll on each side, and the network.


def variants(harness: Harness, ranks: list[int], threads: int, size: int) -> None:
    """Basic, Anticipation and Overlap in D1, on the most ranks, with 8 blocks a thread."""
    rows, blocks = [], 8 * max(ranks) * threads
    for name in harness.available(f"turbulence{size}", f"embryo{size}"):
        tunings = [tuning | {"blocks": blocks} for tuning in VARIANTS.values()]
        jobs = [(Job(harness.field(name), threads, 2, tuning), max(ranks)) for tuning in tunings]
        for variant, result in zip(VARIANTS, harness.compare(*jobs), strict=True):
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
    """Rounds, bytes and work with 8, 64 and 512 blocks, and from them the paper's largest run."""
    name = f"turbulence{size}"
    results = {
        n: harness.once(Job(harness.field(name), tuning={"blocks": n})) for n in (8, 64, 512)
    }
    rows = []
    for blocks, result in results.items():
        for stage in STAGES:
            s = result["stages"][stage]
            work = [1000 * seconds for seconds in (s["work"], s["busiest_block"])]
            rows.append(
                [blocks, stage, len(s["longest_steps"]), s["turns"], s["block_bytes"] / MB, *work]
            )
    header = ["blocks", "stage", "rounds", "turns", "mail, MB", "work, ms", "busiest block, ms"]
    table(f"Counts on {name}, one thread", header, rows)
    _estimate(results[8], results[512])


def _estimate(coarse: Result, fine: Result) -> None:
    """Work from large blocks, as that run's would be; imbalance, turns and rounds from 512."""
    wider = (PAPER_POINTS / fine["points"]) ** (1 / 3)  # Paths and boundaries grow with the side.
    rows: list[list[Any]] = []
    for stage in STAGES:
        few, many = coarse["stages"][stage], fine["stages"][stage]
        by_points = stage in ("order", "gradient")
        scale = PAPER_POINTS / coarse["points"] if by_points else PAPER_PAIRS / coarse["pairs"]
        # The diagram stage works on rows, not blocks, so its busiest part says nothing.
        imbalance = 1 if stage == "diagram" else many["busiest_block"] * 512 / many["work"]
        computing = few["work"] * scale / PAPER_CORES * imbalance
        waiting = len(many["longest_steps"]) * ROUND_SECONDS + sum(many["longest_steps"])
        waiting = wider * (waiting + many["turns"] * TURN_SECONDS / PAPER_RANKS)
        rows.append([stage, computing, waiting, computing + waiting])
    rows.append(["all", *(sum(row[column] for row in rows) for column in (1, 2, 3))])
    title = "An estimate, not a measurement: the paper's largest run, on 16 ranks of 32 threads"
    table(title, ["stage", "computing, s", "waiting, s", "together, s"], rows)
