"""A deck that plain ngspice runs as it is: the circuit, then a control block that prints each measure."""

import re
from collections.abc import Iterator, Mapping

from cuffspice.design.formula import Formula
from cuffspice.design.measures import (
    AnyMeasure,
    BandwidthMeasure,
    DcMeasure,
    GainMeasure,
    MatrixMeasure,
    NoiseMeasure,
    PhaseMarginMeasure,
    RejectionMeasure,
    TransientMeasure,
)
from cuffspice.engine.analyses import AcSweep, Drive
from cuffspice.engine.ngspice import commands
from cuffspice.measures.crossing import LOWEST
from cuffspice.measures.plan import Plan, Setting
from cuffspice.measures.quadrature import POINTS_PER_DECADE, first_sweep
from cuffspice.measures.responses import drive_of, output_of
from cuffspice.netlist.circuit import GROUND, Circuit
from cuffspice.netlist.deck import DeckWriter, comment, number
from cuffspice.netlist.names import DeckNames
from cuffspice.netlist.slots import Slots

_SEARCH_DECADES = 6
_WAVEFORM_FIGURES = {"max": "max", "min": "min", "peak_to_peak": "pp", "mean": "avg", "rms": "rms"}


def standalone_deck(circuit: Circuit, plan: Plan, given: Mapping[str, float], remark: str = "") -> str:
    """The deck of the nominal circuit, or of the sample whose draws are given."""
    names = DeckNames(circuit)
    block = _ControlBlock(circuit, names, plan, given)
    title, *cards = DeckWriter(circuit, names, block.values).cards(load_library=True)
    if any(measure.kind == "noise" for measure in plan.measures.values()):
        cards += [comment("noise must name an input source: this one drives nothing"), commands.IDLE_CARD]
    control = [".control", "set num_threads=1", "set numdgt=10", *block.lines(), "quit", ".endc"]
    return "\n".join([title, *([comment(remark)] if remark else []), *cards, *control, ".end", ""])


class _ControlBlock:
    def __init__(self, circuit: Circuit, names: DeckNames, plan: Plan, given: Mapping[str, float]) -> None:
        self._circuit, self._names, self._plan, self._given = circuit, names, plan, given
        self._slots = Slots(circuit, names, plan.set_parameters)
        self.values = self._values_at(())
        self._drive: Drive = ()

    def _values_at(self, setting: Setting) -> dict[str, float]:
        return {name: float(value) for name, value in self._circuit.values({**self._given, **dict(setting)}).items()}

    def lines(self) -> Iterator[str]:
        solved = False
        if not any(measure.kind not in ("expression", "area") for measure in self._plan.measures.values()):
            yield from ("op", "print all")
        for name in self._plan.order:
            measure = self._plan.measures[name]
            if measure.kind in ("expression", "area"):
                continue
            yield comment(f"measure {name}")
            changes = self._change_setting(self._plan.settings[name])
            if changes is None:
                options = " ".join(f"--set {key}={value:g}" for key, value in self._plan.settings[name])
                yield comment(f"ngspice cannot alter what this measure sets. Write its deck with {options}")
                continue
            yield from changes
            if isinstance(measure, DcMeasure) and (changes or not solved):
                yield "op"
            solved = isinstance(measure, DcMeasure)
            yield from self._analyses(self._label(name), measure)
            if measure.kind == "transient" and self._circuit.has_couplings:
                yield from (comment("a transient leaves coupled inductors with a false operating point"), "reset")
                self.values, self._drive = self._values_at(()), ()

    def _label(self, name: str) -> str:
        """The measure's name, if it can be a vector's without hiding a node."""
        label = re.sub(r"[^a-z0-9_]", "_", name.lower())
        taken = label in self._names.nodes.values() or label in ("time", "frequency") or not label[0].isalpha()
        return f"measure_{label}" if taken else label

    def _change_setting(self, setting: Setting) -> list[str] | None:
        values = self._values_at(setting)
        old, new = (self._slots.table(state, 1)[0] for state in (self.values, values))
        changed = [
            (slot.command, value)
            for slot, before, value in zip(self._slots.slots, old, new, strict=True)
            if before != value
        ]
        if not all(command for command, _ in changed):
            return None
        self.values = values
        return [f"{command}{number(value)}" for command, value in changed]

    def _across(self, nodes: tuple[str, str]) -> str:
        plus, minus = ("0" if node == GROUND else f"v({self._names.nodes[node]})" for node in output_of(nodes))
        return plus if minus == "0" else f"({plus} - {minus})"

    def _ac(self, weights: Mapping[str, Formula], sweep: AcSweep) -> list[str]:
        old, self._drive = self._drive, drive_of(weights, self.values)
        return [*commands.change_drive(self._names, old, self._drive), commands.ac(sweep)]

    def _analyses(self, label: str, measure: AnyMeasure) -> Iterator[str]:
        if isinstance(measure, MatrixMeasure):
            for source in measure.inputs:
                yield from self._ac({source: 1.0}, AcSweep.spot(measure.at))
                yield from (f"print {self._across(nodes)}" for nodes in measure.outputs)
            return
        if isinstance(measure, DcMeasure) and measure.current:
            current = f"i({self._names.elements[measure.current.lower()]})"
            yield from _printed(label, current if measure.signed else f"abs({current})")
            return
        output = self._across(measure.probed[0])
        match measure:
            case DcMeasure():
                yield from _printed(label, output)
            case GainMeasure():
                yield from self._ac(measure.input, AcSweep.spot(measure.at))
                yield from _printed(label, f"mag({output})")
            case RejectionMeasure():
                yield from self._kept_response(measure.input, output, AcSweep.spot(measure.at))
                yield from self._ac(measure.against, AcSweep.spot(measure.at))
                yield from _printed(label, f"-db(mag({output}) / {{$kept}}.magnitude + 1e-15)")
            case BandwidthMeasure():
                yield from self._kept_response(measure.input, output, AcSweep.spot(measure.at))
                upward = measure.edge == "upper"
                low = max(measure.at, LOWEST) if upward else measure.at / 10**_SEARCH_DECADES
                yield from self._ac(measure.input, _search(low, (not measure.at) * 2))
                yield f"let half_power = 2 * (mag({output}) / {{$kept}}.magnitude)^2"
                yield f"meas ac {label} when half_power=1 {'fall=1' if upward else 'rise=last'}"
            case PhaseMarginMeasure():
                yield from self._ac(measure.input, _search(measure.at, 1))
                yield from (f"let magnitude = mag({output})", f"let lag = cph({output}) * 180 / pi")
                yield "let margin = 180 + lag - 180 * nint((lag[0] + 45) / 180)"
                yield f"meas ac {label} find margin when magnitude=1 fall=1"
            case NoiseMeasure():
                yield from self._noise(label, measure, output)
            case TransientMeasure():
                measure = measure.timed(self.values)
                yield from (commands.transient(measure.stop, measure.largest_step), f"let waveform = {output}")
                window = f"from={number(measure.start)} to={number(measure.stop)}"
                if measure.take in _WAVEFORM_FIGURES:
                    yield f"meas tran {label} {_WAVEFORM_FIGURES[measure.take]} waveform {window}"
                else:
                    yield from (f"meas tran {label}_{end} {end} waveform {window}" for end in ("min", "max"))

    def _kept_response(self, weights: Mapping[str, Formula], output: str, sweep: AcSweep) -> list[str]:
        return [*self._ac(weights, sweep), f"let magnitude = mag({output})", "set kept = $curplot"]

    def _noise(self, label: str, measure: NoiseMeasure, output: str) -> Iterator[str]:
        sweep = first_sweep(*measure.band)
        if measure.input:
            yield from self._kept_response(measure.input, output, sweep)
        yield from (commands.noise(self._names, output_of(measure.output), sweep), "setplot previous")
        yield f"let density = (onoise_spectrum{' / {$kept}.magnitude' if measure.input else ''})^2"
        yield comment("the trapezoid rule to the band's edge, which is coarser than the integral in a report")
        last, (before, after) = sweep.points - 1, sweep.frequencies[-2:]
        share = (measure.band[1] - before) / (after - before)
        yield f"let density[{last}] = density[{last - 1}] + {number(share)} * (density[{last}] - density[{last - 1}])"
        yield f"let edges = frequency + ({number(measure.band[1])} - frequency) * (vector({sweep.points}) eq {last})"
        yield f"let strips = (density[1,{last}] + density[0,{last - 1}]) * (edges[1,{last}] - edges[0,{last - 1}]) / 2"
        yield from _printed(label, f"sqrt(mean(strips) * {last})")


def _search(low: float, extra_spans: int) -> AcSweep:
    return AcSweep.covering(low, low * 10.0 ** (_SEARCH_DECADES * (1 + extra_spans)), POINTS_PER_DECADE)


def _printed(label: str, expression: str) -> tuple[str, str]:
    return f"let {label} = {expression}", f"print {label}"
