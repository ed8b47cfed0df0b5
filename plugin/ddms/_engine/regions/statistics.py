"""The integral, mean, minimum and maximum of some arrays over each region and over each core."""

from collections.abc import Iterable

import numpy as np

from ddms._engine.regions.flooded_tile import Basins
from ddms._engine.regions.measures import Summary, Sums, Totals
from ddms._parallel.mail import Mail
from ddms._parallel.post import Courier
from ddms_kernels.arrays import Array, Triple
from ddms_kernels.regions.measuring import BINNED_WIDTH, add_binned_rows, rounded_sums
from ddms_kernels.regions.statistics import TOTAL, WEIGHT, add_values

_UNWEIGHTED = np.empty((0, 0, 0))


class Tally:
    """The sums of the arrays that are measured, on the ranks that list the regions."""

    def __init__(self, courier: Courier, rows: int, names: list[str]) -> None:
        """Collective. Prepare for the `rows` regions of this rank, and an array of each name."""
        self._totals = {name: Totals(courier, _zero(rows)) for name in names}

    def add(
        self, basins: Basins, corner: Triple, arrays: Iterable[Array], weights: Array | None
    ) -> Mail:
        """Add a box of a tile's points, and yield the mail with its sums. Any thread may call.

        `basins` has its points as [z, y, x], and the box starts at `corner` among them. `arrays`
        gives the values in the box for each name. Without `weights`, each point weighs 1.
        """
        for totals, array in zip(self._totals.values(), arrays, strict=True):
            dtype = np.float32 if np.can_cast(array.dtype, np.float32) else np.float64
            with np.errstate(over="ignore"):  # A long double may exceed the range of doubles.
                values = np.require(array, dtype, ("C", "A", "W"))
            found = _zero(len(basins.labels))
            each = _UNWEIGHTED if weights is None else np.array(weights).reshape(values.shape)
            sums = found.terms.reshape(-1, 2, 2, BINNED_WIDTH), found.bounds
            add_values(basins.node_of, basins.is_core, basins.row_of, corner, values, each, *sums)
            yield from totals.send(basins.labels, found)

    def finish(self, unit: float = 1.0) -> tuple[dict[str, Summary], dict[str, Summary]]:
        """Return each name's statistics over the regions, and then those over the cores.

        `unit` is the length, area or volume for which a weight of 1 stands.
        """
        of_regions, of_cores = {}, {}
        for name, totals in self._totals.items():
            terms, ranges = totals.sums
            whole = Sums(terms[:, :2].copy(), ranges[:, :1].copy())
            core = Sums(terms[:, 2:].copy(), ranges[:, 1:].copy())
            add_binned_rows(np.arange(len(terms), dtype=np.int64), *core, *whole)
            of_regions[name], of_cores[name] = _summary(whole, unit), _summary(core, unit)
        return of_regions, of_cores


def _zero(rows: int) -> Sums:
    """Return sums of no points: for the points outside the core, and then for those inside."""
    ranges = np.tile((np.inf, -np.inf), (rows, 2, 1))
    return Sums(np.zeros((rows, 2 * 2, BINNED_WIDTH), np.int64), ranges)


def _summary(sums: Sums, unit: float) -> Summary:
    rounded, (low, high) = rounded_sums(sums.terms), sums.bounds[:, 0].T
    low, high = (np.where(low > high, np.nan, each) for each in (low, high))
    with np.errstate(all="ignore"):
        # The sums leave infinite values out, so those are added here.
        total = rounded[:, TOTAL] + sum(np.where(np.isinf(end), end, 0) for end in (low, high))
        return Summary(total * unit, (total / rounded[:, WEIGHT]).clip(low, high), low, high)
