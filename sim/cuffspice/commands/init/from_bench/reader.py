"""Follow a bench's commands in order, as ngspice would, and carry over each that has an equal in a design file."""

import re
from collections import Counter
from collections.abc import Iterable

from cuffspice.commands.init.from_bench.analyses import ANALYSES, BenchAnalysis, default_measures, read_analysis
from cuffspice.commands.init.from_bench.draft import Draft
from cuffspice.commands.init.from_bench.meas import Measurement, clauses_of
from cuffspice.commands.init.from_bench.script import UNKNOWN_FORM, NotCarried, Script, cited
from cuffspice.commands.init.from_bench.state import BenchState
from cuffspice.commands.init.from_bench.vectors import Signal, Vectors
from cuffspice.design.formula import Formula, Probe, Symbol, probes, rewrite
from cuffspice.netlist.cards import Card
from cuffspice.netlist.directives import NUMERIC_OPTIONS

_SETTINGS = (".step", ".temp", ".option", ".options")
_SHOWING = ("print", "plot", "wrdata", "gnuplot", "hardcopy", "asciiplot", "probe")
# These keep or show results, and change none.
_IDLE = (
    "save", "write", "echo", "quit", "exit", "destroy", "display", "listing", "rusage", "show", "showmod",
    "unset", "unlet", "settype", "width", "remzerovec", "csparam", "else", "break", "continue", "version", "setscale",
)  # fmt: skip
_BLOCKS = ("if", "foreach", "while", "dowhile", "repeat")
_MEAS = re.compile(r"(?i)(?:(tran|ac|dc|op|noise|tf|sp)\s+)?(\S+)\s+(.*)")
_WORD = re.compile(r"(?:[^\s()]|\((?:[^()]|\([^()]*\))*\))+")
_BARE_VOLTAGE = re.compile(r"(?i)(?<![\w(])v\(")
_EXTREME = re.compile(r"(?i)(?:vec(max|min)|(max|min)imum)\s*\(((?:[^()]|\((?:[^()]|\([^()]*\))*\))*)\)")


def _is_analysis_card(card: Card) -> bool:
    return card.keyword[1:] in ANALYSES


class BenchReader:
    def __init__(self, draft: Draft, script: Script) -> None:
        self._draft, self._script, self._circuit = draft, script, draft.circuit
        self._vectors = Vectors(draft.circuit, in_degrees=not script.is_ngspice)
        self._analyses: list[BenchAnalysis] = []
        self._latest: dict[str, BenchAnalysis | None] = {}
        """The latest analysis of each kind, the most recent last. None stands for one that was not carried over."""
        self._runs: Counter[str] = Counter()
        self._state = BenchState(draft, self._vectors)

    def read(self) -> None:
        """Follow the settings, the analysis cards, the .control commands, and last the cards that read results."""
        cards = [card for card in self._script.cards if card.keyword not in _SETTINGS]
        self._try_each(card for card in self._script.cards if card.keyword in _SETTINGS)
        self._try_each(filter(_is_analysis_card, cards))
        of_cards = dict(self._latest)
        self._runs.clear()  # a card makes no plot until `run`
        self._try_each(self._script.control)
        self._latest |= of_cards  # a card holds wherever it stands
        self._try_each(card for card in cards if not _is_analysis_card(card))
        self._add_defaults()

    def _try_each(self, cards: Iterable[Card]) -> None:
        for card in cards:
            before = dict(self._draft.measures)
            try:
                self._follow(card)
            except ValueError as why:
                self._draft.measures = before
                self._draft.left_out.append((card, str(why)))

    def _follow(self, card: Card) -> None:
        keyword = card.keyword.lstrip(".")
        if card.keyword in _SETTINGS:
            self._state.carry_setting(card)
        elif keyword in ANALYSES:
            self._analyse(card, keyword)
        elif keyword in ("meas", "measure"):
            self._measure(card)
        elif keyword == "let":
            self._let(card)
        elif keyword in _SHOWING:
            self._show(card)
        elif keyword == "setplot":
            self._choose_plot(card)
        elif keyword in _BLOCKS:
            self._state.blocks.append(card)
        elif keyword == "end":
            self._state.end()
        elif keyword == "reset":
            self._state.reset()
        elif keyword == "run":
            self._try_each(filter(_is_analysis_card, self._script.cards))
        elif keyword in ("set", "option", "options", "alterparam"):
            self._set(card)
        elif keyword in ("alter", "altermod", "source", "mc_source"):
            self._state.alter(card)
        elif keyword not in _IDLE:
            raise NotCarried("no measure stands for it")

    def _show(self, card: Card) -> None:
        kind, shown = card.rest.lower().partition(" ")[0], list(self._latest.values())
        if kind in ANALYSES:
            shown = [self._latest.get(kind)]
        elif not card.text.startswith("."):  # a command shows the current plot alone
            shown = shown[-1:]
        for analysis in filter(None, shown):
            for word in _WORD.findall(card.rest):
                self._note_shown(word, card, analysis)

    def _note_shown(self, word: str, card: Card, analysis: BenchAnalysis) -> None:
        try:
            signal = self._vectors.signal(self._vectors.formula(word), analysis.drive)
            analysis.shown.append(signal.as_voltage() if analysis.kind == "ac" else signal)
        except ValueError as why:
            is_signal = re.search(r"[(@\[]", word) or word.lower() in self._vectors.named  # other words are options
            if is_signal and word.lower() not in map(str.lower, self._draft.measures):
                self._draft.left_out.append((card, f"{word}: {why}"))

    def _choose_plot(self, card: Card) -> None:
        """Follow a setplot. ngspice's numbering of plots is not followed, so only an analysis that ran once can be chosen."""
        named = re.sub(r"\d+$", "", card.rest.lower())
        for kind, runs in self._runs.items():
            if runs > 1 and (kind == named or named not in ANALYSES):
                self._latest[kind] = None
        if card.rest:
            self._latest[named] = self._latest.pop(named, None)

    def _set(self, card: Card) -> None:
        if re.search(r"(?i)\bunits\s*=\s*degrees", card.rest):
            self._vectors.in_degrees = True
        if name := self._state.assign(card):  # the loop becomes corners, which what has run so far must not follow
            earlier = [each.keys for each in self._analyses if not each.card.text.startswith(".")]
            for keys in (*earlier, *self._draft.measures.values()):
                keys["set"] = {name: self._state.own_value(name)} | (keys.get("set") or {})
        for option in re.findall(r"(?<![\w=])([a-z]\w*)\s*=", card.rest.lower()):
            if option in (*NUMERIC_OPTIONS, "method") and card.keyword != "alterparam":
                raise NotCarried(f"to set {option} for the simulator, put it on an .options card")

    def _analyse(self, card: Card, kind: str) -> None:
        self._latest.pop(kind, None)
        self._latest[kind] = None
        self._runs[kind] += 1
        setting = self._state.setting()
        analysis = read_analysis(card, self._vectors, self._state.drive)
        analysis.keys["set"] = setting
        if analysis not in self._analyses:
            self._analyses.append(analysis)
        self._latest[kind] = self._analyses[self._analyses.index(analysis)]

    def _measure(self, card: Card) -> None:
        if not (parts := _MEAS.fullmatch(card.rest)):
            raise NotCarried(UNKNOWN_FORM)
        kind, name = (parts[1] or next(reversed(self._latest), "op")).lower(), parts[2]
        self._vectors.named.pop(name.lower(), None)
        tables, about = clauses_of(parts[3]), cited(card, parts[3])
        if "param" in tables[0] or (kind == "op" and list(tables[0]) == ["find"]):
            self._expression(name, self._vectors.formula(next(iter(tables[0].values()))), about)
        elif kind in ("tran", "ac", "dc") and (analysis := self._latest.get(kind)):
            if kind == "ac" and self._script.is_ngspice and _BARE_VOLTAGE.search(parts[3]):
                about += " (of the magnitude; ngspice's own meas takes the real part of a bare v())"
            measurement = Measurement(self._draft, self._vectors, analysis)
            self._vectors.named[name.lower()] = measurement.carry(name, tables, about)
            analysis.is_measured = True
        else:
            raise NotCarried(f"the {kind} analysis that it reads was not carried over, or is not the latest")

    def _let(self, card: Card) -> None:
        name, _, text = (part.strip() for part in card.rest.partition("="))
        if extreme := _EXTREME.fullmatch(text):
            return self._measure(card._replace(text=f"meas {name} {extreme[1] or extreme[2]} {extreme[3]}"))
        try:
            formula = self._vectors.formula(text)
        finally:
            self._vectors.named.pop(name.lower(), None)
        is_scalar = not probes(formula) or next(reversed(self._latest), "") == "op"
        if not name.isidentifier() or (self._state.blocks and isinstance(formula, float)):
            raise NotCarried("it is part of the bench's own bookkeeping")
        if is_scalar and (probes(formula) or self._vectors.uses_measures(formula)):
            self._expression(name, formula, cited(card, text))
        else:  # a signal or a constant, for later commands to use
            self._vectors.named[name.lower()] = formula

    def _expression(self, name: str, formula: Formula, about: str) -> None:
        """Add a measure that is a formula of other measures, and of voltages and currents at the operating point."""
        formula, analysis = self._vectors.checked(formula), self._latest.get("op")
        if probes(formula) and not analysis:
            raise NotCarried("there is no op analysis that was carried over for it to read")
        setting = analysis.keys["set"] if analysis and probes(formula) else None

        def measured(leaf: Symbol | Probe) -> Formula:
            if isinstance(leaf, Symbol):
                return leaf
            table = {"kind": "dc", **self._vectors.keys_of(leaf)}
            if setting:
                table["set"] = setting
            known = (Symbol(other.lower()) for other, keys in self._draft.measures.items() if keys == table)
            return next(known, None) or self._draft.add(f"{leaf.kind}_{Signal(table).name}", table)

        if isinstance(formula, Probe):
            keys = {"kind": "dc", **self._vectors.keys_of(formula)}
        else:
            keys = {"kind": "expression", "value": rewrite(formula, measured)}
        self._vectors.named[name.lower()] = self._draft.add(name, {"about": about, **keys, "set": setting})

    def _add_defaults(self) -> None:
        for analysis in self._analyses:
            if not analysis.is_measured and (why := self._add_defaults_of(analysis)):
                self._draft.left_out.append((analysis.card, why))
        if not self._draft.measures:
            self._draft.remarks.append(
                "It has no analysis that could be carried over, so the operating point is measured."
            )
            self._add_defaults_of(BenchAnalysis("op", Card("", self._circuit.files[0], 1)))

    def _add_defaults_of(self, analysis: BenchAnalysis) -> str | None:
        """Add an analysis's usual measures, and return the reason if any is lacking."""
        measures, first_refusal = list(default_measures(analysis, self._circuit)), None
        for name, keys in measures:
            try:
                self._draft.add(name, keys)
            except NotCarried as why:
                first_refusal = first_refusal or str(why)
        return first_refusal if measures else "it shows no voltage to measure"
