"""An answer in one word or one number, and how many digits a bound deserves."""

import math

from netcert.analysis.explain.outcome import REFUTED
from netcert.options import Options
from netcert.quantities import DIGITS, rounded_down, rounded_up
from netcert.result import Result

EXACT_DIGITS = 17


def one_word(result: Result, options: Options) -> str:
    """What --quiet prints: the upper bound, or else a word. `stable` comes only with status 0."""
    if result.upper is not None:
        return rounded_up(result.upper, digits_for(result, options))
    if result.infinite:
        return "inf"
    if result.status == REFUTED and result.verdict != "unstable":
        return "refuted"
    return "inconclusive" if result.verdict == "stable" and result.status else result.verdict


def digits_for(result: Result, options: Options) -> int:
    """Enough to show the gap that was asked for, and to keep each bound on its side of --max."""
    digits = max(DIGITS, 2 - math.floor(math.log10(options.gap))) if options.gap else DIGITS
    upper, lower, limit = result.upper, result.lower, options.max
    while limit is not None and digits < EXACT_DIGITS:
        upper_crosses = upper is not None and upper <= limit < float(rounded_up(upper, digits))
        lower_crosses = lower is not None and float(rounded_down(lower, digits)) <= limit < lower
        if not upper_crosses and not lower_crosses:
            break
        digits += 1
    return min(digits, EXACT_DIGITS)
