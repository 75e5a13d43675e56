"""The report of one analysis: the verdict first, then what it rests on."""

import math

from rich.console import RenderableType
from rich.text import Text

from netcert.analysis.explain.outcome import PROVED, REFUTED
from netcert.model import System
from netcert.options import Options
from netcert.quantities import rounded_down, rounded_up
from netcert.report.channels import channel_section
from netcert.report.model import drift_section, model_section
from netcert.report.sensitivity import sensitivity_section
from netcert.report.terminal import figures, headline, section, show, table
from netcert.report.text import NORM_NAMES, counted, exactly, margins_in_words, plain
from netcert.report.word import digits_for, one_word
from netcert.result import Attempt, Decomposition, Mode, Result


def show_result(
    result: Result, options: Options, system: System | None = None, *more: RenderableType
) -> None:
    show(
        _verdict(result, options),
        _caution(result),
        Text(plain(result.reason)) if result.reason else None,
        _bounds(result, options),
        *more,
        result.mode and _mode("Mode", result.mode),
        result.mode and sensitivity_section(result.sensitivities),
        *_notable_modes(result),
        None if result.mode else sensitivity_section(result.sensitivities, of="least damped mode"),
        drift_section(result.drift, result.system["subsystems"]),
        model_section(result.system),
        channel_section(system),
        attempts_section(result.attempts) if result.attempts else None,
        result.decomposition and _decomposition(result.decomposition),
        _timings(result.timings),
    )


def _verdict(result: Result, options: Options) -> Text:
    if result.verdict == "marginal":
        rest = ": a mode lies on the stability boundary, to within rounding"
    elif result.verdict == "unstable":
        proof = "a checked certificate" if result.verified else "a computed eigenvalue (not proved)"
        norm = NORM_NAMES.get(result.analysis)
        rest = f" by {proof}" + (f": the {norm} is infinite" if norm else "")
    elif result.verdict == "inconclusive" and result.status != REFUTED:
        rest = ": neither stability nor instability was proved"
    else:
        finding = _decay_finding if result.analysis == "stability" else _norm_finding
        rest = (": " if result.status == PROVED else ", but ") + finding(result, options)
    aside = " apart from its drift" * bool(result.drift and result.drift["modes"])
    return headline(
        result.verdict.upper(), aside * (result.verdict == "stable") + rest, result.status
    )


def _caution(result: Result) -> Text | None:
    """The headline of `unstable` says this itself."""
    if result.status != REFUTED or result.proved or result.verdict == "unstable" or result.infinite:
        return None
    evidence = "eigenvalue" if result.analysis == "stability" else "gain"
    return Text(f"This refutation is not proved: it rests on a computed {evidence}.")


def _decay_finding(result: Result, options: Options) -> str:
    if not (options.decay or options.damping_ratio):
        return "proved by a checked Lyapunov certificate"
    claim = f"every mode {margins_in_words(options.decay, options.damping_ratio)}"
    if result.status == PROVED:
        return claim
    return f"not {claim}" if result.status == REFUTED else f"it is undecided whether {claim}"


def _norm_finding(result: Result, options: Options) -> str:
    norm = f"the {NORM_NAMES[result.analysis]}"
    if options.ignore_feedthrough:
        norm += " without feedthrough" if result.system["algebraic"] else " with D taken as zero"
    limit = None if options.max is None else exactly(options.max)
    if result.infinite:
        return f"{norm} is infinite"
    if result.status == PROVED:
        within = f", within the limit of {limit}" if limit else ""
        return f"{norm} is at most {one_word(result, options)}{within}"
    if result.status == REFUTED:
        return f"{norm} is above the limit of {limit}"
    if limit:
        return f"it is undecided whether {norm} is at most {limit}"
    return f"no upper bound on {norm} was proved"


def _bounds(result: Result, options: Options) -> RenderableType | None:
    upper, lower, digits = result.upper, result.lower, digits_for(result, options)
    rows = []
    if upper is not None:
        rows.append(("upper", rounded_up(upper, digits), f"proved{_source(result)}"))
    if lower is not None:
        rows.append(("lower", rounded_down(lower, digits), _evidence_for_lower(result)))
    if upper and lower:
        rows.append(("gap", f"{float(rounded_up(100 * ((upper - lower) / upper), 2)):g}%", ""))
    return section(NORM_NAMES[result.analysis], table(rows)) if rows else None


def _source(result: Result) -> str:
    pattern = f" by a {result.lyapunov} P" if result.lyapunov else ""
    solver = f" from {result.solver}" if result.solver else ""
    effort = f" in {counted(result.iterations, 'iteration')}" if result.iterations else ""
    return pattern + solver + effort


def _evidence_for_lower(result: Result) -> str:
    if result.analysis == "h2":
        return "proved"
    if result.peak_frequency is None:
        return "the gain at infinite frequency"
    return f"the gain at {result.peak_frequency:.6g} rad per unit time"


def _notable_modes(result: Result) -> list[RenderableType]:
    slowest, least = result.slowest_mode, result.least_damped_mode
    if slowest is None or least is None:
        return []
    titled = {"Slowest mode": slowest, "Least damped mode": least}
    if slowest == least:
        titled = {"Slowest and least damped mode": slowest}
    shown = result.mode and (result.mode["growth_rate"], result.mode["frequency"])
    return [
        _mode(title, mode)
        for title, mode in titled.items()
        if not shown
        or math.dist(shown, (mode["growth_rate"], mode["frequency"])) > 1e-6 * math.hypot(*shown)
    ]


def _mode(title: str, mode: Mode) -> RenderableType:
    rows = [
        ("growth rate", f"{mode['growth_rate']:.6g} per unit time"),
        ("frequency", f"{mode['frequency']:.6g} rad per unit time"),
    ]
    if mode["frequency"]:
        rows.append(("damping ratio", f"{mode['damping_ratio']:.6g}"))
    for rank, each in enumerate(mode["subsystems"]):
        rows.append(("" if rank else "carried by", f"{each['subsystem']} ({each['share']:.1%})"))
    return section(title, table(rows))


def attempts_section(attempts: list[Attempt]) -> RenderableType:
    rows = [(each["method"], each["outcome"], f"{each['seconds']:.2f} s") for each in attempts]
    return section("Attempts", table(rows, right=[2]))


def _decomposition(decomposition: Decomposition) -> RenderableType:
    counts = {key.replace("_", " "): f"{value:,}" for key, value in decomposition.items()}
    return section("Decomposition", figures(counts), note="cliques in subsystems, cones in rows")


def _timings(timings: dict[str, float]) -> RenderableType:
    seconds = {key.replace("_", " "): f"{value:.2f}" for key, value in timings.items()}
    return section("Time", figures(seconds), note="seconds")
