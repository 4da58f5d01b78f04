"""Model transistors, diodes, switches and modelled passives as named conductances, capacitances and noise currents."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.design.formula import evaluate
from cuffspice.engine.linear.parts import CHARGE, LINEARISED, NOISE, SIZE, SLOPE, part, refusal
from cuffspice.engine.linear.probe import FREQUENCIES, Characteristics, DeviceUnderTest
from cuffspice.engine.ngspice import NgspiceEngine
from cuffspice.engine.ngspice.versions import dtemp_counts_in_noise
from cuffspice.netlist.circuit import GROUND, Element
from cuffspice.netlist.deck import model_of

_BSIM3_LEVELS = (8, 49)
_OXIDE_PERMITTIVITY = 3.453133e-11  # F/m
_ROUNDING = 1e-13
_MODEL_TOLERANCE = 1e-3
_SILENT = 1e-45  # A²/Hz


class LinearisedDevice:
    """This is one device at the operating point. Measure its `under_test`, then ask for its `parts`."""

    def __init__(self, element: Element, engine: NgspiceEngine, *, whole: bool = False) -> None:
        """A device that is taken `whole` has no inner nodes, and holds only near the frequency that it is measured at."""
        shape = next((shape for shape in element.device.shapes if len(shape.terminals) >= len(element.nodes)), None)
        if shape is None:
            raise refusal(element, "it has a thermal or body terminal")
        element = replace(element, nodes=(*element.nodes, GROUND)[: len(shape.terminals)])
        self.element, self._engine, self._shape = element, engine, shape
        self._model = model_of(element, engine.circuit, engine.parameters) if element.model else None
        self._noise_dtemp = self._number("dtemp") if dtemp_counts_in_noise(engine.session.version) else 0.0
        self._letters = self._shape.terminals
        if element.device.is_mos and self._is_reversed():  # the source is whichever end the carriers leave from
            self._letters = self._letters.translate(str.maketrans("ds", "sd"))
        self._series = {} if whole else self._series_resistances()
        self._extrinsic = self._extrinsic_capacitances() if element.device.is_mos and "b" in self._letters else {}
        if element.noise_weight not in (0.0, 1.0):  # it is measured as ngspice has it, and weighted afterwards
            element = replace(element, noise_weight=1.0)
        reference = next(iter(self._shape.noise.values()))[1][1]
        self.under_test = DeviceUnderTest(element, self._letters.index(reference))

    def _number(self, name: str, default: float = 0.0) -> float:
        """Return a parameter of the element, or else of its model. A model's m is a diode's grading, no multiplier."""
        of_model = self._model.values.get(name, default) if self._model and name != "m" else default
        return float(evaluate(self.element.values.get(name, of_model), self._engine.parameters))

    def _is_reversed(self) -> bool:
        drain, _, source = self.element.nodes[:3]
        polarity = -1 if self._model and self._model.is_p_type else 1
        return drain != source and polarity * self._engine.level((drain, source)) < 0

    def _series_resistances(self) -> dict[str, tuple[str, float]]:
        copies = self._number("area", 1.0) * self._number("m", 1.0)
        found = {letter: (name, self._number(name) / copies) for letter, name in self._shape.series.items()}
        if self._number("rb") and (base := self._engine.device(self.element.key, ["gx"]).get("gx")):
            found["b"] = "rb", 1 / base  # it falls with current
        return {letter: pair for letter, pair in found.items() if pair[1]}

    def _extrinsic_capacitances(self) -> dict[str, tuple[str, float]]:
        """Return the junction and overlap capacitances of a MOS transistor that can be told from its channel's."""
        drain, source = self._letters[0], self._letters[2]
        junctions = self._engine.device(self.element.key, ("capbd", "capbs"))
        found = {name: ("b" + (drain if name == "capbd" else source), value) for name, value in junctions.items()}
        if self._number("level", 1.0) in _BSIM3_LEVELS:  # the defaults are BSIM3's
            inset, oxide = self._number("dwc", self._number("wint")), self._number("tox", 15e-9)
            copies = self._number("m", 1.0)
            width = (self._number("w") - 2 * inset) * copies
            length = (self._number("l") - 2 * self._number("dlc", self._number("lint"))) * copies
            fringe = self._number("cf", 2 * _OXIDE_PERMITTIVITY / math.pi * math.log(1 + 0.4e-6 / oxide))
            found["cgdo"] = "g" + drain, (self._number("cgdo") + fringe) * width
            found["cgso"] = "g" + source, (self._number("cgso") + fringe) * width
            found["cgbo"] = "gb", self._number("cgbo", 2 * inset * _OXIDE_PERMITTIVITY / oxide) * length
        return found

    def parts(self, measured: Characteristics) -> Iterator[Element]:
        """Yield the device's series resistances, and the conductances, capacitances and noise within them."""
        nodes = dict(zip(self._letters, self.element.nodes, strict=True))
        for letter, (name, resistance) in self._series.items():
            outer, nodes[letter] = nodes[letter], f"{self.element.key} {letter}"
            noisy = {"dtemp": self._noise_dtemp} if self.element.noise_weight != 0.0 else {"noisy": 0.0}
            yield self._part(name, "r", (outer, nodes[letter]), resistance, **noisy)
        conductance, capacitance = _first_order(self._intrinsic(measured), measured.lowest)
        rounding = _ROUNDING * np.abs(capacitance).max()
        for branch, value in self._extrinsic.values():
            capacitance = capacitance - value * _pattern(self._letters, branch)
        branches = self._decomposed(conductance, self._shape.conductances, _ROUNDING * np.abs(conductance).max())
        branches |= self._decomposed(capacitance, self._shape.capacitances, rounding) | self._extrinsic
        for name, (branch, value) in branches.items():
            ends = tuple(nodes[letter] for letter in branch[:2] + branch[-2:])
            if value and ends[0] != ends[1] and ends[2] != ends[3]:
                flags = [CHARGE] if name.startswith("c") else []
                yield self._part(name, "g", ends, value, *flags)
        # The share of a current inside that reaches the reference terminal through the series resistances.
        reaching = (np.eye(len(nodes)) - measured.admittance[0].real @ self._resistances())[self.under_test.reference]
        for source, (name, branch) in self._shape.noise.items():
            if (density := measured.noise.get(source)) is not None and density.min() > _SILENT:
                slope = round(math.log10(density[0] / density[1]), 4) if source == "1overf" else 0.0
                value = float(density[0] / (reaching @ _incidence(self._letters, branch)) ** 2)
                current = self._part(name, "i", (nodes[branch[0]], nodes[branch[1]]), value, NOISE, **{SLOPE: slope})
                yield replace(current, noise_weight=self.element.noise_weight)

    def valid_below(self, measured: Characteristics) -> float:
        """Return the frequency (Hz) up to which conductances and capacitances describe the device."""
        admittance = self._intrinsic(measured)
        conductance, capacitance = _first_order(admittance, measured.lowest)
        model = conductance + 2j * np.pi * FREQUENCIES.frequencies[:, None, None] * capacitance
        allowed = _MODEL_TOLERANCE * np.abs(model).max(axis=2, keepdims=True)
        departs = np.abs(admittance - model) > allowed + _ROUNDING * np.abs(model).max(axis=(1, 2), keepdims=True)
        first = np.flatnonzero(departs.any(axis=(1, 2)))
        return float(FREQUENCIES.frequencies[max(first[0] - 1, 0)]) if first.size else math.inf

    def leaves_noise_out(self, measured: Characteristics) -> bool:
        """Return whether ngspice gives the device a noise source that matters and has no part here."""
        known = {*self._shape.noise, *self._shape.series.values()}
        least = _MODEL_TOLERANCE**2 * sum(density[-1] for density in measured.noise.values())
        return any(name not in known and density[-1] > least for name, density in measured.noise.items())

    def _part(self, name: str, kind: str, nodes: tuple[str, ...], value: float, *flags: str, **more: float) -> Element:
        more[SIZE] = self._number("m", 1.0)
        return part(self.element, name, kind, nodes, value, LINEARISED, *flags, **more)

    def _resistances(self) -> Floats:
        return np.diag([self._series.get(letter, ("", 0.0))[1] for letter in self._letters])

    def _intrinsic(self, measured: Characteristics) -> Phasors:
        outer = measured.admittance
        return np.asarray(np.linalg.solve(np.eye(len(self._letters)) - outer @ self._resistances(), outer))

    def _decomposed(self, matrix: Floats, branches: Mapping[str, str], rounding: float) -> dict[str, tuple[str, float]]:
        if not branches:
            return {}
        values = matrix.ravel() @ _branch_solver(self._letters, self.under_test.reference, tuple(branches.values()))
        named = zip(branches.items(), values.tolist(), strict=True)
        return {name: (branch, value) for (name, branch), value in named if abs(value) > rounding}


def _incidence(letters: str, pair: str) -> Floats:
    return np.array([(letter == pair[0]) - (letter == pair[1]) for letter in letters], dtype=float)


@cache
def _pattern(letters: str, branch: str) -> Floats:
    return np.outer(_incidence(letters, branch[:2]), _incidence(letters, branch[-2:]))


@cache
def _branch_solver(letters: str, reference: int, branches: tuple[str, ...]) -> Floats:
    """Return the matrix that takes a flattened admittance matrix to its branches' values."""
    # The reference terminal's row and column follow from the others, and hold the most rounding error.
    others = np.arange(len(letters)) != reference
    patterns = [(_pattern(letters, branch) * np.outer(others, others)).ravel() for branch in branches]
    return np.linalg.pinv(patterns).round()


def _first_order(admittance: Phasors, frequency: float) -> tuple[Floats, Floats]:
    return admittance[0].real, admittance[0].imag / (2 * np.pi * frequency)
