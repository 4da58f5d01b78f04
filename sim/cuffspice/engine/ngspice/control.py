"""The control block of a deck that plain ngspice runs. Each kind of measure writes its own lines through this."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from cuffspice.engine.analyses import AcSweep, Current, DcSweep, Drive, Output
from cuffspice.engine.ngspice import commands
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.deck import DeckWriter, comment, number
from cuffspice.netlist.names import DeckNames
from cuffspice.netlist.slots import Slots

_GRID = re.compile(r"^((?:ac|noise \S+ \S+) (?:dec|lin)) \d+")
_MOST_WORK = 1e7
"""The most points of a refined sweep times the circuit's elements, which bounds a deck's time and memory."""


class ControlBlock:
    """The commands so far, and the state that they leave the circuit in. It starts with the `given` parameters."""

    def __init__(self, circuit: Circuit, given: Mapping[str, float], changing: Iterable[str]) -> None:
        self.circuit, self.names, self._given = circuit, DeckNames(circuit), given
        self._slots = Slots(circuit, self.names, changing)
        self._setting: Mapping[str, float] = {}
        self.values = self._values_at({})
        self._cards = DeckWriter(circuit, self.names, self.values).cards(load_library=True)
        self._lines: list[str] = []
        self._drive: Drive = ()
        self._solved = False

    def deck(self, remark: str) -> str:
        """Return the whole deck, with a remark under its title."""
        title, *cards = self._cards
        native = (f"pre_osdi {path}" for path in self.circuit.native_models if re.fullmatch(r"[\w./+-]+", str(path)))
        control = [".control", *native, "set num_threads=1", "set numdgt=10", *self._lines, "quit", ".endc"]
        return "\n".join([title, *([comment(remark)] if remark else []), *cards, *control, ".end", ""])

    def add(self, *lines: str) -> None:
        """Add commands that run no analysis."""
        self._lines += lines

    def show(self, label: str, expression: str) -> None:
        """Print a value under a name."""
        self.add(f"let {label} = {expression}", f"print {label}")

    def warn(self, label: str, reason: str) -> None:
        """Make the deck say, when it runs, why a figure may be wrong. ngspice drops commas from the `reason`."""
        self.add(f"echo Warning: {label} may be wrong. {reason}. Use the figure from cuffspice verify.")

    def defines(self, label: str) -> bool:
        """Return whether some command so far gives a vector this name."""
        return any(re.match(rf" *(let|meas \w+) {label} ", line) for line in self._lines)

    def label(self, name: str) -> str:
        """Return a measure's name in a form that a vector can have without hiding a node."""
        label = re.sub(r"[^a-z0-9_]", "_", name.lower())
        taken = label in self.names.nodes.values() or label in ("time", "frequency") or not label[0].isalpha()
        return f"measure_{label}" if taken else label

    def signal(self, output: Output) -> str:
        """Return ngspice's expression for an output."""
        if isinstance(output, Current):
            return f"i({self.names.elements[output.source]})"
        plus, *minus = ("0" if name == "0" else f"v({name})" for name in commands.vectors(self.names, output))
        return f"({plus} - {minus[0]})" if minus else plus

    def move_to(self, setting: Mapping[str, float], undrawn: str = "") -> bool:
        """Alter the circuit to some parameter values, and return whether ngspice can."""
        values = self._values_at(setting, undrawn)
        rows = zip(self._slots.slots, *(self._slots.table(state, 1)[0] for state in (self.values, values)), strict=True)
        changes = [(slot.command, new) for slot, old, new in rows if old != new]
        if not all(command for command, _ in changes):
            return False
        self.values, self._setting, self._solved = values, setting, self._solved and not changes
        self.add(*(f"{command}{number(value)}" for command, value in changes))
        return True

    def _values_at(self, setting: Mapping[str, float], undrawn: str = "") -> dict[str, float]:
        return {name: float(value) for name, value in self.circuit.values({**self._given, **setting}, undrawn).items()}

    def _analyse(self, *lines: str) -> None:
        self.add(*lines)
        self._solved = False

    def op(self) -> None:
        """Make the operating point the current plot."""
        if not self._solved:
            self.add("op")
        self._solved = True

    def has_own_sweep(self, sweep: DcSweep) -> bool:
        """Return whether one command runs a DC sweep. Otherwise each point takes lines of its own."""
        return commands.dc(self.circuit, self.names, self._slots, sweep, self.values) is not None

    def dc(self, sweep: DcSweep, output: Output) -> bool:
        """Leave the vectors `swept` and `curve` in the current plot, and return whether ngspice can."""
        if command := commands.dc(self.circuit, self.names, self._slots, sweep, self.values):
            self._analyse(command, f"let curve = {self.signal(output)}[0,{sweep.points - 1}]")
        elif all(slot.command for slot in self._slots.moved_by(sweep.key)):
            setting = self._setting
            self._analyse("setplot new", "set kept = $curplot", f"let curve = vector({sweep.points})")
            for index, value in enumerate(sweep.values.tolist()):
                self.move_to({**setting, sweep.key: value}, sweep.key)
                self._analyse("op", f"let {{$kept}}.curve[{index}] = {self.signal(output)}")
            self.move_to(setting)
            self.add("setplot $kept")
        else:
            return False
        step = (sweep.stop - sweep.start) / (sweep.points - 1)
        self.add(f"let swept = {number(sweep.start)} + ({number(step)}) * vector({sweep.points})")
        return True

    def drive(self, drive: Drive) -> None:
        """Set the sources' AC amplitudes."""
        self.add(*commands.change_drive(self.names, self._drive, drive))
        self._drive = drive

    def ac(self, drive: Drive, sweep: AcSweep, keep: Output | None = None) -> None:
        """Run an AC analysis. The magnitude of the output to `keep` stays at hand as {$kept}.magnitude."""
        self.drive(drive)
        self._analyse(commands.ac(sweep))
        if keep:
            self.add(f"let magnitude = mag({self.signal(keep)})", "set kept = $curplot")

    def noise(self, output: Output, sweep: AcSweep) -> None:
        """Run a noise analysis, and leave its spectrum as the current plot."""
        if commands.IDLE_CARD not in self._cards:
            self._cards += [comment("noise must name an input source: this one drives nothing"), commands.IDLE_CARD]
        self._analyse(commands.noise(self.names, output, sweep))
        if sweep.points > 1:
            self.add("setplot previous")

    @contextmanager
    def refining(self, label: str, sweep: AcSweep) -> Iterator[None]:
        """Repeat the commands inside, with four times the points in `sweep` each time, while they set t_coarse.

        If the finest grid is still too coarse, the deck says so when it runs.
        """
        steps, factors = sweep.points - 1, [1, 4]
        while 4 * factors[-1] * steps * max(len(self.circuit.elements), 10) <= _MOST_WORK:
            factors.append(4 * factors[-1])
        grids = [sweep.per_decade * factor if sweep.per_decade else steps * factor + 1 for factor in factors]
        self.add(f"foreach t_grid {' '.join(map(str, grids))}")
        first = len(self._lines)
        yield
        self.add("if t_coarse", "  continue", "end", "break")
        self._lines[first:] = ["  " + _GRID.sub(r"\1 $t_grid", line) for line in self._lines[first:]]
        self.add("end", "if t_coarse")
        self.warn(label, "The finest grid of this deck is too coarse for a sharp peak or notch")
        self.add("end")

    @contextmanager
    def transient(self, stop: float, step: float) -> Iterator[None]:
        """Run a transient. The commands that read its result go inside the `with` block."""
        self._analyse(commands.transient(self.circuit, self.values, stop, step))
        yield
        if self.circuit.has_couplings:
            self.add(comment("a transient leaves coupled inductors with a false operating point"), "reset")
            self.values, self._drive = self._values_at({}), ()
