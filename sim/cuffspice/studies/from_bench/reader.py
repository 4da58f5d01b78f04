"""Follow a bench's commands in order, as ngspice would, and carry over each that has an equal in a design file."""

import math
import re
from contextlib import suppress
from typing import Any

from cuffspice.design.formula import Formula, Probe, Symbol, evaluate, probes, rewrite, symbols
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.netlist.cards import Card
from cuffspice.netlist.directives import NUMERIC_OPTIONS
from cuffspice.netlist.syntax import words
from cuffspice.studies.from_bench.analyses import (
    ANALYSES,
    BenchAnalysis,
    Response,
    default_measures,
    read_analysis,
    shown_signals,
)
from cuffspice.studies.from_bench.draft import Draft
from cuffspice.studies.from_bench.meas import Measurement, clauses_of
from cuffspice.studies.from_bench.script import UNKNOWN_FORM, VARIABLE, NotCarried, Script
from cuffspice.studies.from_bench.steps import add_corners, carry_setting, temperature_in
from cuffspice.studies.from_bench.vectors import Sensed, Vectors

_SETTINGS = (".step", ".temp", ".option", ".options")
_SHOWING = ("print", "plot", "wrdata", "gnuplot", "hardcopy", "asciiplot", "probe")
# These keep or show results, and change none.
_IDLE = (
    "save", "write", "echo", "quit", "exit", "setplot", "destroy", "display", "listing", "rusage", "show", "showmod",
    "unset", "unlet", "settype", "width", "remzerovec", "csparam", "else", "break", "continue", "version", "setscale",
)  # fmt: skip
_BLOCKS = ("if", "foreach", "while", "dowhile", "repeat")
_MEAS = re.compile(r"(?i)(?:(tran|ac|dc|op|noise|tf|sp)\s+)?(\S+)\s+(.*)")
_BARE_VOLTAGE = re.compile(r"(?i)(?<![\w(])v\(")
_ALTER_AC = re.compile(r"(?i)@?([\w.]+)[\s\[]+ac(?:mag)?\]?\s*=\s*(\S+)")


def _is_analysis_card(card: Card) -> bool:
    return card.keyword.startswith(".") and card.keyword[1:] in ANALYSES


def _simulator_options(card: Card) -> list[str]:
    names = re.findall(r"(?<![\w=])([a-z]\w*)\s*=", card.rest.lower())
    return [name for name in names if name in (*NUMERIC_OPTIONS, "method") and card.keyword != "alterparam"]


class BenchReader:
    """Fills a draft."""

    def __init__(self, draft: Draft, script: Script) -> None:
        self._draft, self._script, self._circuit = draft, script, draft.circuit
        self._vectors = Vectors(draft.circuit, in_degrees=not script.is_ngspice)
        self._analyses: list[BenchAnalysis] = []
        self._latest: dict[str, BenchAnalysis | None] = {}
        """By kind, the most recent last. None stands for one that was not carried over."""
        self._blocks: list[Card] = []
        self._setting: dict[str, float] = {}
        self._waiting: dict[str, float] = {}
        """What alterparam gave, which holds only from the next reset."""
        self._reset()

    def _reset(self) -> None:
        sources = (each for each in self._circuit.elements if each.ac)
        self._drive = {each.name: each.ac * float(evaluate(each.folded, self._circuit.nominal)) for each in sources}
        self._setting |= self._waiting
        self._altered: Card | None = None

    def read(self, response: Response) -> None:
        """Settings come first, and cards that read results last, since a card holds wherever it stands."""

        def turn(card: Card) -> int:
            return 0 if card.keyword in _SETTINGS else 1 if _is_analysis_card(card) else 2 + card.text.startswith(".")

        commands = sorted(self._script.commands, key=turn)
        as_cards: dict[str, BenchAnalysis | None] | None = None
        for card in commands:
            if turn(card) >= 2 and as_cards is None:
                as_cards = dict(self._latest)
            if turn(card) == 3:
                self._latest |= as_cards or {}
            self._try(card)
        self._add_defaults(response)

    def _try(self, card: Card) -> None:
        before = dict(self._draft.measures)
        try:
            self._follow(card)
        except (NotCarried, ValueError) as why:
            self._draft.measures = before
            self._draft.leave_out(card, str(why))

    def _follow(self, card: Card) -> None:
        keyword = card.keyword.lstrip(".")
        if card.keyword in _SETTINGS:
            carry_setting(card, self._draft, self._vectors)
        elif keyword in ANALYSES:
            self._analyse(card, keyword)
        elif keyword in ("meas", "measure"):
            self._measure(card)
        elif keyword == "let":
            self._let(card)
        elif keyword in _SHOWING:
            kind = card.rest.lower().partition(" ")[0]
            for analysis in filter(None, self._shown_of(kind, card)):
                analysis.shown += shown_signals(card, analysis, self._vectors)
        elif keyword in _BLOCKS:
            self._blocks.append(card)
        elif keyword == "end":
            del self._blocks[-1:]
        elif keyword == "reset":
            self._reset()
        elif keyword == "run":
            for each in filter(_is_analysis_card, self._script.commands):
                self._try(each)
        elif keyword in ("set", "option", "options", "alterparam"):
            self._set(card)
            if options := _simulator_options(card):
                raise NotCarried(f"to set {options[0]} for the simulator, put it on an .options card")
        elif keyword == "alter" and (ac := _ALTER_AC.fullmatch(card.rest)) and VARIABLE not in card.rest:
            source = self._circuit.by_key.get(ac[1].lower())
            self._drive[source.name if source else ac[1]] = self._vectors.number(ac[2])
        elif keyword not in _IDLE:
            self._altered = card if keyword in ("alter", "altermod", "source", "mc_source") else self._altered
            raise NotCarried(
                "to change a part, give it a .param for a measure's set"
                if self._altered is card
                else "no measure stands for it"
            )

    def _shown_of(self, kind: str, card: Card) -> list[BenchAnalysis | None]:
        latest = list(self._latest.values())
        return [self._latest.get(kind)] if kind in ANALYSES else latest if card.text[0] == "." else latest[-1:]

    def _set(self, card: Card) -> None:
        if re.search(r"(?i)\bunits\s*=\s*degrees", card.rest):
            self._vectors.in_degrees = True
        name, _, text = (part.strip().lower() for part in card.rest.partition("="))
        if card.keyword != "alterparam":
            name, text = "temp", "".join(temperature_in(card))
        if not text:
            return
        loops = {
            f"{VARIABLE}{each.rest.lower().partition(' ')[0]}": each
            for each in self._blocks
            if each.keyword == "foreach"
        }
        altered, self._altered = self._altered, card  # unless it turns out to be carried over
        if loop := loops.get(text.lower()):
            add_corners(name, [self._vectors.number(each) for each in words(loop.rest)[1:]], self._draft, self._vectors)
        elif self._blocks or (
            name != "temp" and name not in self._circuit.parameters.keys() - self._circuit.structural
        ):
            self._waiting[name] = math.nan  # the reset that follows does not undo it
            raise NotCarried("a measure sets only a .param of the top level, once, that leaves the structure alone")
        elif name == "temp":
            self._setting[TEMPERATURE] = self._vectors.number(text)
        else:
            self._waiting[self._circuit.spelling[name]] = self._vectors.number(text)
        self._altered = altered

    def _analyse(self, card: Card, kind: str) -> None:
        self._latest.pop(kind, None)
        self._latest[kind] = None
        if any(block.keyword == "if" for block in self._blocks):
            raise NotCarried("whether it runs depends on a condition")
        if self._altered or any(map(math.isnan, self._setting.values())):
            raise NotCarried("it runs on a circuit that an earlier command has changed")
        analysis = read_analysis(card, self._vectors, self._drive)
        analysis.keys["set"] = dict(self._setting) or None
        same = (
            each for each in self._analyses if (each.kind, each.keys, each.span) == (kind, analysis.keys, analysis.span)
        )
        self._latest[kind] = next(same, analysis)
        self._analyses += [analysis] * (self._latest[kind] is analysis)

    def _measure(self, card: Card) -> None:
        if not (parts := _MEAS.fullmatch(card.rest)):
            raise NotCarried(UNKNOWN_FORM)
        kind, name = (parts[1] or next(reversed(self._latest), "op")).lower(), parts[2]
        self._vectors.named.pop(name.lower(), None)
        tables, about = clauses_of(parts[3]), f"{card.path.name}:{card.line}: {parts[3].replace(VARIABLE, '$')}"
        if "param" in tables[0] or (kind == "op" and list(tables[0]) == ["find"]):
            self._expression(name, self._vectors.formula(next(iter(tables[0].values()))), about)
        elif kind in ("tran", "ac", "dc") and (analysis := self._latest.get(kind)):
            if kind == "ac" and self._script.is_ngspice and _BARE_VOLTAGE.search(parts[3]):
                about += " (of the magnitude; ngspice's own meas takes the real part of a bare v())"
            name_given = Measurement(self._draft, self._vectors, analysis).carry(name, tables, about)
            self._vectors.named[name.lower()], analysis.is_measured = Symbol(name_given.lower()), True
        else:
            raise NotCarried(f"there is no {kind} analysis that was carried over for it to read")

    def _let(self, card: Card) -> None:
        name, _, text = (part.strip() for part in card.rest.partition("="))
        try:
            formula = self._vectors.formula(text)
        finally:
            self._vectors.named.pop(name.lower(), None)
        is_scalar = not probes(formula) or next(reversed(self._latest), "") == "op"
        if not name.isidentifier() or (self._blocks and isinstance(formula, float)):
            raise NotCarried("it is part of the bench's own bookkeeping")
        if is_scalar and (probes(formula) or symbols(formula) - self._circuit.parameters.keys()):
            self._expression(name, formula, f"{card.path.name}:{card.line}: {text.replace(VARIABLE, '$')}")
        else:  # a signal or a constant, for later commands to use
            self._vectors.named[name.lower()] = formula

    def _expression(self, name: str, formula: Formula, about: str) -> None:
        """Of other measures, and of voltages and currents at the operating point."""
        formula, analysis = self._vectors.checked(formula), self._latest.get("op")
        if probes(formula) and not analysis:
            raise NotCarried("there is no op analysis that was carried over for it to read")
        setting = analysis.keys["set"] if analysis and probes(formula) else None

        def measured(leaf: Symbol | Probe) -> Formula:
            if isinstance(leaf, Symbol):
                return leaf
            table: dict[str, Any] = {
                "kind": "dc",
                **self._vectors.keys_of(leaf),
                **({"set": setting} if setting else {}),
            }
            known = (other for other, keys in self._draft.measures.items() if keys == table)
            return Symbol((next(known, None) or self._draft.add(f"{leaf.kind}_{Sensed(table).name}", table)).lower())

        keys: dict[str, Any] = (
            {"kind": "dc", **self._vectors.keys_of(formula)}
            if isinstance(formula, Probe)
            else {"kind": "expression", "value": rewrite(formula, measured)}
        )
        self._vectors.named[name.lower()] = Symbol(
            self._draft.add(name, {"about": about, **keys, "set": setting}).lower()
        )

    def _add_defaults(self, response: Response) -> None:
        analyses = [each for each in self._analyses if not each.is_measured]
        for analysis in analyses:
            refusals, count = [], len(self._draft.measures)
            for name, keys in default_measures(analysis, self._vectors, response):
                try:
                    self._draft.add(name, keys)
                except NotCarried as why:
                    refusals.append(str(why))
            if refusals or len(self._draft.measures) == count:
                self._draft.leave_out(analysis.card, next(iter(refusals), "it shows no voltage to measure"))
        if not self._draft.measures:
            self._draft.remarks.append(
                "It has no analysis that could be carried over, so the operating point is measured."
            )
            for name, keys in default_measures(
                BenchAnalysis("op", Card("", self._circuit.files[0], 1)), self._vectors, response
            ):
                with suppress(NotCarried):
                    self._draft.add(name, keys)
