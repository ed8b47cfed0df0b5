"""This module declares each option once, for the functions, the command and the filters.

`Options` says what to compute, and `Selection` says which of a data set's arrays to compute it on.
An option is *offered* if it maps to exactly one flag of the command and one property of a filter,
which the front ends then make from its `Offer`.
"""

import dataclasses
import numbers
from dataclasses import dataclass
from typing import Any, NamedTuple

CONSTRUCTIONS = ("freudenthal", "V", "T")
EXTREMA = ("both", "minima", "maxima")
# These groups of options are the same in every analysis.
THRESHOLD = ("min_persistence", "min_persistence_share", "strongest")
NEIGHBOURS = ("periodic", "construction")
OWN_VALUES = "values"  # The statistics of a field without a name have this one.


class Offer(NamedTuple):
    """An offer says how an option appears as a property, and as a flag named after it."""

    # The property has this name in xml/ddms.xml. The filter's setter is "Set" followed by the name.
    property: str
    help: str  # `--help` prints this line for the flag.
    # An option that is a choice allows these values. A filter also takes an index into them.
    choices: tuple[str, ...] = ()


def _offered(default: Any, property: str, help: str, choices: tuple[str, ...] = ()) -> Any:
    """Return the dataclass field of an offered option: a switch, a whole number or a choice.

    Such an option needs no further code in any front end.
    """
    return dataclasses.field(default=default, metadata={Offer: Offer(property, help, choices)})


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options say what the user wants computed. All ranks must have the same options.

    A value that is out of range raises ValueError. The public functions document each option.
    """

    # The next six options do not map to one flag and one property, so `_cli/flags` and
    # `_vtk/settings` handle them.
    dimensions: tuple[int, ...] | None = None  # None stands for all dimensions.
    min_persistence: float = 0
    min_persistence_share: float = 0  # The share is of the range of the finite values.
    strongest: int | None = None  # Only this number of pairs of each dimension stay.
    periodic: tuple[bool, ...] = (False, False, False)  # The axes are z, y and x.
    # If this is set, regions are measured in coordinates as well as in indices.
    in_space: bool = False

    superlevel: bool = _offered(False, "SuperlevelSets", "sweep from high values to low ones")
    drop_zero_persistence: bool = _offered(False, "DropZeroPersistence", "drop plateaus' pairs")
    ignore_boundary: bool = _offered(
        False, "IgnoreBoundary", "drop the top-dimension pair that dies at the end of the sweep"
    )
    construction: str = _offered(
        "freudenthal",
        "Construction",
        "TTK's triangulation (default), or cubes with values on vertices (V) or voxels (T)",
        CONSTRUCTIONS,
    )
    cycles: int = _offered(0, "Cycles", "find the N most persistent loops and cavities")
    loops: bool = _offered(True, "Loops", "also trace the loops that last (default: yes)")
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
        if not (self.strongest is None or (is_integer(self.strongest) and self.strongest >= 1)):
            raise ValueError(f"strongest must be a whole number from 1 up, not {self.strongest!r}")
        if self.extrema not in EXTREMA:
            raise ValueError(f"extrema must be 'both', 'minima' or 'maxima', not {self.extrema!r}")
        least, share = self.min_persistence, self.min_persistence_share
        if not (is_real(least) and least >= 0):
            raise ValueError(f"the minimum persistence must be 0 or more, not {least!r}")
        if not (is_real(share) and 0 <= share <= 1):
            raise ValueError(f"a share of the range must be from 0 to 1, not {share!r}")

    @property
    def wanted(self) -> tuple[int, ...]:
        """Return the dimensions whose pairs are to be computed."""
        return (0, 1, 2, 3) if self.dimensions is None else self.dimensions

    def least_persistence(self, span: float) -> float:
        """Return the minimum persistence for a field whose finite values have the range `span`.

        If both an absolute threshold and a share are set, the larger of the two applies.
        """
        share = self.min_persistence_share
        return max(self.min_persistence, share and share * span)

    def of_all_pairs(self) -> "Options":
        """Return the options of the diagram from which `strongest` then chooses."""
        return dataclasses.replace(self, strongest=None, loops=Options.loops)

    def changed(self) -> list[str]:
        """Return the names of the options that differ from their defaults."""
        return [name for name, value in vars(self).items() if value != DEFAULTS[name]]


DEFAULTS = {field.name: field.default for field in dataclasses.fields(Options)}
OFFERS = {f.name: f.metadata[Offer] for f in dataclasses.fields(Options) if Offer in f.metadata}


def as_option(name: str, given: Any) -> Any:
    """Return the user's value for the option `name` in the form that `Options` holds.

    A switch takes anything that has a truth value, and a choice may be in upper or lower case. A
    bad value is returned unchanged, for `Options` to refuse.
    """
    if isinstance(DEFAULTS[name], bool):
        return bool(given)
    if name in OFFERS and given not in (choices := OFFERS[name].choices):
        return next((each for each in choices if each.lower() == str(given).lower()), given)
    return given


@dataclass(frozen=True)
class Selection:
    """A selection says which arrays of a data set make the field, and which points to omit."""

    # An array is given by its name, or in VTK by the number of an attribute, such as SCALARS.
    array: Any = None  # None stands for the active scalars, or else the only array.
    association: str | None = None  # The array is on "points" or "cells". None searches both.
    component: int | str | None = None  # A component is a number, or "magnitude".
    order_array: Any = None  # This array orders the points instead of the values.
    mask_array: Any = None  # This array is 0 at the points to leave out.
    measured: tuple[str, ...] = ()  # The statistics of the arrays with these names are wanted.
    fill_value: float | None = None
    # If this is set, the points that the data set itself marks as missing are left out.
    use_blanking: bool = True
    # If this is set, a mesh's points at the same place become one point.
    merges_points: bool = False


def wrong_dimensions(dimensions: Any) -> ValueError:
    """Return the error for asking for dimensions in which the domain can have no classes."""
    return ValueError(
        f"dimensions must be among 0, 1 and 2, or 3 with periodic axes or a mesh, not {dimensions}"
    )


def is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real)


def is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral)
