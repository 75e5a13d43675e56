"""How a mode, or the H2 norm, is shared among the subsystems."""

from dataclasses import replace

import numpy as np

from netcert import costs
from netcert.analysis.goal import Goal
from netcert.analysis.search.climb import Search
from netcert.analysis.transforms.view import View
from netcert.framing.choice import stand_ins
from netcert.framing.kernels import levelled, scaled
from netcert.model import System, partition_of, subsystem_name, with_matrices
from netcert.numerics.modes import Eigenpair, diagnose, near_null_vectors, refined_pair
from netcert.numerics.spectrum import estimate_spectrum, growth_rates, strong_components
from netcert.options import Options
from netcert.proof import Checker
from netcert.result import Mode, Result

# A stable model's modes are shown if they take this long, or no longer than its dense P did.
NOTABLE_SECONDS = 0.15
MOST_NAMED = 5
SMALLEST_NAMED = 0.01


def describe_mode(view: View, pair: Eigenpair, decay: float) -> Mode:
    growth, frequency = rates_of(view, pair)
    if view.framing:
        return mode_at(view.framing.user, growth - decay, frequency)
    return _mode(view.system, growth - decay, frequency, participation(view.system, pair))


def mode_at(system: System, growth: float, frequency: float) -> Mode:
    return _mode(system, growth, frequency, shares_at(system, growth, frequency))


def _mode(system: System, growth: float, frequency: float, shares: np.ndarray) -> Mode:
    largest = np.argsort(-shares, kind="stable")[:MOST_NAMED]
    named = [each for each in largest if shares[each] >= SMALLEST_NAMED * shares.max() > 0]
    return {
        "growth_rate": growth,
        "frequency": frequency,
        "subsystems": [
            {"subsystem": subsystem_name(system, each), "share": float(shares[each])}
            for each in map(int, named)
        ],
        "damping_ratio": float(_ratios(growth, frequency)) if growth or frequency else None,
    }


def _ratios(growths: np.ndarray | float, frequencies: np.ndarray | float) -> np.ndarray:
    return np.sin(np.arctan2(-growths, frequencies)) + 0.0


def with_notable_modes(result: Result, search: Search) -> Result:
    """Add the slowest and the least damped mode of a stable model, if all are cheap to compute."""
    if result.analysis != "stability" or result.verdict != "stable":
        return result
    view, decay, budget = search.goal.for_stability, search.goal.decay, search.budget
    system, dt = view.system, view.system.dt
    seconds = costs.ALL_EIGENVALUES * np.sum(strong_components(system).sizes ** 3.0)
    seconds += search.goal.work.seconds(costs.DEFLATION[0], 0)
    was_dense = any(each["method"].startswith("dense") for each in search.attempts)
    allowed = NOTABLE_SECONDS + was_dense * costs.LYAPUNOV * system.states**3
    if not system.states or seconds > min(allowed, budget.left):
        return result
    spectrum = estimate_spectrum(system, system.states)
    values = spectrum.values
    growths = np.ldexp(growth_rates(values, dt), view.time) - decay
    frequencies = np.ldexp(
        abs(values.imag) if dt is None else abs(np.angle(values)) / dt, view.time
    )
    real = np.arange(len(values))
    if view.framing and (frame := view.framing.choice.frame).pole is not None:
        points = growths + 1j * frequencies
        points = points if dt is None else np.exp(growths * dt) * np.exp(1j * frequencies * dt)
        real = np.sort(np.argsort(abs(points - frame.pole))[stand_ins(frame) :])
    if not real.size:
        return result
    least = real[np.argmin(_ratios(growths, frequencies)[real])]
    pairs = {each: refined_pair(system, spectrum, each) for each in {real[0], least}}
    modes = {at: describe_mode(view, pair, decay) if pair else None for at, pair in pairs.items()}
    # Eigenvalues that contradict the certificate are too ill-conditioned to show.
    if not all(mode and mode["growth_rate"] < 0 for mode in modes.values()):
        return result
    timings = result.timings | {"total": budget.spent}
    return replace(
        result, slowest_mode=modes[real[0]], least_damped_mode=modes[least], timings=timings
    )


def rates_of(view: View, pair: Eigenpair) -> tuple[float, float]:
    """The growth rate and the frequency, per unit of the user's time."""
    dt = view.system.dt
    frequency = abs(pair.value.imag) if dt is None else abs(np.angle(pair.value)) / dt
    return view.user_rate(pair.growth), view.user_rate(frequency)


def participation(system: System, pair: Eigenpair) -> np.ndarray:
    """Each subsystem's participation factor, |w_i (E v)_i| summed, which no units can change."""
    E = system.E[pair.states][:, pair.states]
    weights = abs(pair.left) * abs(E @ pair.right)
    # The two vectors of a repeated eigenvalue may not overlap at all.
    if weights.sum() < 1e-6:
        weights = abs(pair.right) ** 2
    partition = partition_of(system)
    shares = np.bincount(partition.labels[pair.states], weights, partition.count)
    return shares / shares.sum()


@np.errstate(all="ignore")
def shares_at(system: System, growth: float, frequency: float) -> np.ndarray:
    """The same for a mode found in some frame, from the user's own equations."""
    value = complex(growth, frequency)
    if system.dt is not None:
        value = np.exp(growth * system.dt) * np.exp(1j * frequency * system.dt)
    point = value if frequency else value.real
    rows, columns = levelled(abs(system.A) + (abs(value) or 1) * abs(system.E))
    level = with_matrices(system, **{M: scaled(getattr(system, M), rows, columns) for M in "AE"})
    if (vectors := near_null_vectors(level.A - point * level.E)) is None:
        return np.zeros(partition_of(system).count)
    return participation(level, Eigenpair(value, *vectors, np.arange(system.states), growth))


@np.errstate(all="ignore")
def mode_shares(system: System, result: Result) -> tuple[float, float, np.ndarray] | None:
    """Growth rate, frequency and shares of the rightmost mode that can be found."""
    if result.system["algebraic"] or (result.certificate and result.certificate.frame):
        if (mode := result.slowest_mode or result.mode) is None:
            return None
        rates = mode["growth_rate"], mode["frequency"]
        return *rates, shares_at(system, *rates)
    view = Goal("stability", Options(), View(system)).for_stability
    diagnosis = diagnose(view.system, estimate_spectrum(view.system))
    pair = diagnosis.unstable or diagnosis.marginal or diagnosis.leading
    if pair is None:
        return None
    return *rates_of(view, pair), participation(view.system, pair)


def h2_shares(system: System, result: Result) -> np.ndarray | None:
    """trace(B'PB) by the subsystem at which the disturbance enters, for a checked H2 bound."""
    certificate = result.certificate
    if certificate is None or certificate.claim != "h2" or certificate.upper is None:
        return None
    partition, B, equations = partition_of(system), system.B, np.arange(system.states)
    if certificate.frame is not None:
        if certificate.frame.W is not None:
            return None
        pencil = Checker(system).derive(certificate.frame, ports=True)
        B, equations = pencil.model(system.dt).middle.B, pencil.equations
    if part := certificate.P_low_rank:
        # The sparse part only pads the bound.
        by_state = np.sum(part.factor * (B @ (B.T @ part.factor)), axis=1)
    else:
        by_state = B.multiply(certificate.P @ B).sum(axis=1)
    shares = np.bincount(partition.labels[equations], by_state, partition.count)
    return shares / (shares.sum() or 1)
