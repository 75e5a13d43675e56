"""The spellings of a transfer function, each as a table of products of sections. Nothing rounds."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from netcert.errors import InputError
from netcert.formats.messages import dimensions
from netcert.formats.sparse import require_real

# A double or, where no double equals it, the pairs whose products add up to it.
Coefficient: TypeAlias = float | tuple[tuple[float, float], ...]
# In descending powers. The first coefficient is a double, and is not zero unless it is alone.
Polynomial: TypeAlias = tuple[Any, ...]

ONE: Polynomial = (1.0,)


@dataclass(frozen=True)
class Section:
    num: Polynomial
    den: Polynomial

    @property
    def relative_degree(self) -> int:
        return len(self.den) - len(self.num)


@dataclass(frozen=True)
class Product:
    gain: float
    sections: tuple[Section, ...]


Table: TypeAlias = list[list[Product]]  # by output, then by input


def as_double(value: Fraction) -> float | None:
    """The double that equals a fraction, if there is one."""
    try:
        return float(value) if float(value) == value else None
    except OverflowError:
        return None


def of_polynomials(num: Any, den: Any) -> Table:
    return _tabulated(lambda b, a: Product(1.0, (_section(b, a),)), num=num, den=den)


def of_sections(sections: Any, gain: float) -> Table:
    """A product of sections: rows [b0, b1, b2, a0, a1, a2] as SciPy's, or pairs (num, den)."""
    found = []
    for index, section in enumerate(sections, 1):
        if len(section) == 6 and not any(map(_is_list, section)):
            section = section[:3], section[3:]
        elif len(section) != 2 or not all(map(_is_list, section)):
            raise InputError(
                f"section {index} must be six numbers, [b0, b1, b2, a0, a1, a2], or a num and a den"
            )
        found.append(_section(*section))
    if not found:
        raise InputError("there are no sections")
    return [[Product(gain_of(gain), tuple(found))]]


def of_roots(zeros: Any, poles: Any, gain: Any) -> Table:
    if _is_list(gain) and len(gain) and all(map(_is_list, gain)):
        gain = [[[each] for each in row] for row in gain]
    return _tabulated(_factored, zeros=zeros, poles=poles, gain=gain)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _tabulated(make: Callable[..., Product], **given: Any) -> Table:
    """Apply `make` to each entry. What is not given as a table holds for every entry."""
    tables = {k: v for k, v in given.items() if _is_list(v) and any(map(_is_list, v))}
    for key, rows in tables.items():
        is_table = all(_is_list(row) and len(row) and all(map(_is_list, row)) for row in rows)
        if not is_table or len(set(map(len, rows))) > 1:
            raise InputError(
                f"{key} must be one flat list or, for several channels, a row for each output "
                "with a list for each input, as in [[[1, 2], [3]]]"
            )
    shapes = {key: (len(rows), len(rows[0])) for key, rows in tables.items()}
    if len(set(shapes.values())) > 1:
        found = " and ".join(f"{key} is {dimensions(shape)}" for key, shape in shapes.items())
        raise InputError(f"the outputs and inputs differ in number: {found}")
    outputs, inputs = next(iter(shapes.values()), (1, 1))
    return [
        [make(*(v[i][j] if k in tables else v for k, v in given.items())) for j in range(inputs)]
        for i in range(outputs)
    ]


def _flat(values: Any, name: str) -> np.ndarray:
    try:
        flat = np.atleast_1d(np.asarray(values, dtype=complex))
    except (TypeError, ValueError, OverflowError):
        flat = np.zeros((0, 0))
    if flat.ndim != 1 or not np.isfinite(flat).all():
        raise InputError(f"{name} must be a flat list of finite numbers")
    return flat


def _real(values: Any, name: str) -> list[float]:
    flat = _flat(values, name)
    require_real(flat.imag, name)
    if not flat.size:
        raise InputError(f"{name} is empty")
    return flat.real.tolist()


def gain_of(gain: Any) -> float:
    values = _real(gain, "gain")
    if len(values) != 1:
        raise InputError("gain must be one number, or a list of rows with one for each channel")
    return values[0]


def _section(num: Any, den: Any) -> Section:
    section = Section(_trimmed(_real(num, "num")), _trimmed(_real(den, "den")))
    if not section.den[0]:
        raise InputError("den is zero")
    return section


def _trimmed(values: list[float]) -> Polynomial:
    return tuple(values[next((k for k, value in enumerate(values) if value), -1) :])


def _factored(zeros: Any, poles: Any, gain: Any) -> Product:
    """Sections of first and second order, all of them proper if the whole is."""
    real_zeros, zero_pairs = _split(zeros, "zeros")
    real_poles, pole_pairs = _split(poles, "poles")
    sections = []
    for zero in zero_pairs:
        den = _conjugates(pole_pairs.pop(0)) if pole_pairs else _taken(real_poles, 2)
        sections.append(Section(_conjugates(zero), den))
    while real_poles:
        sections.append(Section(_taken(real_zeros, 1), _taken(real_poles, 1)))
    for index, pole in enumerate(pole_pairs):
        count = 2 if len(real_zeros) > len(pole_pairs) - index else 1
        sections.append(Section(_taken(real_zeros, count), _conjugates(pole)))
    while real_zeros:
        sections.append(Section(_taken(real_zeros, 1), ONE))
    return Product(gain_of(gain), tuple(sections) or (Section(ONE, ONE),))


def _split(roots: Any, name: str) -> tuple[list[float], list[complex]]:
    """The real roots, largest first, and one of each complex pair, smallest first."""
    values = sorted(_flat(roots, name).tolist(), key=lambda z: max(abs(z.real), abs(z.imag)))
    counts = Counter(values)
    for root in values:
        if counts[root] != counts[root.conjugate()]:
            raise InputError(
                f"{name} holds {str(root).strip('()')} without its conjugate; "
                "list both, with the same digits"
            )
    return [z.real for z in reversed(values) if not z.imag], [z for z in values if z.imag > 0]


def _taken(roots: list[float], most: int) -> Polynomial:
    """Remove up to two roots from the end of a list, and give their polynomial."""
    match [roots.pop() for _ in range(min(most, len(roots)))]:
        case [a]:
            return 1.0, -a
        case [a, b]:
            return 1.0, _sum([(-1.0, a), (-1.0, b)]), _sum([(a, b)])
    return ONE


def _conjugates(root: complex) -> Polynomial:
    return 1.0, _sum([(-2.0, root.real)]), _sum([(root.real,) * 2, (root.imag,) * 2])


def _sum(products: Sequence[tuple[float, float]]) -> Coefficient:
    value = as_double(sum((Fraction(a) * Fraction(b) for a, b in products), Fraction()))
    return tuple(pair for pair in products if all(pair)) if value is None else value
