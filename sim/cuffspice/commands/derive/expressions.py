"""Derive the expressions of a circuit's measures. This runs in the bounded child process."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.derive.describe import Describer
from cuffspice.commands.derive.record import Approximation
from cuffspice.commands.derive.request import BALANCED, CANCELS, DEFAULT_TOLERANCE, LEFT_OUT, DeriveRequest, Subject
from cuffspice.commands.derive.solved import Solutions, Solved
from cuffspice.engine.contract import Unmeasurable
from cuffspice.engine.linear.network import Network
from cuffspice.engine.linear.noise import noisy_elements
from cuffspice.errors import InputError, unknown
from cuffspice.measures.kinds.noise import NoiseMeasure
from cuffspice.measures.kinds.rejection import RejectionMeasure
from cuffspice.measures.measure import output_of
from cuffspice.netlist.circuit import matches
from cuffspice.symbolic.dominant import Dominant
from cuffspice.symbolic.elimination import Vector, solve, symbolic_drive
from cuffspice.symbolic.ratio import Ratio
from cuffspice.symbolic.shortening import shortened
from cuffspice.symbolic.values import NotSymbolic, Values

_ROUNDING = 1e-9


def derive_measures(subjects: Mapping[str, Subject], request: DeriveRequest) -> Solutions:
    """Derive gain, bandwidth, rejection, loop-gain and noise measures, given the linear circuit of each."""
    measures, not_derived, used = {}, {}, list[Values]()
    deadline = time.process_time() + request.patience
    for name, subject in subjects.items():
        try:
            if time.process_time() > deadline:
                raise Unmeasurable(LEFT_OUT)
            measures[name] = _derive(subject, request, f"measures.{name}", used)
        except Unmeasurable as why:
            not_derived[name] = str(why)
    if subjects and not request.names_are_checked:
        _check_names(request, used, measures)
    return Solutions(measures, not_derived)


def _check_names(request: DeriveRequest, used: Sequence[Values], measures: Mapping[str, Solved]) -> None:
    """Raise InputError if --keep, --fix or --null names a symbol that no derivation met."""
    known = {name for values in used for name in values.names.values()}
    for option, patterns in (("--keep", request.keep or ()), ("--fix", request.fix)):
        for pattern in patterns:
            if not any(matches(name, pattern) for name in known):
                if pattern.lower() in used[0].circuit.by_key:
                    raise InputError(f"{option}: {pattern} goes by the parameters in its value. Name those.")
                raise unknown(option, "symbol", pattern, known)
    kept = {symbol.name for values in used for symbol in values.nominal}
    kept |= {name for each in measures.values() for name in each.measure.nulls}
    if request.null and request.null.lower() not in {name.lower() for name in kept}:
        if request.null.lower() in {name.lower() for name in known}:
            raise InputError(f"--null: {request.null} has been given its value. Name it in --keep, and not in --fix.")
        raise unknown("--null", "kept symbol", request.null, kept)


def _derive(subject: Subject, request: DeriveRequest, where: str, used: list[Values]) -> Solved:
    """Derive exactly if that is asked for, or is left open and stays short. `used` gains the values of each try."""

    def new_values(matched: float | None = None) -> Values:
        used.append(Values(subject.equations.circuit, request.keep, [*request.fix, *subject.held], matched))
        return used[-1]

    if request.first_order:
        return _Deriver(subject, new_values(), where).describe.first_order()
    if subject.cancels:
        values = new_values(matched=_ROUNDING)
        values.match_all_but_the_kept()
        tolerance = DEFAULT_TOLERANCE if request.approximate is None and not request.null else request.approximate
        return _Deriver(subject, values, where).exactly(request.null, math.inf, tolerance or 0.0)
    if not request.approximate:
        most_terms = request.most_exact_terms(subject.measure.kind)
        try:
            return _Deriver(subject, new_values(), where).exactly(request.null, most_terms)
        except (MemoryError, NotSymbolic):
            if math.isinf(request.most_exact_terms()):
                raise
    tolerance = request.approximate or DEFAULT_TOLERANCE
    if request.is_asked and subject.whole is not None:  # the blocks may use up the other half
        tolerance /= 2
    # What limits a rejection may be the very difference between two devices.
    matched = _ROUNDING if subject.measure.kind == "rejection" else tolerance / 5
    return _Deriver(subject, new_values(matched), where).approximately(tolerance)


class _Deriver:
    def __init__(self, subject: Subject, values: Values, where: str) -> None:
        self._measure: Any = subject.measure
        self._equations, self._band, self._values = subject.equations, subject.band, values
        self._grid = subject.grid
        self.describe = Describer(subject, values, where)
        values.in_kelvin = isinstance(self._measure, NoiseMeasure)
        self._output = output_of(subject.measure.probed[0])
        self._drives = [symbolic_drive(subject.equations, values, weights, where) for weights in self._measure.drives]

    def exactly(self, null: str | None, most_terms: float, tolerance: float = 0.0) -> Solved:
        """Solve exactly. With a `tolerance`, the factors that do not cancel at nominal keep only their dominant terms."""
        if isinstance(self._measure, NoiseMeasure):
            sources = list(noisy_elements(self._equations.circuit))
            ratios = self._solve([*(self._equations.across(e.nodes) for e in sources), *self._drives], most_terms)
            if self._drives:
                gain = ratios.pop()
                if gain.top == 0:
                    raise Unmeasurable("the input does not reach the output")
                ratios = [ratio.over(gain) for ratio in ratios]
            return self.describe.noise(list(zip(sources, ratios, strict=True)), None)
        responses = self._solve(self._drives, most_terms)
        if isinstance(self._measure, RejectionMeasure) and responses[1].top == 0:
            raise Unmeasurable(BALANCED)
        ratio = responses[0].over(responses[1]) if len(responses) > 1 else responses[0]
        if tolerance and ratio.top != 0:
            nulled, rest = ratio.apart()
            wanted = np.array(rest.curve(self._grid))
            short = shortened(rest, self._grid, wanted, tolerance)
            return self.describe.response(short.times(nulled), self._approximation(short, self._grid, wanted))
        return self.describe.response(ratio, None, (responses[-1], null) if null else None)

    def approximately(self, tolerance: float) -> Solved:
        dominant = Dominant(Network(self._equations), self._values, self._output, self._grid)
        for drive, why in zip(self._drives, (CANCELS, BALANCED), strict=False):
            if dominant.cancels(drive):
                raise Unmeasurable(why)
        first, second, *_ = (*self._drives, None, None)
        if isinstance(self._measure, NoiseMeasure):
            transfers, error = dominant.noise(first, tolerance)
            return self.describe.noise(transfers, Approximation(error=error, band=self._band))
        ((ratio, wanted),) = dominant.ratios(self._drives[:1], second, tolerance)
        return self.describe.response(ratio, self._approximation(ratio, dominant.frequencies, wanted))

    def _approximation(self, ratio: Ratio, frequencies: Floats, wanted: Phasors) -> Approximation:
        return Approximation(error=np.abs(np.array(ratio.curve(frequencies)) / wanted - 1).max(), band=self._band)

    def _solve(self, drives: Sequence[Vector], most_terms: float) -> list[Ratio]:
        equations = self._equations
        try:
            return solve(equations, equations.terms, self._values, drives, self._output, most_terms)
        except ZeroDivisionError:
            raise InputError(
                f"{equations.circuit.files[0]}: the circuit's equations have no single solution. "
                "Look for a loop of voltage sources, or a node that only current sources reach."
            ) from None
