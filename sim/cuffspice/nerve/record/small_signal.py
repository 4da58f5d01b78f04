"""Find the operating point, AC gains and noise of the circuit with no input. These functions run in a worker."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.engine.analyses import AcSweep, Current
from cuffspice.engine.ngspice import NgspiceEngine, Session
from cuffspice.findings import Finding
from cuffspice.measures.bias import transistor_biases
from cuffspice.nerve.record.wiring import Wiring
from cuffspice.netlist.circuit import GROUND

_POINTS_PER_DECADE = (20, 160, 1280)
_INTERPOLATION_ERROR = 2e-3
"""The error allowed, over the peak gain, with every other point left out. With all of them it is some ten times less."""
_LEAST_SUPPLY_CURRENT = 1e-9  # A
_NEAR_A_RAIL = 0.03  # of the span between the rails


@dataclass(frozen=True)
class RestingCircuit:
    """The circuit at rest has `gains` [output, source, frequency], and `noise` [output, frequency] in V²/Hz."""

    frequencies: Floats
    gains: Phasors
    noise: Floats
    at_rail: list[bool]
    unsaturated: list[str]
    """The transistors that are not in the region that an amplifier needs."""
    warnings: list[Finding]
    ngspice_version: str


def engine_of(wiring: Wiring, session: Session) -> NgspiceEngine:
    """Return an engine at the given parameter values. It reloads, since some models accept an `alter` and ignore it."""
    engine = NgspiceEngine(session, wiring.circuit, wiring.given, reload=True)
    engine.move_to(engine.states(wiring.given, 1)[0])
    return engine


def analyse_at_rest(wiring: Wiring, low: float, high: float, session: Session) -> RestingCircuit:
    """Sweep the circuit from `low` to `high` (Hz), on points close enough to interpolate between."""
    session.supply(lambda *_: 0.0)
    engine, outputs = engine_of(wiring, session), list(wiring.outputs.values())
    rails = _rails(engine)
    at_rail = [any(_near(engine.level((node, GROUND)), rails) for node in nodes if node != GROUND) for nodes in outputs]
    unsaturated = [bias.name for bias in transistor_biases(engine) if not bias.amplifies]
    for per_decade in _POINTS_PER_DECADE:
        sweep = AcSweep.covering(low, high, per_decade)
        gains = np.stack([engine.ac(((source, 1.0),), outputs, sweep) for source in wiring.sources], axis=1)
        if _is_smooth(gains):
            break
    noise = np.array([engine.noise(output, sweep) for output in outputs])
    warnings = [Finding("ngspice", f"ngspice: {warning}") for warning in session.warnings]
    return RestingCircuit(sweep.frequencies, gains, noise, at_rail, unsaturated, warnings, session.version)


def spot_gains(wiring: Wiring, sources: Sequence[str], frequency: float, session: Session) -> Floats:
    """Return the gain to each output from the source at the same position in `sources`, at one frequency (Hz)."""
    session.supply(lambda *_: 0.0)
    engine, sweep = engine_of(wiring, session), AcSweep.spot(frequency)
    pairs = zip(sources, wiring.outputs.values(), strict=True)
    return np.array([abs(engine.ac(((source, 1.0),), [output], sweep).item()) for source, output in pairs])


def _is_smooth(gains: Phasors) -> bool:
    """Return whether a cubic through every other point predicts the points between."""
    known = gains[..., ::2]
    guessed = (9 * (known[..., 1:-2] + known[..., 2:-1]) - known[..., :-3] - known[..., 3:]) / 16
    errors = abs(guessed - gains[..., 3::2][..., : guessed.shape[-1]]).max(axis=(1, 2))
    return bool((errors <= _INTERPOLATION_ERROR * abs(gains).max(axis=(1, 2))).all())


def _rails(engine: NgspiceEngine) -> list[float]:
    """Return the supply rails (V) of a circuit of transistors or diodes: ground, and each source that feeds it."""
    elements = engine.circuit.elements
    if not any(element.device.semiconductor for element in elements):
        return []
    grounded = (element for element in elements if element.kind == "v" and GROUND in element.nodes)
    feeding = (source for source in grounded if abs(engine.level(Current(source.key))) > _LEAST_SUPPLY_CURRENT)
    return [0.0, *(engine.level((node, GROUND)) for source in feeding for node in source.nodes if node != GROUND)]


def _near(level: float, rails: Sequence[float]) -> bool:
    low, high = min(rails, default=0), max(rails, default=0)
    return high > low and min(abs(level - low), abs(level - high)) < _NEAR_A_RAIL * (high - low)
