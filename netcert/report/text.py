"""Numbers and names as plain text. A printed bound is rounded outward, so it is still a bound."""

import json
import math
import unicodedata
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

DIGITS = 6
NORM_NAMES = {"h2": "H2 norm", "hinf": "H-infinity norm"}

# Controls, format characters such as those that reverse text, surrogates, and line separators.
_INVISIBLE = {"Cc", "Cf", "Cs", "Zl", "Zp"}
_PLAIN_EXPONENTS = range(-4, 9)


def plain(text: object) -> str:
    """One line in which every character that could steer a terminal is spelt out, as in \\x1b."""
    return "".join(
        ascii(character)[1:-1] if unicodedata.category(character) in _INVISIBLE else character
        for character in str(text)
    )


def rounded_up(value: float, digits: int = DIGITS) -> str:
    return _rounded(value, digits, ROUND_CEILING)


def rounded_down(value: float, digits: int = DIGITS) -> str:
    return _rounded(value, digits, ROUND_FLOOR)


def _rounded(value: float, digits: int, rounding: str) -> str:
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g}"
    context = Context(prec=digits, rounding=rounding)
    number = context.create_decimal(Decimal(value)).normalize(context)
    is_plain = number.adjusted() in _PLAIN_EXPONENTS and number.adjusted() < digits
    return f"{number:f}" if is_plain else f"{number:e}"


def exactly(value: float) -> str:
    """A number that the user typed, with no digit lost."""
    return repr(float(value)).removesuffix(".0")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def duration(seconds: float) -> str:
    """An estimate, so two digits at most."""
    for unit, length in (("years", 365 * 86400), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{_two_digits(seconds / length)} {unit}"
    return "< 0.1 s" if seconds < 0.1 else f"{_two_digits(seconds)} s"


def memory(size: float) -> str:
    for unit, length in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if size >= length:
            return f"{_two_digits(size / length)} {unit}"
    return "< 1 MB"


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def as_json(value: Any) -> str:
    """Strict JSON in ASCII, on one line. A number that is not finite becomes null."""
    return json.dumps(_strict(value), allow_nan=False)


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(each) for each in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return _strict(value.tolist()) if hasattr(value, "tolist") else value
