"""Read the expressions of a bench's commands as numbers, formulas, or signals of the circuit."""

import math
import re
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from cuffspice.commands.init.from_bench.script import VARIABLE, NotCarried
from cuffspice.design.formula import Call, Formula, Probe, Symbol, call, evaluate, probes, rewrite, symbols
from cuffspice.design.formula_parser import expand_functions, parse_spice
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.netlist.circuit import GROUND, Circuit
from cuffspice.netlist.names import node_key

_FORMS = {"d": "db", "m": "mag", "p": "ph", "r": "real", "i": "imag"}
_SHORT_FORM = re.compile(r"(?i)\bv(db|mag|ph|[mpri])\s*(\([^()]*\))")
_MACROS = {"mag": lambda x: call("abs", x), "db": lambda x: call("*", 20.0, call("log10", call("abs", x)))}
_TRIALS = np.array([0.3, 1.7, 11.0])
_NOT_FINITE = "a value is not a finite number"
_NOT_A_SIGNAL = "a measure reads one voltage, one difference of two, or one source's current. Give this a B source"


class Signal(NamedTuple):
    """A signal is scale * form(x) + offset, where x is the voltage or the current that `keys` name."""

    keys: dict[str, Any]
    form: Literal["plain", "db", "phase", "unwrapped_phase"] = "plain"
    scale: float = 1.0
    offset: float = 0.0

    @property
    def name(self) -> str:
        named = self.keys.get("current") or self.keys["output"]
        return re.sub(r"\W+", "_", named if isinstance(named, str) else "_".join(named)).strip("_") or "node"

    @property
    def is_phase(self) -> bool:
        return self.form.endswith("phase")

    def as_voltage(self) -> "Signal":
        if "output" not in self.keys:
            raise NotCarried('an AC current has no measure. See kind = "impedance"')
        return self

    def to_bench(self, value: Formula) -> Formula:
        """Return the bench's figure, given the value of a measure of x."""
        return call("+", call("*", self.scale, value), self.offset)

    def from_bench(self, shown: Formula) -> Formula:
        """Return the value of a measure of x at which the bench shows this figure."""
        return call("/", call("-", shown, self.offset), self.scale)


@dataclass
class Vectors:
    """The names that a command may use. The methods raise ValueError, of which NotCarried is one."""

    circuit: Circuit
    in_degrees: bool
    named: dict[str, Formula] = field(default_factory=dict)
    """The meaning of each `let` and each measurement so far."""
    stepped: set[str] = field(default_factory=set)
    """The parameters that differ from corner to corner."""

    def formula(self, text: str) -> Formula:
        """Read a formula of probes, parameters and measures."""
        text = re.sub(rf"{VARIABLE}&|\bpar\s*(?=\()|\"", "", text, flags=re.I)
        if VARIABLE in text:
            raise NotCarried("it uses a control variable")
        if "@" in text:
            raise NotCarried('for a device, use kind = "device"')
        text = re.sub(r"([\w.]+)#branch", r"i(\1)", text)
        text = _SHORT_FORM.sub(lambda found: f"{_FORMS[found[1][0].lower()]}(v{found[2]})", text)
        formula = rewrite(parse_spice(text), self._meaning)
        if not _is_finite(formula):
            raise NotCarried(_NOT_FINITE)
        return formula

    def _meaning(self, leaf: Symbol | Probe) -> Formula:
        if isinstance(leaf, Probe):
            return 0.0 if leaf.kind == "v" and node_key(leaf.target) == GROUND else leaf
        if leaf.name in self.named or leaf.name in self.circuit.parameters:
            return self.named.get(leaf.name, leaf)
        if leaf.name in self.circuit.nodes:
            return Probe("v", leaf.name)
        if leaf.name not in ("pi", "temp", "temper"):
            raise NotCarried(f"'{leaf.name}' is no node or parameter, and nothing that was carried over")
        return math.pi if leaf.name == "pi" else Symbol(TEMPERATURE)

    def checked(self, formula: Formula) -> Formula:
        """Return the formula in the functions that a design file has."""
        try:
            return expand_functions(formula, _MACROS)
        except TypeError as error:
            raise NotCarried(str(error)) from error

    def uses_measures(self, formula: Formula) -> bool:
        return not symbols(formula) <= self.circuit.parameters.keys()

    def setting(self, text: str) -> Formula:
        """Read a formula of parameters alone."""
        formula = self.checked(self.formula(text))
        if probes(formula) or self.uses_measures(formula):
            raise NotCarried(f"'{text}' is known only after the simulation")
        return formula

    def number(self, formula: Formula | str) -> float:
        """Return the nominal value of a formula of parameters, for a key that takes no formula."""
        formula = self.setting(formula) if isinstance(formula, str) else formula
        if self.uses_measures(formula):
            raise NotCarried("a value that must be fixed here is known only after the simulation")
        if symbols(formula) & self.circuit.dependents(self.stepped):
            raise NotCarried("a value that must be fixed here follows a stepped parameter")
        if not math.isfinite(value := float(evaluate(formula, self.circuit.nominal))):
            raise NotCarried(_NOT_FINITE)
        return value

    def signal(self, formula: Formula, drive: dict[str, float] | None = None) -> Signal:
        """Read a formula as a signal. Under an AC `drive`, a driven node's level is known, and dB and phase are allowed."""
        held = {} if drive is None else self._driven_nodes(drive)
        if probes(formula) - held.keys():
            formula = rewrite(formula, lambda leaf: held.get(leaf, leaf))
        if drive is not None and (angle := _phase_in(formula)):
            inner = self.signal(angle.arguments[0], drive)
            fit = self._fit(replaced(formula, angle, Probe("v", "phase")), [Probe("v", "phase")], _TRIALS)
            if inner.form != "plain" or inner.scale < 0 or inner.offset or not fit:
                raise NotCarried(_NOT_A_SIGNAL)
            form: Any = "unwrapped_phase" if angle.function.startswith("c") else "phase"
            return Signal(inner.keys, form, fit[0] * (1 if self.in_degrees else math.pi / 180), fit[1])
        read = sorted(probes(formula), key=lambda probe: str(formula).index(str(probe)))
        if not read or len(read) > 2 or (len(read) == 2 and {probe.kind for probe in read} != {"v"}):
            raise NotCarried(_NOT_A_SIGNAL)
        keys = self.keys_of(*read)
        if fit := self._fit(formula, read, _TRIALS if drive is not None else _TRIALS - 1):
            return Signal(keys, "plain", *fit)
        if drive is not None and (fit := self._fit(formula, read, _TRIALS, 20 * np.log10(_TRIALS))):
            return Signal(keys, "db", *fit)
        raise NotCarried(_NOT_A_SIGNAL)

    def keys_of(self, *read: Probe) -> dict[str, Any]:
        """Return the keys of a measure of one probe, or of the difference of two."""
        if read[0].kind == "v":
            return {"output": read[0].target if len(read) == 1 else [probe.target for probe in read]}
        # ngspice writes a source in a subcircuit as v.x1.v2.
        source = self.circuit.by_key.get(read[0].target) or self.circuit.by_key.get(read[0].target.removeprefix("v."))
        return {"current": source.name if source else read[0].target, "signed": True}

    def _driven_nodes(self, drive: dict[str, float]) -> dict[Symbol | Probe, Formula]:
        sources = [(self.circuit.by_key[name.lower()], weight) for name, weight in drive.items()]
        return {
            Probe("v", each.nodes[0]): weight
            for each, weight in sources
            if each.kind == "v" and each.nodes[1] == GROUND
        }

    def _fit(self, formula: Formula, read: list[Probe], trials: Any, form: Any = None) -> tuple[float, float] | None:
        """Return the scale and the offset by which a formula follows the `form` of a signal's trial values, if it does."""
        formula = self.checked(formula)
        if self.uses_measures(formula) or probes(formula) != set(read):
            return None
        fixed = rewrite(formula, lambda leaf: Symbol(leaf.target) if isinstance(leaf, Probe) else self.number(leaf))
        common = np.array([0.2, 0.5, 0.1]) if len(read) == 2 else np.zeros(3)  # a difference must not follow it
        found = evaluate(fixed, dict(zip((probe.target for probe in read), (trials + common, common), strict=False)))
        form = trials if form is None else form
        if not np.isfinite(found).all() or not np.ptp(found):
            return None
        scale, offset = np.polyfit(form, found, 1)
        if np.abs(scale * form + offset - found).max() > 1e-9 * np.ptp(found):
            return None
        is_rounding = abs(offset) <= 1e-11 * np.ptp(found)
        return float(f"{scale:.12g}"), 0.0 if is_rounding else float(f"{offset:.12g}")


def _is_finite(formula: Formula) -> bool:
    if isinstance(formula, Call):
        return all(map(_is_finite, formula.arguments))
    return not isinstance(formula, float) or math.isfinite(formula)


def _phase_in(formula: Formula) -> Call | None:
    if not isinstance(formula, Call):
        return None
    if formula.function in ("real", "imag"):
        raise NotCarried("a response is read as its magnitude or its phase")
    is_phase = formula.function in ("ph", "phase", "cph", "cphase") and len(formula.arguments) == 1
    return formula if is_phase else next(filter(None, map(_phase_in, formula.arguments)), None)


def replaced(formula: Formula, old: Formula, new: Formula) -> Formula:
    """Return the formula with `new` for each `old`, which need not be a leaf."""
    if formula == old:
        return new
    if not isinstance(formula, Call):
        return formula
    return call(formula.function, *(replaced(argument, old, new) for argument in formula.arguments))
