"""Hold the ngspice library in this process. Only a worker does, since a bad deck can corrupt or end the process."""

import cmath
import re
import resource
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cuffspice.engine.ngspice import messages, versions
from cuffspice.engine.ngspice.library import HOW_TO_INSTALL, binding
from cuffspice.errors import SimulatorError

_COMMANDS_BETWEEN_CLEANUPS = 500
_FIGURES_TO_A_PLOT = 100
_MOST_BYTES_KEPT = 150e6
_LOADS_BEFORE_RESTART = 2000  # each one leaks a little


class Steps(NamedTuple):
    """A DC analysis that is left paused. `first` goes before its own `points`, and each of `then` before one more."""

    first: Sequence[str]
    points: int
    then: Sequence[Sequence[str]]


Pauses: TypeAlias = Sequence[Sequence[str]] | Steps
"""The commands to run before each of an analysis's first points. The last undo the others, and run even on failure."""


def _peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


class DeckRefused(SimulatorError):
    """ngspice could not load a deck."""


def version_of(session: "Session") -> str:
    """Return ngspice's version, as a task for `Pool.call`."""
    return session.version


class Session:
    """A session takes commands and gives arrays. A failure raises SimulatorError, and leaves no earlier result to read."""

    def __init__(self, library: str) -> None:
        self._lines: list[str] = []
        self._commands = self._loads = self._figures_read = self.analyses = 0
        self.must_restart = False
        """Whether this process should do no more work."""
        self.owner: object = None
        """The engine that loaded the present circuit. Setting it to None makes the engine load again."""
        self.warnings: dict[str, None] = {}
        self.remarks: dict[str, None] = {}
        """The remarks on how convergence was reached. Unlike ngspice's warnings, they outlast a load."""
        self._first_bytes = _peak_bytes()
        self._native: list[Path] = []
        self._start(library)
        self.command(*versions.START)
        version = re.search(r"ngspice-(\S+)", " ".join(self.command("version -s")))
        self.version = version[1] if version else "unknown"

    def _start(self, library: str) -> None:
        ffi, base = binding().ffi, binding().NgSpiceShared

        def on_output(text: Any, *_: object) -> int:
            line = ffi.string(text)
            if not line.startswith(messages.CHATTER, 7):  # each line begins "stdout " or "stderr "
                self._lines.append(line.decode(errors="replace").partition(" ")[2])
            return 0

        def on_exit(*_: object) -> int:
            self.must_restart = True
            self._lines.append("Fatal: ngspice stopped itself")
            return 0

        callbacks = (
            ffi.callback("int (char *, int, void *)", on_output),
            ffi.callback("int (int, bool, bool, int, void *)", on_exit),
        )

        class Binding(base):  # type: ignore[misc, valid-type]
            library_path = library

            def _init_ngspice(self, send_data: bool) -> None:
                # PySpice's own callbacks raise on harmless messages, and its progress callbacks cost time.
                self._ngspice_shared.ngSpice_Init(callbacks[0], ffi.NULL, callbacks[1], *[ffi.NULL] * 4)

        try:
            self._ffi, self._callbacks, self._library = ffi, callbacks, Binding()._ngspice_shared
        except (OSError, AttributeError) as error:
            raise SimulatorError(
                f"ngspice's shared library, {library}, could not be loaded. {HOW_TO_INSTALL}"
            ) from error

    def load(self, cards: Sequence[str], owner: object = None) -> None:
        """Replace the circuit."""
        if self._loads:
            self.command("destroy all", "remcirc", versions.BEFORE_LOADING)
        self._loads, self._figures_read = self._loads + 1, 0
        self.owner = None
        self.warnings = {}
        self._lines = []
        lines = [self._ffi.new("char[]", card.encode()) for card in (*cards, ".end")]
        status = self._library.ngSpice_Circ(self._ffi.new("char *[]", [*lines, self._ffi.NULL]))
        printed = [line for line in self._lines if not line.startswith("Circuit:")]
        problem = messages.failure(printed)
        self.must_restart |= bool(problem or status) or self._loads >= _LOADS_BEFORE_RESTART
        if problem or status:
            raise DeckRefused(problem.args[0] if problem else "it gave no reason")
        self.warnings |= dict.fromkeys(messages.warnings(printed))
        self.owner = owner

    def restart_if_grown(self) -> None:
        """Ask for a restart if memory use has grown, since ngspice gives back little of what a large circuit took."""
        self.must_restart |= _peak_bytes() - self._first_bytes > _MOST_BYTES_KEPT

    def load_native(self, models: Sequence[Path]) -> None:
        """Make OSDI models known. Each is linked into the worker's folder, so that no path reaches a command."""
        for model in (model for model in models if model not in self._native):
            link = f"./model{len(self._native)}.osdi"
            Path(link).symlink_to(model)
            self._native.append(model)
            if "no such command" in " ".join(self.command(f"osdi {link}")):
                self.must_restart = True
                raise SimulatorError(
                    f"ngspice {self.version} was built without OSDI, which {model.name} needs. "
                    "Use a build with it, such as the 46 of Debian's backports"
                )

    def supply(self, level: Callable[[bytes, float], float]) -> None:
        """Give each source that is marked `external` its level, from its deck name and the time (s)."""
        name_of = self._ffi.string

        def answer(value: Any, time: float, name: Any, *_: object) -> int:
            value[0] = level(name_of(name), time)
            return 0

        self._supplier = self._ffi.callback("int (double *, double, char *, int, void *)", answer)
        self._library.ngSpice_Init_Sync(self._supplier, self._supplier, *[self._ffi.NULL] * 3)

    def command(self, *texts: str, pausing: bool = False) -> list[str]:
        """Run commands, and return what they printed."""
        if not texts:
            return []
        send = self._library.ngSpice_Command
        self._commands += len(texts)
        if self._commands >= _COMMANDS_BETWEEN_CLEANUPS:
            self._commands = 0
            send(self._ffi.NULL)  # frees the command history
        printed = self._lines = []
        for text in texts:
            send(text.encode())
        if printed and (problem := messages.failure(messages.without_pauses(printed) if pausing else printed)):
            raise problem
        return printed

    def analyse(self, command: str, pauses: Pauses = ()) -> None:
        """Run an analysis. Earlier plots go first, so that a failure cannot leave one of them to be read."""
        self.analyses, self._figures_read = self.analyses + 1, 0
        printed = self._paused(command, pauses) if pauses else self.command("destroy all", command)
        if "arning" in "".join(printed):  # a quick test for "Warning" or "warning"
            self.warnings |= dict.fromkeys(messages.warnings(printed))
        if self._plot() == "const":
            raise messages.error_quoting(printed[-3:], f"'{command}' gave no result: ")

    def _paused(self, command: str, pauses: Pauses) -> list[str]:
        """Run an analysis that stops for commands between its first points. This deletes any `save`."""
        if isinstance(pauses, Steps):
            try:
                printed = self.command(
                    "destroy all", *pauses.first, f"stop after {pauses.points}", command, pausing=True
                )
            finally:
                self.command("delete all")
            return printed + self.step(pauses.then)
        first, *between, last = pauses
        try:
            printed = self.command("destroy all", *first, "stop after 1", command, pausing=True)
            if self.find("frequency") is None:  # an operating point that is kept counts as the first point
                printed += self.command("step", pausing=True)
            printed += self.step(between)
        finally:
            self.command(*last, "delete all")
        return printed + self.command("resume")

    def step(self, changes: Sequence[Sequence[str]]) -> list[str]:
        """Solve one more point of a paused analysis after each list of commands, and return what was printed."""
        return [line for texts in changes for line in self.command(*texts, "step", pausing=True)]

    def _plot(self) -> str:
        return str(self._ffi.string(self._library.ngSpice_CurPlot()).decode())

    def select_spectrum(self) -> None:
        """After a noise analysis, make its spectrum the current plot: the totals, where there are any, come after it."""
        if self.find("onoise_total") is not None:
            self.command("setplot previous")

    def select_operating_point(self) -> None:
        """After an AC analysis with the option keepopinfo, make its operating point the current plot."""
        if not self._plot().startswith("op"):
            self.command("setplot previous")

    def vector_names(self) -> list[str]:
        """Return the names of the current plot's vectors."""
        pointers, names = self._library.ngSpice_AllVecs(self._plot().encode()), list[str]()
        while pointers and pointers[len(names)]:
            names.append(self._ffi.string(pointers[len(names)]).decode())
        return names

    def device_figure(self, device: str, name: str) -> float | None:
        """Return a device's own figure, such as gm, or None if it has no such figure."""
        # Each figure that is read joins the current plot, whose index ngspice then builds anew. So that is kept small.
        if self._figures_read % _FIGURES_TO_A_PLOT == 0:
            self.leave_figures()
            self.command("setplot new")
        self._figures_read += 1
        found = self.find(f"@{device}[{name}]")
        return None if found is None else float(found[0])

    def leave_figures(self) -> None:
        """Go back to the plot of the analysis."""
        if self._figures_read:
            self.command("destroy")
            self._figures_read = 0

    def find(self, name: str) -> NDArray[Any] | None:
        """Return a copy of a vector of the current plot, or None if there is none."""
        info = self._library.ngGet_Vec_Info(name.encode())
        if not info or not info.v_length:
            return None
        if info.v_realdata:
            return np.frombuffer(self._ffi.buffer(info.v_realdata, 8 * info.v_length), np.float64).copy()
        return np.frombuffer(self._ffi.buffer(info.v_compdata, 16 * info.v_length), np.complex128).copy()

    def vector(self, name: str) -> NDArray[Any]:
        """Return a copy of a vector of the current plot, which must be there and be finite."""
        values = self.find(name)
        if values is None or not (cmath.isfinite(values[0]) if len(values) == 1 else np.isfinite(values).all()):
            raise SimulatorError(f"ngspice gave no finite result for {name}")
        return values
