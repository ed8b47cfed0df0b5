"""Decoding a variable's values by its attributes, as the CF conventions say, in any format.

First, stored integers may be meant as unsigned. Fill values and valid ranges then mark the missing
points, and last a scale and an offset *unpack* the rest. See sections 2.5.1 and 8.1 of the
conventions.
"""

import contextlib
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ddms._files.fields.stored import Reading
from ddms._input.piece import equals, masked, native
from ddms_kernels.arrays import Array

# netCDF puts these values where nothing was written, if the variable declares no fill value.
DEFAULT_FILLS: dict[str, float] = {
    "i1": -127, "i2": -32767, "i4": -(2**31) + 1, "i8": -(2**63) + 2,
    "u1": 255, "u2": 65535, "u4": 2**32 - 1, "u8": 2**64 - 2,
    "f4": 9.969209968386869e36, "f8": 9.969209968386869e36,
}  # fmt: skip
# In images of these types the default fill may be a saturated pixel, so it is kept as a value.
_MAY_BE_SATURATED = ("i1", "u1", "u2")
_APPLIED = {"_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"}
_APPLIED |= {"scale_factor", "add_offset"}
# These are other communities' names for such attributes. Their formulas differ, so none of them is
# applied.
_LOOKALIKE = re.compile(
    r"scale|scal(e|ing)factor|slope|offset|addoffset|intercept|fillvalue|missingvalue|badvalue"
    r"|nodata(value)?|validrange"
)


class Decoder:
    """A decoder is called with a variable's stored values, and returns them masked and unpacked.

    It counts the masked points in `reading.left_out`, and adds its doubts to `reading.warnings`.
    Each of its *rules* is a function that marks the stored values that one cause makes missing.
    """

    def __init__(
        self,
        name: str,
        dtype: np.dtype[Any],
        attributes: Mapping[str, Any],
        reading: Reading,
        has_default_fill: bool = False,
    ) -> None:
        self._name, self._attributes, self._reading = name, attributes, reading
        self._stored = native(dtype)
        self._dtype = _with_meant_sign(self._stored, attributes)
        self._scale = self._factor("scale_factor", neutral=1)
        self._offset = self._factor("add_offset", neutral=0)
        self._is_packed = self._scale is not None or self._offset is not None
        self._rules: dict[str, Callable[[Array], Array]] = {}
        if reading.selection.use_blanking:
            self._add_fills()
            self._add_ranges()
            if has_default_fill and "_FillValue" not in attributes:
                self._add_default_fill()
        self._warn_of_lookalikes()

    @property
    def is_unpacked(self) -> bool:
        """Return whether the decoded values are in the unit that the attribute `units` gives."""
        return not (self._is_packed and self._reading.stored_values)

    @property
    def fill_value(self) -> float | None:
        """Return the first declared fill value, or None if there is none or values get unpacked."""
        if self._is_packed and not self._reading.stored_values:
            return None
        declared = map(self._numbers, ("_FillValue", "missing_value"))
        return next((fill for each in declared for fill in self._with_sign_of_values(each)), None)

    def __call__(self, stored: Array) -> Array:
        values = np.asarray(stored, self._stored).view(self._dtype)
        marks = {cause: rule(values) for cause, rule in self._rules.items()}
        values = values if self._reading.stored_values else self._unpacked(values)
        return masked(values, marks, self._reading.left_out)

    def _unpacked(self, values: Array) -> Array:
        """Return the values times the scale, plus the offset.

        The result has the type that NumPy 2 would give it, as in the netCDF4 library.
        """
        for operation, factor in (np.multiply, self._scale), (np.add, self._offset):
            if factor is not None:
                values = operation(
                    values, factor, dtype=np.promote_types(values.dtype, factor.dtype)
                )
        return values

    def _factor(self, key: str, neutral: int) -> Any:
        """Return an attribute as a NumPy float, or None if it is absent, invalid or `neutral`."""
        numbers = self._numbers(key, count=1)
        if not len(numbers) or numbers[0] == neutral:
            return None
        return numbers[0] if numbers.dtype.kind == "f" else np.float64(numbers[0])

    def _add_fills(self) -> None:
        for key in "_FillValue", "missing_value":
            if fills := [
                fill for fill in self._with_sign_of_values(self._numbers(key)) if fill == fill
            ]:
                self._rules[f"the attribute {key}"] = _is_any_of(fills)

    def _add_ranges(self) -> None:
        if len(both := self._numbers("valid_range", count=2)):
            self._add_range("valid_range", both, *self._with_sign_of_values(both))
            return
        if len(low := self._numbers("valid_min", count=1)):
            self._add_range("valid_min", low, self._with_sign_of_values(low)[0], math.inf)
        if len(high := self._numbers("valid_max", count=1)):
            self._add_range("valid_max", high, -math.inf, self._with_sign_of_values(high)[0])

    def _add_range(self, key: str, given: Array, low: float, high: float) -> None:
        """Add the rule that marks values outside [low, high], for the attribute `key`.

        `given` holds the attribute's own numbers. The conventions want a range in the packed type.
        If packed integers have a range in floats, it is taken to be that of the unpacked values.
        """
        cause = f"the attribute {key}"
        if not (self._is_packed and given.dtype.kind == "f" and self._dtype.kind in "iu"):
            self._rules[cause] = lambda values: _is_outside(values, low, high)
            return
        # A value on the bound was rounded when it was packed.
        slack = abs(1.0 if self._scale is None else float(self._scale)) / 2
        self._rules[cause] = lambda v: _is_outside(self._unpacked(v), low - slack, high + slack)
        limits = np.iinfo(self._dtype)
        reach = self._unpacked(np.array([limits.min, limits.max], self._dtype))
        is_storable = (given == given.round()) & (limits.min <= given) & (given <= limits.max)
        if is_storable.all() and ((given < reach.min()) | (given > reach.max())).any():
            self._warn(
                f"has {key} in floats, so it was applied to the unpacked values, though "
                f"{given.tolist()} may be meant for the stored ones"
            )

    def _add_default_fill(self) -> None:
        """Add the rule for netCDF's default fill value, unless that value is declared anyway.

        The rule warns if it meets the value. In the types of _MAY_BE_SATURATED it marks nothing.
        """
        kind = self._stored.str[1:]
        if kind not in DEFAULT_FILLS or self._dtype != self._stored:
            return
        fill, is_kept = DEFAULT_FILLS[kind], kind in _MAY_BE_SATURATED
        declared = [self._reading.selection.fill_value, *self._numbers("missing_value").tolist()]
        if any(each is not None and equals(np.array(fill, kind), each) for each in declared):
            return
        outcome = (
            f"kept. To leave them out, give --stored-values --fill-value={fill}"
            if is_kept
            else "left out. To keep them, give --no-blanking"
        )
        outcome = outcome if self._is_packed else outcome.replace("--stored-values ", "")

        def rule(values: Array) -> Array:
            if (is_fill := equals(values, fill)).any():
                self._warn(
                    f"has points of {fill}, netCDF's default fill, which it does not declare. "
                    f"They are {outcome}"
                )
            return is_fill & (not is_kept)

        self._rules["netCDF's default fill value"] = rule

    def _with_sign_of_values(self, numbers: Array) -> list[float]:
        """Return an attribute's numbers with the signedness in which the values are meant.

        With `_Unsigned`, integer attributes are stored with the same wrong sign as the values.
        """
        if self._dtype == self._stored or numbers.dtype.kind == "f":
            return list(numbers.tolist())
        limits = np.iinfo(self._stored)
        return [
            np.array(n, self._stored).view(self._dtype).item()
            if limits.min <= n <= limits.max
            else n
            for n in numbers.tolist()
        ]

    def _numbers(self, key: str, count: int | None = None) -> Array:
        """Return an attribute's numbers as a 1D array, which is empty if it is absent or invalid.

        If `count` is given, there must be that many numbers, and no NaN. An invalid attribute gets
        a warning.
        """
        if (given := self._attributes.get(key)) is None:
            return np.empty(0)
        numbers = _as_numbers(given)
        is_nan_allowed = count is None
        if len(numbers) == (count or len(numbers) or 1) and (
            is_nan_allowed or not np.isnan(numbers).any()
        ):
            return numbers
        self._warn(f"has {key} = {given!r}, which makes no sense, and is not applied")
        return np.empty(0)

    def _warn_of_lookalikes(self) -> None:
        """Warn of attributes that resemble CF's, unless they are 0, 1 or an applied number."""
        applied = [_as_numbers(self._attributes[key]) for key in _APPLIED & {*self._attributes}]
        harmless = {0, 1, *(number for numbers in applied for number in numbers.tolist())}
        for key, value in self._attributes.items():
            is_alike = key not in _APPLIED and _LOOKALIKE.fullmatch(
                re.sub("[ _-]", "", key).lower()
            )
            if is_alike and not {*_as_numbers(value).tolist()} <= harmless:
                self._warn(f"has the attribute {key}, which is not CF's, and is not applied")

    def _warn(self, text: str) -> None:
        self._reading.warnings.add(f"array {self._name!r} {text}")


def _with_meant_sign(dtype: np.dtype[Any], attributes: Mapping[str, Any]) -> np.dtype[Any]:
    """Return an integer type with the signedness that `_Unsigned` gives, or else `dtype`."""
    kind = {"true": "u", "false": "i"}.get(str(attributes.get("_Unsigned")).strip().lower())
    return np.dtype(f"{kind}{dtype.itemsize}") if kind and dtype.kind in "iu" else dtype


def _as_numbers(given: Any) -> Array:
    """Return an attribute's value as a 1D array of numbers, which is empty if it is not numeric.

    Text is parsed, since some writers give numbers as text.
    """
    if (numbers := np.ravel(given)).dtype.kind in "iuf":
        return numbers
    words = " ".join(map(str, numbers.tolist())).replace(",", " ").split()
    for kind in int, float:
        with contextlib.suppress(ValueError):
            if (numbers := np.array([*map(kind, words)])).dtype.kind in "iuf":
                return numbers
    return np.empty(0)


def _is_any_of(fills: list[float]) -> Callable[[Array], Array]:
    return lambda values: np.logical_or.reduce([equals(values, fill) for fill in fills])


def _is_outside(values: Array, low: float, high: float) -> Array:
    """Return a boolean array of where the values lie outside [low, high].

    The bounds are taken in the array's own type, as fill values are.
    """
    if values.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return (values < values.dtype.type(low)) | (values > values.dtype.type(high))
    limits = np.iinfo(np.uint8 if values.dtype.kind == "b" else values.dtype)
    if low > limits.max or high < limits.min:
        return np.ones(values.shape, np.bool_)
    least, most = math.ceil(max(low, limits.min)), math.floor(min(high, limits.max))
    return (values < limits.dtype.type(least)) | (values > limits.dtype.type(most))
