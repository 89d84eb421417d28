"""The one place where text becomes a number, and a variable's value becomes text."""

from __future__ import annotations

import math
import re

from .decoding import UnreadableError, excerpt

# Fortran writes D or Q for E, and leaves the letter out of a three-digit exponent: 3.78-101.
EXPONENT = r"(?:[eEdDqQ][+-]?[0-9]+|[+-][0-9]{3}(?![0-9.]))"
_NUMBER = re.compile(rf"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))({EXPONENT})?")
_NO_VALUE = re.compile(
    r"[+-]?(?:[qs]?nan[qs]?(?:\(\w*\))?|inf(?:inity)?|∞|1\.#[a-z]+[0-9]*(?:e[+-][0-9]+)?)"
    r"|\*+|none|null|nil|n/?a|undefined|#(?:div/0!|n/a|num!|value!|ref!|name\?)",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]*)?(?:e[+-]?[0-9]{1,2})?")
# Typographic minus signs, and the full-width forms of East Asian keyboards.
_TO_ASCII = {0x2212: "-", 0x2013: "-"} | {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[,'\u2019\s][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[.'\u2019\s][0-9]{3})+(?:,[0-9]*)?"),
}


class NoValueError(UnreadableError):
    """The text is a program's way to say that it has no number: NaN, infinity, Fortran's stars."""


def parse_number(text: str, decimal_mark: str | None = None) -> float:
    """A finite number. With a `decimal_mark`, thousands may be grouped as in a spreadsheet."""
    if decimal_mark != "," and _PLAIN.fullmatch(text):  # nearly every cell of a large table
        return float(text)
    plain = text.strip().translate(_TO_ASCII)
    if means_no_value(plain):
        hint = " (stars: the number did not fit its Fortran format)" if "*" in plain else ""
        raise NoValueError(f"{excerpt(plain)} is not a finite number{hint}")
    if decimal_mark and _GROUPED[decimal_mark].fullmatch(plain):
        plain = re.sub(rf"[^0-9+\-{decimal_mark}]", "", plain)
    if decimal_mark == ",":
        plain = plain.translate(str.maketrans(",.", ".,"))
    match = _NUMBER.fullmatch(plain)
    mantissa, exponent = match.groups("") if match else ("", "")
    if not mantissa or (exponent.startswith(("+", "-")) and "." not in mantissa):
        raise UnreadableError(f"{excerpt(text.strip())} is not a number")
    number = float(f"{mantissa}e{exponent.lstrip('eEdDqQ') or 0}")
    if math.isinf(number):
        raise NoValueError(f"{excerpt(plain)} is too large for a number")
    return number


def means_no_value(text: str) -> bool:
    return _NO_VALUE.fullmatch(text) is not None


def as_number(value: float, integer: bool) -> float | int:
    """A variable's value as a plain Python number, whose `str` is exact and has no point if whole."""
    return round(value) if integer else float(value)
