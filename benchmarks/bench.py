"""The benchmark. It prints Markdown tables. Run nothing else meanwhile."""

import argparse
from pathlib import Path

import numpy as np

import complexes
import features
import scaling
import simulation
import sizes
import stalls
import structure
import targets
import unstructured
from harness import HERE, Harness

# A *part* is a function that prints one or more tables. Its docstring is its line in --help. These
# parts take only the harness.
ON_ONE_MACHINE = {
    part.__name__: part
    for part in (
        targets.speed,
        targets.release,
        targets.cores,
        complexes.periodic,
        complexes.cubical,
        complexes.images,
        features.regions,
        features.cycles,
        structure.structure,
        *structure.TABLES,
        unstructured.meshes,
        stalls.hard,
        stalls.lattices,
        stalls.search,
        targets.saving,
        targets.explore,
        targets.lock,
        targets.startup,
        simulation.ranks,
        sizes.memory,
        sizes.large,
        sizes.huge,
    )
}
# These parts also take the values of --ranks, --threads and --size.
ON_ANY_RANKS = {
    part.__name__: part for part in (scaling.variants, scaling.strong, scaling.weak, scaling.counts)
}
PARTS = ON_ONE_MACHINE | ON_ANY_RANKS
# These parts run only if they are named.
ON_REQUEST = ("search", "large", "huge", *(part.__name__ for part in structure.TABLES))


def _busy_and_stolen() -> np.ndarray:
    """Return the machine's [busy, stolen] processor time since it booted, in ticks.

    Stolen time is what the host of a virtual machine gave to others. It spoils the gain from a
    second core.
    """
    user, nice, system, _, _, _, _, stolen = map(int, Path("/proc/stat").read_text().split()[1:9])
    return np.array([user + nice + system, stolen])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="parts:\n" + "\n".join(f"  {name:10}{part.__doc__}" for name, part in PARTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"default: all but {', '.join(ON_REQUEST)}")
    add("--data", type=Path, help="the folder of the real files")
    add("--ranks", type=int, nargs="+", default=[1, 2], help="for variants, strong and weak")
    add("--threads", type=int, default=1, help="on each rank, in those")
    add("--size", type=int, default=256, help="the side of the field, in those and in counts")
    add("--launcher", default="mpiexec", help="given -n RANKS; such as 'srun -c 32'")
    add("--passes", type=int, default=3, help="how often the jobs of a comparison take turns")
    add("--folder", type=Path, default=HERE.parent / "build" / "bench", help="for fields and plots")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    harness = Harness(arguments.folder, arguments.data, arguments.launcher, arguments.passes)
    if not arguments.data:
        print("The real fields are left out: give their folder with --data.")
    for name in arguments.parts or [part for part in PARTS if part not in ON_REQUEST]:
        before = _busy_and_stolen()
        if name in ON_ONE_MACHINE:
            ON_ONE_MACHINE[name](harness)
        else:
            ON_ANY_RANKS[name](harness, arguments.ranks, arguments.threads, arguments.size)
        busy, stolen = _busy_and_stolen() - before
        print(
            f"\nThe host took {stolen / max(busy + stolen, 1):.0%} of the processor time meanwhile."
        )


if __name__ == "__main__":
    main()
