"""The units of coordinates, under the many names that formats give them."""

import re
from collections.abc import Sequence
from typing import Any

from ddms._input.description import LATITUDE, LONGITUDE

# [symbol, as in OME-TIFF] -> (the name in OME-Zarr and UDUNITS, the size in metres)
_LENGTHS = {
    "Å": ("angstrom", 1e-10),
    "pm": ("picometer", 1e-12),
    "nm": ("nanometer", 1e-9),
    "µm": ("micrometer", 1e-6),
    "mm": ("millimeter", 1e-3),
    "cm": ("centimeter", 1e-2),
    "dm": ("decimeter", 1e-1),
    "m": ("meter", 1.0),
    "km": ("kilometer", 1e3),
    "in": ("inch", 0.0254),
    "ft": ("foot", 0.3048),
}
# OME-TIFF needs this for a size without a unit, which would otherwise be in micrometres.
NO_UNIT_OF_OME = "reference frame"
_SYNONYMS = {name: symbol for symbol, (name, _) in _LENGTHS.items()}
# The last of these spellings is ImageJ's escape sequence.
_SYNONYMS |= dict.fromkeys(("um", "micron", "\u03bcm", r"\u00b5m"), "µm")
_SYNONYMS |= {"å": "Å", r"\u00c5": "Å", "feet": "ft", "inche": "in"}
_SYNONYMS |= dict.fromkeys(("pixel", "unknown", "none", "1", NO_UNIT_OF_OME), "")
# CF allows degrees_east, degree_east, degrees_E, degree_E, degreesE and degreeE.
_DEGREES = re.compile(r"degrees?[_ ]?(?:(e|east)|n|north)")


def unit_named(name: Any) -> str:
    """Return the standard form of a unit's name, or "" if the name is None or means "no unit".

    A length becomes its symbol, and degrees east or north become "degrees_east" or "degrees_north".
    Any other name is returned as it is.
    """
    text = "" if name is None else str(name).strip()
    if degrees := _DEGREES.fullmatch(text.lower()):
        return LONGITUDE if degrees[1] else LATITUDE
    return _SYNONYMS.get(text.lower().removesuffix("s").replace("metre", "meter"), text)


def metres_in(unit: str) -> float | None:
    """Return the metres in the unit with this symbol, or None if it is no known length."""
    return _LENGTHS[unit][1] if unit in _LENGTHS else None


def spelled_out(unit: str) -> str:
    """Return the name of a length's symbol, such as "micrometer". Other units are unchanged."""
    return _LENGTHS[unit][0] if unit in _LENGTHS else unit


def factor_between(unit: str, wanted: str) -> float | None:
    """Return the factor that converts numbers in `unit` to `wanted`, or None if there is none."""
    if unit == wanted:
        return 1.0
    have, want = metres_in(unit), metres_in(wanted)
    return float(f"{have / want:.15g}") if have and want else None


def in_common_unit(names: Sequence[str], chosen: int) -> tuple[list[float], list[str]]:
    """Return (factors, units) that convert each of the named units to `names[chosen]`.

    A unit that cannot be converted stays, in its standard form, with a factor of 1.
    """
    units = list(map(unit_named, names))
    factors = [factor_between(unit, units[chosen]) for unit in units]
    converted = [units[chosen] if f else unit for f, unit in zip(factors, units, strict=True)]
    return [factor or 1.0 for factor in factors], converted
