"""Build the waveforms of the three inputs, signal, muscle and mains, at each driven source."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.design.quantity import format_quantity
from cuffspice.design.record import RecordTable
from cuffspice.errors import InputError
from cuffspice.findings import Finding
from cuffspice.nerve.record.anatomy import Anatomy
from cuffspice.nerve.record.record import InputLevel
from cuffspice.nerve.record.wiring import Wiring
from cuffspice.nerve.signals.muscle import bursts
from cuffspice.nerve.signals.recorded import Recorded
from cuffspice.nerve.signals.timebase import Timebase

# These are volts rms. The signal's default serves only where nothing else gives it a scale.
_DEFAULT_RMS = {"signal": 5e-6, "muscle": 1e-3, "mains": 10e-3}
_LEAST_RMS, _MOST_RMS = 1e-10, {"signal": 10e-3, "muscle": 0.1}
"""The range that tissue could give, in volts or amperes, with a decade or so to spare."""


class Input(NamedTuple):
    """An input has `waves` [fascicle, source, time], and one `trace` that its rms is taken on."""

    waves: Floats
    trace: Floats
    level: InputLevel
    scale: float
    """The factor applied to what the tissue model or the file gave."""


@dataclass
class InputBuilder:
    """The user's own `files` and `levels` (rms) are by input, and override the table."""

    table: RecordTable
    wiring: Wiring
    anatomy: Anatomy
    timebase: Timebase
    files: Mapping[str, Recorded]
    levels: Mapping[str, float]
    warnings: list[Finding] = field(default_factory=list)

    def build(self, for_muscle: np.random.Generator, for_mains: np.random.Generator) -> dict[str, Input]:
        """Return the inputs by role. One that has neither electrodes nor sources of its own is left out."""
        inputs = {"signal": self._signal()}
        for role, make, rng in (("muscle", self._muscle, for_muscle), ("mains", self._mains, for_mains)):
            if getattr(self.table, role) or self.wiring.electrodes:
                inputs[role] = make(rng)
            elif role in self.files or self.levels.get(role) or getattr(self.table, f"{role}_rms"):
                raise InputError(f'{self.wiring.where}: no source is named for the {role}. Add {role} = "SOURCE".')
        return inputs

    def _signal(self) -> Input:
        """Return the nerve's signal, or that of the muscle under a surface electrode."""
        montage = self.anatomy.montage
        if "signal" in self.files:
            # One column is what the montage reads, so it appears at the centre contact alone.
            return self._from_file("signal", np.eye(len(montage))[montage.argmax()])
        contacts = self.anatomy.signal()
        read = montage @ contacts
        waves = self._spread("signal", read) if self.table.signal else self.wiring.at_sources(contacts)
        calibrated = self.table.layout != "concentric" and self._unit("signal") == "V"
        return self._scaled("signal", waves, read.sum(axis=0), self.anatomy.origin, calibrated=calibrated)

    def _muscle(self, rng: np.random.Generator) -> Input:
        shares = np.empty(0) if self.table.muscle else self.anatomy.muscle()
        if "muscle" in self.files:
            return self._from_file("muscle", shares)
        trace = bursts(self.timebase, rng)
        return self._scaled("muscle", self._spread("muscle", trace[None], shares), trace, "bursts of EMG")

    def _mains(self, rng: np.random.Generator) -> Input:
        """Return a sine, which is the same at every electrode unless the table names its sources."""
        frequency = self.table.mains_frequency
        if frequency > self.timebase.ceiling:
            raise InputError(f"{self.wiring.where}.mains_frequency: it is above twice the band. Widen the band.")
        trace = np.sin(math.tau * (frequency * self.timebase.time + rng.random()))
        waves = self._spread("mains", trace[None], np.ones(len(self.wiring.electrodes)))
        return self._scaled("mains", waves, trace, f"a sine of {frequency:g} Hz")

    def _unit(self, role: str) -> str:
        """Return the unit of an input's first source. The weights of any others convert from that unit."""
        first = next(iter(getattr(self.table, role) or ()), None)
        return "A" if first and self.wiring.circuit.by_key[first.lower()].kind == "i" else "V"

    def _spread(self, role: str, traces: Floats, shares: Floats | None = None) -> Floats:
        """Spread traces [fascicle, time] over the table's weighted sources, or else over the electrodes by `shares`."""
        weights = np.zeros(len(self.wiring.sources))
        if named := getattr(self.table, role):
            for name, weight in named.items():
                weights[self.wiring.sources.index(name.lower())] = self.wiring.value(weight, f"{role}.{name}")
        else:
            weights[: len(self.wiring.electrodes)] = shares
        return traces[:, None] * weights[:, None]

    def _from_file(self, role: str, shares: Floats) -> Input:
        file, unit = self.files[role], self._unit(role)
        columns = file.on(self.timebase)
        electrodes = len(self.wiring.electrodes) if unit == "V" else 0
        if len(columns) == 1:
            waves, trace = self._spread(role, columns, shares), columns[0]
        elif len(columns) == electrodes:
            waves = self.wiring.at_sources(columns[None])
            trace = self.anatomy.montage @ columns if role == "signal" else columns[self.timebase.rms(columns).argmax()]
        else:
            taken = f"one, or one for each of the {electrodes} electrodes" if electrodes > 1 else "one"
            raise InputError(
                f"{file.source}: it has {len(columns)} signals, and the {role} takes {taken}. "
                f"Choose by name or by number, as in '{file.source}#1'."
            )
        calibrated = file.unit in (unit, "")
        made = self._scaled(role, waves, trace, file.source, calibrated=calibrated)
        rms = f"{format_quantity(made.level.rms, unit, 3)} rms"
        if role in self.levels:
            return made
        most = _MOST_RMS["muscle" if self.table.layout == "concentric" else role]
        if calibrated and file.is_file and not _LEAST_RMS <= made.level.rms <= most:
            taken = "" if file.unit else f"states no unit, and taken in {unit} it "
            raise InputError(
                f"{file.source} {taken}has {rms}, which no tissue gives. Give the unit of its numbers with --{role}-unit, "
                f"such as uV, or scale it with --{role}-rms."
            )
        if not calibrated:
            self._warn(f"{file.source} is not in {unit}, so it is scaled to {rms}. See --{role}-rms.")
        elif not file.unit:
            self._warn(f"{file.source} states no unit, so it is taken in {unit}: {rms}. See --{role}-unit.")
        return made

    def _warn(self, text: str) -> None:
        self.warnings.append(Finding("recording", text))

    def _scaled(self, role: str, waves: Floats, trace: Floats, origin: str, *, calibrated: bool = False) -> Input:
        """Scale an input to the rms asked for. With none, it keeps a `calibrated` level, or else takes the default."""
        key, unit = f"{role}_rms", self._unit(role)
        present = float(self.timebase.rms(trace))
        # The table's rms is for its synthetic input: it does not rescale a file that has a scale of its own.
        written = None if calibrated and role in self.files else getattr(self.table, key)
        if role in self.levels:
            wanted = self.levels[role]
        elif written is not None:
            wanted = self.wiring.value(written, key)
        elif calibrated or unit == "V":
            wanted = present if calibrated else _DEFAULT_RMS[role]
        else:
            raise InputError(f"{self.wiring.where}: the {role} is a current, which has no default size. Add {key}.")
        if wanted < 0:
            raise InputError(f"{self.wiring.where}.{key}: {wanted:g} is negative, and an rms cannot be.")
        if not present and (wanted or role in self.files):
            raise InputError(f"The {role} ({origin}) never changes during the record. Lengthen it, or give another.")
        scale = wanted / present if present else 0.0
        if calibrated and present and scale != 1:
            origin += f", scaled from {format_quantity(present, unit, 3)}"
        own = present if calibrated and role not in self.files else None
        level = InputLevel(origin=origin, rms=wanted, unit=unit, tissue_rms=own)
        return Input(self.timebase.faded_in(scale * waves), scale * trace, level, scale)
