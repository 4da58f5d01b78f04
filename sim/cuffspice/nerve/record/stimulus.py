"""The waveform of each driven source."""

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

# Volts rms. The signal's serves only where nothing else gives it a scale.
_DEFAULT_RMS = {"signal": 5e-6, "muscle": 1e-3, "mains": 10e-3}
_LEAST_RMS, _MOST_RMS = 1e-10, {"signal": 10e-3, "muscle": 0.1}
"""What tissue could give, in volts or amperes, with a decade or so to spare."""


class Input(NamedTuple):
    """One input at each source [fascicle, source, time], and the one `trace` that its rms is taken on."""

    waves: Floats
    trace: Floats
    level: InputLevel
    scale: float
    """Over what the tissue model or the file gave."""


@dataclass
class Stimulus:
    """Makes the inputs. `files` and `levels` (rms) are the user's own, by input, and come before the table's."""

    table: RecordTable
    wiring: Wiring
    anatomy: Anatomy
    timebase: Timebase
    files: Mapping[str, Recorded]
    levels: Mapping[str, float]
    warnings: list[Finding] = field(default_factory=list)

    def signal(self) -> Input:
        """The nerve, or the muscle under a surface electrode."""
        montage = self.anatomy.montage
        if "signal" in self.files:
            # One column is what the montage reads, so it appears at the centre contact alone.
            return self._from_file("signal", np.eye(len(montage))[montage.argmax()])
        contacts = self.anatomy.signal(self.timebase)
        read = montage @ contacts
        waves = self._spread("signal", read) if self.table.signal else self._at_electrodes(contacts)
        to_scale = self.table.layout != "concentric" and self._unit("signal") == "V"
        return self._scaled("signal", waves, read.sum(axis=0), self.anatomy.origin, to_scale=to_scale)

    def muscle(self, rng: np.random.Generator) -> Input | None:
        """None where the table gives it no way in."""
        if not self._has_way_in("muscle"):
            return None
        shares = np.empty(0) if self.table.muscle else self.anatomy.muscle()
        if "muscle" in self.files:
            return self._from_file("muscle", shares)
        trace = bursts(self.timebase, rng)
        return self._scaled("muscle", self._spread("muscle", trace[None], shares), trace, "bursts of EMG")

    def mains(self, rng: np.random.Generator) -> Input | None:
        """A sine, the same at every electrode unless the table names its sources."""
        if not self._has_way_in("mains"):
            return None
        frequency = self.table.mains_frequency
        if frequency > self.timebase.ceiling:
            raise InputError(f"{self.wiring.where}.mains_frequency: it is above twice the band. Widen the band.")
        trace = np.sin(math.tau * (frequency * self.timebase.time + rng.random()))
        waves = self._spread("mains", trace[None], np.ones(len(self.wiring.electrodes)))
        return self._scaled("mains", waves, trace, f"a sine of {frequency:g} Hz")

    def _has_way_in(self, role: str) -> bool:
        if getattr(self.table, role) or self.wiring.electrodes:
            return True
        if role in self.files or self.levels.get(role) or getattr(self.table, f"{role}_rms"):
            raise InputError(f'{self.wiring.where}: no source is named for the {role}. Add {role} = "SOURCE".')
        return False

    def _unit(self, role: str) -> str:
        """That of the first source named. The weights of any others convert from it."""
        return next((self.wiring.unit(name.lower()) for name in getattr(self.table, role) or ()), "V")

    def _at_electrodes(self, contacts: Floats) -> Floats:
        """The electrodes come first among the sources."""
        return np.pad(contacts, ((0, 0), (0, len(self.wiring.sources) - contacts.shape[1]), (0, 0)))

    def _spread(self, role: str, traces: Floats, shares: Floats | None = None) -> Floats:
        """Traces [fascicle, time] over the table's weighted sources, or else over the electrodes in these `shares`."""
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
            largest = columns[self.timebase.rms(columns).argmax()]
            waves, trace = (
                self._at_electrodes(columns[None]),
                self.anatomy.montage @ columns if role == "signal" else largest,
            )
        else:
            taken = f"one, or one for each of the {electrodes} electrodes" if electrodes > 1 else "one"
            raise InputError(
                f"{file.source}: it has {len(columns)} signals, and the {role} takes {taken}. "
                f"Choose by name or by number, as in '{file.source}#1'."
            )
        to_scale = file.unit in (unit, "")
        made = self._scaled(role, waves, trace, file.source, to_scale=to_scale)
        rms = f"{format_quantity(made.level.rms, unit, 3)} rms"
        if role in self.levels:
            return made
        most = _MOST_RMS["muscle" if self.table.layout == "concentric" else role]
        if to_scale and file.is_file and not _LEAST_RMS <= made.level.rms <= most:
            taken = "" if file.unit else f"states no unit, and taken in {unit} it "
            raise InputError(
                f"{file.source} {taken}has {rms}, which no tissue gives. Give the unit of its numbers with --{role}-unit, "
                f"such as uV, or scale it with --{role}-rms."
            )
        if not to_scale:
            self.warnings.append(
                Finding("recording", f"{file.source} is not in {unit}, so it is scaled to {rms}. See --{role}-rms.")
            )
        elif not file.unit:
            self.warnings.append(
                Finding(
                    "recording", f"{file.source} states no unit, so it is taken in {unit}: {rms}. See --{role}-unit."
                )
            )
        return made

    def _scaled(self, role: str, waves: Floats, trace: Floats, origin: str, *, to_scale: bool = False) -> Input:
        """At the rms asked for. Where none is, an input that is `to_scale` stays as it is, and others take a default."""
        key, unit = f"{role}_rms", self._unit(role)
        present = float(self.timebase.rms(trace))
        # The table's rms is for its synthetic input: it does not rescale a file that has a scale of its own.
        written = None if to_scale and role in self.files else getattr(self.table, key)
        if role in self.levels:
            wanted = self.levels[role]
        elif written is not None:
            wanted = self.wiring.value(written, key)
        elif to_scale or unit == "V":
            wanted = present if to_scale else _DEFAULT_RMS[role]
        else:
            raise InputError(f"{self.wiring.where}: the {role} is a current, which has no default size. Add {key}.")
        if wanted < 0:
            raise InputError(f"{self.wiring.where}.{key}: {wanted:g} is negative, and an rms cannot be.")
        if not present and (wanted or role in self.files):
            raise InputError(f"The {role} ({origin}) never changes during the record. Lengthen it, or give another.")
        scale = wanted / present if present else 0.0
        if to_scale and present and scale != 1:
            origin += f", scaled from {format_quantity(present, unit, 3)}"
        own = present if to_scale and role not in self.files else None
        level = InputLevel(origin=origin, rms=wanted, unit=unit, tissue_rms=own)
        return Input(self.timebase.faded_in(scale * waves), scale * trace, level, scale)
