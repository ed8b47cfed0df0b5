"""Numbers as text, exactly as NumPy writes them, but on any thread and some twenty times faster.

A *text* is a row of ASCII bytes. It may have zero bytes anywhere as padding, which are dropped in
the end. The shortest digits of a float are found as in R. Giulietti, "The Schubfach way to render
doubles", 2020.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ddms_kernels.arrays import Array
from ddms_kernels.bits import split, unsigned, wide
from ddms_kernels.jit import inline, kernel

_LOWEST_POWER, _HIGHEST_POWER = -292, 324
_FEW = 1000  # NumPy writes fewer rows than this sooner than a kernel is compiled or loaded.
_ZERO, _MINUS, _PLUS, _POINT, _E = b"0-+.e"


class _Format(NamedTuple):
    """The layout of a type of float, and the size from which NumPy writes it with an exponent."""

    fraction_bits: int
    exponent_bits: int
    plain_below: float  # This limit depends on NumPy's version.


def lines_of(columns: list[Array]) -> Array:
    """Return CSV text as an array of bytes: a line for each row, with commas between columns."""
    texts = [_texts_of(column) for column in columns]
    ends = np.cumsum([text.shape[1] + 1 for text in texts])
    table = np.empty((len(columns[0]), ends[-1]), np.uint8)
    for text, end in zip(texts, ends.tolist(), strict=True):
        table[:, end - 1 - text.shape[1] : end - 1], table[:, end - 1] = text, ord(",")
    table[:, -1], flat = ord("\n"), table.reshape(-1)
    return flat[flat != 0] if len(table) < _FEW else flat[: _drop_zeros(flat)]


def _texts_of(column: Array) -> Array:
    """Return the padded text of each number in a column, as [row, byte]."""
    column = column.astype(column.dtype.newbyteorder("="))
    if len(column) >= _FEW and np.can_cast(column.dtype, np.int64):
        width = max(len(str(int(column.min()))), len(str(int(column.max()))))
        _write_integers(column.astype(np.int64), texts := np.zeros((len(column), width), np.uint8))
        return texts
    if len(column) < _FEW or column.dtype not in (np.float32, np.float64):
        return column.astype(str).astype(bytes)[:, None].view(np.uint8)
    texts = np.zeros((len(column), 24), np.uint8)
    bits = column.view(f"i{column.itemsize}").astype(np.int64)
    longest = _write_floats(_format_of(column.dtype), _powers(), column.astype("f8"), bits, texts)
    return texts[:, :longest]


@functools.cache
def _format_of(dtype: np.dtype[Any]) -> _Format:
    limit = next(10.0**n for n in range(17) if "e" in np.array([1.5 * 10**n], dtype).astype(str)[0])
    return _Format(np.finfo(dtype).nmant, np.finfo(dtype).nexp, limit)


@functools.cache
def _powers() -> Array:
    """Return the leading 128 bits of each power of ten, rounded up, as [power, high or low half].

    The first row is for `_LOWEST_POWER`.
    """
    rows = []
    for power in range(_LOWEST_POWER, _HIGHEST_POWER + 1):
        shift = 127 - _log2_of_power(power)
        above, below = 10 ** max(power, 0) << max(shift, 0), 10 ** max(-power, 0) << max(-shift, 0)
        rows.append(divmod(-(-above // below), 2**64))
    return np.array(rows, np.uint64)


@inline
def _log2_of_power(power: int) -> int:
    """Return floor(log2(10**power)), by a fixed-point product."""
    return power * 1741647 >> 19


@intrinsic  # type: ignore[untyped-decorator]
def _high_product(_: Any, a: Any, b: Any) -> Any:
    """Return the upper 64 bits of the product of two unsigned 64-bit integers."""

    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        product = builder.mul(*(builder.zext(value, ir.IntType(128)) for value in values))
        return builder.trunc(builder.lshr(product, product.type(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), lower


@kernel
def _drop_zeros(text: Array) -> int:
    """Move the bytes that are not zero to the front of `text`, and return their number."""
    length = 0
    for i in range(len(text)):
        text[unsigned(length)] = character = text[i]
        length += character != 0
    return length


@kernel
def _write_integers(numbers: Array, texts: Array) -> None:
    """Write each number into its row of `texts`, with its sign first and its digits at the end."""
    for i in range(len(numbers)):
        rest, at = unsigned(abs(numbers[i])), texts.shape[1] - 1
        texts[i, 0] = _MINUS if numbers[i] < 0 else 0
        while True:
            texts[i, unsigned(at)] = _ZERO + wide(rest % unsigned(10))
            rest, at = rest // unsigned(10), at - 1
            if not rest:
                break


@kernel
def _write_floats(form: _Format, powers: Array, numbers: Array, bits: Array, texts: Array) -> int:
    """Write each number into its row of `texts`, and return a width that holds all the texts.

    `numbers` has the values as doubles, and `bits` has their bits in the original format.
    """
    longest = 4
    for i in range(len(numbers)):
        text, size, at = texts[i], abs(numbers[i]), wide(bits[i] < 0)
        text[0] = _MINUS * at
        if size != size:
            text[0], text[1], text[2] = 110, 97, 110  # nan
        elif size == np.inf:
            text[1], text[2], text[3] = 105, 110, 102  # inf
        else:
            digits, power = _shortest(form, powers, bits[i]) if size else (0, 0)
            is_plain = not size or 1e-4 <= size < form.plain_below
            longest = max(longest, _write_decimal(text, at, digits, power, is_plain))
    return longest


@inline
def _shortest(form: _Format, powers: Array, bits: int) -> tuple[int, int]:
    """Return (digits, power): the shortest decimal `digits * 10**power` that rounds to the float.

    The sign is ignored, and `digits` may end in zeros.
    """
    fraction = bits & (1 << form.fraction_bits) - 1
    exponent = bits >> form.fraction_bits & (1 << form.exponent_bits) - 1
    whole = fraction | wide(exponent > 0) << form.fraction_bits
    twos = max(exponent, 1) - (1 << form.exponent_bits - 1) + 1 - form.fraction_bits
    is_uneven = wide(fraction == 0 and exponent > 1)  # The float below is the closer neighbour.
    power = twos * 1262611 - 524031 * is_uneven >> 22
    scale, shift = powers[-power - _LOWEST_POWER], twos + _log2_of_power(-power) + 1
    # These are the number and the ends of its rounding interval, in quarters of the last digit.
    middle = _scaled(scale, 4 * whole << shift)
    low = _scaled(scale, 4 * whole - 2 + is_uneven << shift) + (whole & 1)
    high = _scaled(scale, 4 * whole + 2 << shift) - (whole & 1)
    digits = middle >> 2
    fewer, _ = split(digits, 10)
    if fewer and (low <= 40 * fewer) != (40 * fewer + 40 <= high):
        return fewer + (40 * fewer + 40 <= high), power + 1
    if (low <= 4 * digits) != (4 * digits + 4 <= high):
        return digits + (4 * digits + 4 <= high), power
    return digits + (middle + (digits & 1) > 4 * digits + 2), power


@inline
def _scaled(scale: Array, number: int) -> int:
    """Return the top 64 bits of a number's product with a 128-bit `scale`, rounded to odd.

    That is, the lowest bit is set if the result is not exact.
    """
    carry = _high_product(scale[1], unsigned(number))
    rest = scale[0] * unsigned(number) + carry
    return wide(_high_product(scale[0], unsigned(number))) + (rest < carry) | (rest > 1)


@inline
def _write_decimal(text: Array, at: int, digits: int, power: int, is_plain: bool) -> int:
    """Write `digits * 10**power` into `text` from index `at`, and return the index of its end.

    The number has an exponent unless `is_plain` is set.
    """
    while digits and not split(digits, 10)[1]:
        digits, power = split(digits, 10)[0], power + 1
    count, bound = 1, 10
    while bound <= digits:
        count, bound = count + 1, 10 * bound
    exponent = power + count - 1
    before, after = (max(exponent, 0) + 1, max(-power, 1)) if is_plain else (1, count - 1)
    zeros, end = power + after if is_plain else 0, at + before + after + (after > 0)
    for position in range(end - 1, at - 1, -1):
        if position == at + before:
            text[position] = _POINT
        elif zeros:
            text[position], zeros = _ZERO, zeros - 1
        else:
            digits, digit = split(digits, 10)
            text[unsigned(position)] = _ZERO + digit
    if is_plain:
        return end
    text[end], text[end + 1], rest = _E, _MINUS if exponent < 0 else _PLUS, abs(exponent)
    text[end + 2] = _ZERO + rest // 100 if rest >= 100 else 0
    text[end + 3], text[end + 4] = _ZERO + rest // 10 % 10, _ZERO + rest % 10
    return end + 5
