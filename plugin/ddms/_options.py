"""The options of all analyses. Each is declared here once, for the command and the filters too."""

import dataclasses
import numbers
from dataclasses import dataclass
from typing import Any, NamedTuple

CONSTRUCTIONS = ("freudenthal", "V", "T")
EXTREMA = ("both", "minima", "maxima")
# These groups of options are the same in every analysis.
THRESHOLD = ("min_persistence", "min_persistence_share")
NEIGHBOURS = ("periodic", "construction")


class Offer(NamedTuple):
    """How an option appears as a flag and as a property. The flag has the option's own name."""

    property: str  # The filter's setter is "Set" and this, and xml/ddms.xml uses it as a name.
    help: str  # The flag's line in `--help`.
    choices: tuple[str, ...] = ()  # A filter also takes a choice by its position among these.


def _offered(default: Any, property: str, help: str, choices: tuple[str, ...] = ()) -> Any:
    """Declare a switch, a whole number or a choice, which needs no further code in a front end."""
    return dataclasses.field(default=default, metadata={Offer: Offer(property, help, choices)})


@dataclass(frozen=True)
class Options:
    """What the user has chosen. All ranks must choose the same."""

    # The next five do not map to one flag and one property: see `_cli/flags` and `_vtk/settings`.
    dimensions: tuple[int, ...] | None = None  # None stands for all.
    min_persistence: float = 0
    min_persistence_share: float = 0  # This is a share of the range of the finite values.
    periodic: tuple[bool, ...] = (False, False, False)  # The axes are z, y and x.
    in_space: bool = False  # Whether regions are measured in coordinates, and not only in indices.

    superlevel: bool = _offered(False, "SuperlevelSets", "sweep from high values to low ones")
    drop_zero_persistence: bool = _offered(False, "DropZeroPersistence", "drop plateaus' pairs")
    ignore_boundary: bool = _offered(
        False, "IgnoreBoundary", "drop the top-dimension pair that dies at the global maximum"
    )
    construction: str = _offered(
        "freudenthal",
        "Construction",
        "TTK's triangulation (default), or cubes with values on vertices (V) or voxels (T)",
        CONSTRUCTIONS,
    )
    cycles: int = _offered(0, "Cycles", "find the N most persistent loops and cavities")
    extrema: str = _offered("both", "Extrema", "the extrema to remove (default: both)", EXTREMA)

    def __post_init__(self) -> None:
        if not all(is_integer(d) and 0 <= d <= 3 for d in self.dimensions or ()):
            raise wrong_dimensions(self.dimensions)
        if self.construction not in CONSTRUCTIONS:
            raise ValueError(
                f"the construction must be 'freudenthal', 'V' or 'T', not {self.construction!r}"
            )
        if not (is_integer(self.cycles) and self.cycles >= 0):
            raise ValueError(f"cycles must be a whole number from 0 up, not {self.cycles!r}")
        if self.extrema not in EXTREMA:
            raise ValueError(f"extrema must be 'both', 'minima' or 'maxima', not {self.extrema!r}")
        least, share = self.min_persistence, self.min_persistence_share
        if not (is_real(least) and least >= 0):
            raise ValueError(f"the minimum persistence must be 0 or more, not {least!r}")
        if not (is_real(share) and 0 <= share <= 1):
            raise ValueError(f"a share of the range must be from 0 to 1, not {share!r}")

    @property
    def wanted(self) -> tuple[int, ...]:
        """The dimensions whose pairs are to be computed."""
        return (0, 1, 2, 3) if self.dimensions is None else self.dimensions

    def least_persistence(self, span: float) -> float:
        """The threshold for a field whose finite values have the range `span`."""
        share = self.min_persistence_share
        return max(self.min_persistence, share and share * span)

    def changed(self) -> list[str]:
        """The names of the options that differ from their defaults."""
        return [name for name, value in vars(self).items() if value != DEFAULTS[name]]


DEFAULTS = {field.name: field.default for field in dataclasses.fields(Options)}
OFFERS = {f.name: f.metadata[Offer] for f in dataclasses.fields(Options) if Offer in f.metadata}


def as_option(name: str, given: Any) -> Any:
    """A user's value in the form that `Options` holds. A bad one stays, for `Options` to refuse.

    A switch takes anything that is true or false, and a choice may be in any case of letters.
    """
    if isinstance(DEFAULTS[name], bool):
        return bool(given)
    if name in OFFERS and given not in (choices := OFFERS[name].choices):
        return next((each for each in choices if each.lower() == str(given).lower()), given)
    return given


@dataclass(frozen=True)
class Selection:
    """Which of a data set's arrays make the field, and which of its points are left out."""

    # An array is given by its name, or in VTK by the number of an attribute, such as SCALARS.
    array: Any = None  # None stands for the active scalars, or else the only array.
    association: str | None = None  # It is "points" or "cells". None searches both.
    component: int | str | None = None
    order_array: Any = None
    mask_array: Any = None
    fill_value: float | None = None
    use_blanking: bool = True  # Whether the points that the data set calls missing are left out.
    merges_points: bool = False  # Whether a mesh's points at one place are one.


def wrong_dimensions(dimensions: Any) -> ValueError:
    """The error for dimensions in which the domain can have no classes."""
    return ValueError(
        f"dimensions must be among 0, 1 and 2, or 3 with periodic axes or a mesh, not {dimensions}"
    )


def is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real)


def is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral)
