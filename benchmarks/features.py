"""These parts of the benchmark time regions, simplification and cycles, all on 2 threads."""

import functools
import math
from typing import Any

import numpy as np

import ddms
import fields
from harness import MB, Harness, table
from measure import Job

# [field] -> the target: how many times faster than scikit-image
TIMES_SCIKIT = {"turbulence128": 20, "embryo128": 7, "random128": 7}
ASKED: dict[str, Any] = {"min_persistence_share": 0.05, "construction": "V"}


def regions(harness: Harness) -> None:
    """`segment` and `simplify` beside scikit-image, which is handed the markers."""
    from skimage.morphology import ball, reconstruction
    from skimage.segmentation import watershed

    rows = []
    for name in harness.available(*TIMES_SCIKIT):
        values = np.load(harness.field(name))
        minima = ddms.segment(values, **ASKED).diagram.birth_vertex
        markers = np.zeros(values.shape, np.int32)
        markers.flat[minima] = np.arange(len(minima)) + 1
        seed = np.where(markers > 0, values, values.max())
        fill = functools.partial(reconstruction, seed, values, "erosion", ball(1))
        simplify = functools.partial(ddms.simplify, values, extrema="minima", threads=2, **ASKED)
        if not np.array_equal(simplify(), fill()):
            raise SystemExit(f"the simplified {name} is not that of scikit-image")
        segment = functools.partial(ddms.segment, values, threads=2, **ASKED)
        flood = functools.partial(watershed, values, markers)
        times = harness.best(segment, flood, simplify, fill)
        figures = [times[0], times[1] / times[0], times[2], times[3] / times[2]]
        rows.append([name, len(minima), *figures, TIMES_SCIKIT[name]])
    header = ["field", "regions", "segment, s", "times watershed's speed"]
    header += ["simplify, s", "times reconstruction's", "target"]
    table("Regions against scikit-image", header, rows)
    _hard_fields(harness)
    _memory(harness)


def _hard_fields(harness: Harness) -> None:
    """Print the times of `segment` and `simplify` on the hard fields, relative to white noise."""

    def calls(kind: str) -> list[Any]:
        values = np.load(harness.field(f"{kind}128"))
        shared: dict[str, Any] = {"min_persistence_share": 0.05, "threads": 2}
        return [
            functools.partial(ddms.segment, values, **shared),
            functools.partial(ddms.segment, values, superlevel=True, **shared),
            functools.partial(ddms.simplify, values, **shared),
        ]

    noise = harness.best(*calls("random"))
    rows = [[kind, *np.divide(harness.best(*calls(kind)), noise).tolist()] for kind in fields.HARD]
    header = ["field", "segment, up", "segment, down", "simplify, both"]
    table("Regions of hard fields, times white noise (target: 3)", header, rows)


def _memory(harness: Harness) -> None:
    """Print the peak memory of `segment` and `simplify` on fields of 512³ points."""
    rows = []
    for name in harness.available("turbulence512", "embryo512"):
        for function, output_bytes in ("segment", 5), ("simplify", 4):
            job = Job(harness.field(name), 2, 0, front_end=function, options=ASKED)
            (result,) = harness.run([job])
            beyond = result["peak"] / result["points"] - output_bytes
            rows.append([name, function, result["best"], result["peak"] / MB, beyond, 2])
    header = ["field", "function", "s", "peak, MB", "bytes a point beyond the output", "target"]
    table("Memory of regions", header, rows)


def cycles(harness: Harness) -> None:
    """The diagram with 20 cycles against the diagram alone, and the loop of a noisy ring."""
    rows = []
    for name in harness.available("turbulence128", "embryo128"):
        diagram = functools.partial(
            ddms.persistence_diagram, np.load(harness.field(name)), threads=2
        )
        alone, with_cycles = harness.best(diagram, functools.partial(diagram, cycles=20))
        found = diagram(cycles=20)
        loops = np.flatnonzero(found.has_cycle & (found.dimension == 1)).tolist()
        edges = float(np.median([len(found.cycle(row)) for row in loops]))
        rows.append([name, with_cycles, with_cycles / alone, 10, edges])
    header = ["field", "with 20 cycles, s", "times the diagram", "target", "median edges of a loop"]
    table("Cycles", header, rows)
    ring, rows = np.load(harness.field("ring128")), []
    for construction in "freudenthal", "V", "T":
        found = ddms.persistence_diagram(ring, cycles=1, construction=construction)
        (row,) = np.flatnonzero(found.has_cycle & (found.dimension == 1)).tolist()
        ends = np.array(np.unravel_index(found.cycle(row), ring.shape))
        length = np.linalg.norm(ends[..., 0] - ends[..., 1], axis=0).sum()
        rows.append([construction, float(length / (2 * math.pi * len(ring) / 3)), 1.3])
    table("The loop of a noisy ring", ["construction", "times its circumference", "target"], rows)
