"""A `loop` measure gives a figure of the loop gain at a probe in the closed loop.

It uses Tian's double injection, which leaves bias and loading alone.
The probe parts the circuit into a two-port, whose loop gain is (Y12 + Y21) / (Y11 + Y22) whichever way the probe points.
A voltage in series with the probe and a current into its first node give the four admittances.
"""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cuffspice.arrays import ROUNDING_FLOOR, Phasors
from cuffspice.design.table import Names, in_unit
from cuffspice.engine.analyses import AC, AcSweep, Current, Drive, Output
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.errors import InputError
from cuffspice.measures.crossing import HIGHEST, LOWEST
from cuffspice.measures.measure import Better, Figure, Reading, Traits, find_source
from cuffspice.measures.small_signal import Combined
from cuffspice.measures.stability import MarginMeasure, Margins
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element

_LOPSIDED = 0.7
_UNITS = {"phase_margin": "°", "gain_margin": "dB", "unity_frequency": "Hz", "dc_gain": "V/V"}


class LoopMeasure(MarginMeasure, Combined):
    kind: Literal["loop"]
    probe: Names
    mode: Literal["differential", "common"] | None = None
    take: Literal["phase_margin", "gain_margin", "unity_frequency", "dc_gain"] = "phase_margin"
    up_to: Annotated[float, in_unit("Hz", least=10 * LOWEST), Field(le=1e15)] = HIGHEST

    @model_validator(mode="after")
    def _has_its_probes(self) -> Self:
        wanted = 2 if self.mode else 1
        if len(self.probe) != wanted or len({name.lower() for name in self.probe}) != wanted:
            raise ValueError('give one probe; or two different ones, with mode = "differential" or "common"')
        return self

    def check(self, circuit: Circuit, where: str) -> None:
        for name in self.probe:
            find_source(circuit, name, where, "v")
            if GROUND in circuit.by_key[name.lower()].nodes:
                raise InputError(
                    f"{where}: the probe {name} is grounded. Put a 0 V source in series with the signal's path."
                )

    def traits(self, circuit: Circuit) -> Traits:
        better: Better = "higher" if self.take.endswith("margin") else None
        return Traits.of_curve(_UNITS[self.take], AC, Figure.OTHER, better)

    @property
    def _signs(self) -> dict[str, float]:
        return dict(zip(map(str.lower, self.probe), (1.0, -1.0 if self.mode == "differential" else 1.0), strict=False))

    def instruments(self, circuit: Circuit) -> list[Element]:
        probes = (circuit.by_key[key] for key in self._signs)
        return [Element(f"inject {x.key}", "i", (GROUND, x.nodes[0]), x.where, {VALUE: 0.0}) for x in probes]

    def stimuli(self, circuit: Circuit) -> list[Drive]:
        return [tuple((prefix + key, sign) for key, sign in self._signs.items()) for prefix in ("", "inject ")]

    def outputs_read(self, circuit: Circuit) -> list[Output]:
        """Return, for each probe, the voltage at each end and the current through it."""
        outputs: list[Output] = []
        for key in self._signs:
            outputs += [*((node, GROUND) for node in circuit.by_key[key].nodes), Current(key)]
        return outputs

    def _by_probe(self, responses: Phasors) -> list[Phasors]:
        return [sign * responses[:, 3 * index : 3 * index + 3] for index, sign in enumerate(self._signs.values())]

    def combine(self, responses: Phasors, circuit: Circuit) -> Phasors:
        (first, second, through), (injected, _, diverted) = np.mean(self._by_probe(responses), axis=0)
        # These are T and 1 over 1 + T. Each is formed by itself, since one less the other would lose a high gain's digits.
        returned = 2 * (through * injected - first * diverted) + first + diverted
        rest = first * diverted - (1 - diverted) * second - 2 * through * injected
        return np.asarray(returned / np.where(np.abs(rest) > ROUNDING_FLOOR, rest, ROUNDING_FLOOR))

    def _loop_gain(self, engine: Engine, sweep: AcSweep) -> Phasors:
        responses = self.responses(engine, sweep)
        if self.mode:
            one, other = (each[0, :2] for each in self._by_probe(responses))
            lopsided = np.abs(one - other).sum(axis=0) > _LOPSIDED * (np.abs(one) + np.abs(other)).sum(axis=0)
            why = "the two probes do not see matching signals. Put them in matching places, pointing the same way"
            engine.require(~lopsided.any(axis=-1), why)
        return self.combine(responses, engine.circuit)

    def margins(self, engine: Engine) -> Margins:
        return Margins(engine, self._loop_gain, LOWEST, self.up_to, drop_sign=False)

    def read(self, engine: Engine) -> Reading:
        if self.take == "dc_gain":
            return Reading(abs(self._loop_gain(engine, AcSweep.spot(0)).T[0]))
        return self.margins(engine).take(self.take)

    def write(self, deck: ControlBlock, label: str) -> None:
        if self.take == "dc_gain":
            self.write_loop_gain(deck, AcSweep.spot(0))
            deck.show(label, "mag(t_gain)")
        else:
            deck.drive(self.stimuli(deck.circuit)[-1])  # so that every pass of the refinement starts alike
            self.write_margin(deck, label, LOWEST, self.up_to, drop_sign=False)

    def write_loop_gain(self, deck: ControlBlock, sweep: AcSweep) -> None:
        signals, signs = [deck.signal(output) for output in self.outputs_read(deck.circuit)], self._signs.values()
        for drive, plot in zip(self.stimuli(deck.circuit), ("by_voltage", "by_current"), strict=True):
            deck.ac(drive, sweep)
            for index, name in enumerate(("t_v1", "t_v2", "t_i")):
                terms = " + ".join(
                    f"({sign:g}) * {signal}" for sign, signal in zip(signs, signals[index::3], strict=True)
                )
                deck.add(f"let {name} = ({terms}) / {len(signs)}")
            deck.add(f"set {plot} = $curplot")
        first, second, through = (f"{{$by_voltage}}.{name}" for name in ("t_v1", "t_v2", "t_i"))
        deck.add(
            f"let t_returned = 2 * ({through} * t_v1 - {first} * t_i) + {first} + t_i",
            f"let t_gain = t_returned / ({first} * t_i - (1 - t_i) * {second} - 2 * {through} * t_v1 + 1e-30)",
        )

    def frequencies(self, value: float) -> tuple[float, ...]:
        return (math.inf,)
