"""Bounds, durations and sizes as text. A bound is rounded outward, so it is still a bound."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

DIGITS = 6
_PLAIN_EXPONENTS = range(-4, 9)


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
