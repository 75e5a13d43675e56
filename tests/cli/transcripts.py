"""Read the `console` blocks of a page, and compare what they show with what is printed."""

import math
import re

GAP = "..."
TOLERANCE = 0.02
# These depend on the machine, or on the order in which netcert happens to try things.
_UNSTABLE_SECTION = re.compile(r"^(Attempts|Time|Predicted cost)\b.*\n(?:  .*\n?)*", re.MULTILINE)
_UNSTABLE_PHRASE = re.compile(r"(?<=proved) by a \S+ P.*|(?<=gap) +\S+%|\b[\d.]+ m?s\b")
_DECIMAL = re.compile(r"(\d+\.\d+(?:e[-+]?\d+)?|\d+e[-+]?\d+)")


def commands_of(page):
    """Each command with the output shown for it."""
    for block in re.findall(r"^```console\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        for step in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
            command, _, shown = step.partition("\n")
            yield command, shown


def agrees(shown, printed):
    """Whether the stable parts match, with `...` for any lines and decimals to within 2 %."""
    return _matches(_stable_lines(shown), _stable_lines(printed))


def _stable_lines(text):
    text = _UNSTABLE_PHRASE.sub("", _UNSTABLE_SECTION.sub("", text))
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def _matches(shown, printed):
    if not shown:
        return not printed
    if shown[0] == GAP:
        return any(_matches(shown[1:], printed[skip:]) for skip in range(len(printed) + 1))
    return bool(printed) and _same_line(shown[0], printed[0]) and _matches(shown[1:], printed[1:])


def _same_line(shown, printed):
    left, right = _DECIMAL.split(shown), _DECIMAL.split(printed)
    return left[::2] == right[::2] and all(
        math.isclose(float(a), float(b), rel_tol=TOLERANCE)
        for a, b in zip(left[1::2], right[1::2], strict=True)
    )
