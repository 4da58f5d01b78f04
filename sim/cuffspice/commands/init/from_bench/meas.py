"""Turn a .meas into a measure, or into a formula of measures, that gives the same number."""

import math
import re
from functools import partial, reduce
from typing import Any, NamedTuple

from cuffspice.commands.init.from_bench.analyses import BenchAnalysis
from cuffspice.commands.init.from_bench.draft import Draft
from cuffspice.commands.init.from_bench.script import UNKNOWN_FORM, NotCarried
from cuffspice.commands.init.from_bench.vectors import Signal, Vectors, replaced
from cuffspice.design.formula import Formula, Symbol, call, probes, symbols

_TAKES = {
    "tran": {"max": "max", "min": "min", "pp": "peak_to_peak", "avg": "mean", "rms": "rms", "integ": "integral"},
    "dc": {"max": "max", "min": "min", "pp": "span", "avg": "mean"},
    "ac": {"max": "max"},
}
_KEYWORD = re.compile(
    r"(?<!\S)(trig|targ|when|find|at|val|td|rise|fall|cross|from|to|param|max|min|pp|avg|rms|integ|deriv|m(?:ax|in)_at)"
    r"(?:ral|ative)?(?=[\s=])\s*=?",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"'[^']*'|\{[^{}]*\}|\([^()]*\)")
_KINDS = {"tran": "transient", "dc": "dc_sweep"}
_UNIT_BY_DEGREES = {1: "°", 57: "rad"}
_NO_SUCH_READING = 'no measure reads a response in that way. For a margin, use kind = "phase_margin" or "loop"'
_OURS = Symbol("ours")

Clauses = dict[str, str]


class _Figure(NamedTuple):
    """A bench's figure is a `formula` of `_OURS`, which stands for the value of a measure with these `keys`."""

    keys: dict[str, Any]
    formula: Formula
    unit: str


def clauses_of(text: str) -> list[Clauses]:
    """Return each keyword of a .meas with the text after it. TARG begins a second table."""
    masked, tables = _BRACKETED.sub(lambda found: "_" * len(found[0]), text), [Clauses()]
    found = list(_KEYWORD.finditer(masked))
    if not found or text[: found[0].start()].strip():
        raise NotCarried(UNKNOWN_FORM)
    ends = [*(keyword.start() for keyword in found[1:]), len(text)]
    for keyword, end in zip(found, ends, strict=True):
        if keyword[1].lower() == "targ":
            tables.append({})
        tables[-1][keyword[1].lower()] = text[keyword.end() : end].strip()
    return tables


class Measurement:
    """Carries over the measurements of one analysis. The methods raise NotCarried."""

    def __init__(self, draft: Draft, vectors: Vectors, analysis: BenchAnalysis) -> None:
        self._draft, self._vectors, self._analysis = draft, vectors, analysis
        self._swept_unit = {"tran": "s", "ac": "Hz"}.get(analysis.kind, "")

    def carry(self, name: str, tables: list[Clauses], about: str) -> Symbol:
        """Add the measure, after any that it is worked out from, and return its symbol."""
        if len(tables) == 1:
            figure = self._figure(tables[0])
            if figure.formula == _OURS:
                return self._draft.add(name, {"about": about, **figure.keys})
            value, unit = self._through(f"{name}_raw", figure), figure.unit
        else:
            start, end = self._instant(name, "trig", tables[0]), self._instant(name, "targ", tables[1])
            value, unit = call("-", end, start), self._swept_unit
        return self._draft.add(name, {"about": about, "kind": "expression", "value": value, "unit": unit or None})

    def _through(self, name: str, figure: _Figure) -> Formula:
        """Add a measure, and return the bench's figure as a formula of its name."""
        return replaced(figure.formula, _OURS, self._draft.add(name, figure.keys))

    def _instant(self, name: str, end: str, table: Clauses) -> Formula:
        if "at" in table:
            return self._vectors.setting(table["at"])
        condition = table.get(end, "") + (f"={table['val']}" if "val" in table else "")
        return self._through(f"{name}_{end}", self._when(condition, table))

    def _signal(self, text: str | Formula) -> Signal:
        formula = self._vectors.formula(text) if isinstance(text, str) else text
        return self._vectors.signal(formula, self._analysis.drive)

    def _figure(self, table: Clauses) -> _Figure:
        kind, keyword = self._analysis.kind, next(iter(table))
        if keyword == "when":
            return self._when(table["when"], table)
        if keyword not in ("find", *_TAKES.get(kind, ())) or (keyword == "find" and not table.keys() & {"at", "when"}):
            raise NotCarried(f"no measure takes {keyword.upper()} of this analysis in that way")
        signal = self._signal(table[keyword])
        if kind == "ac":
            return self._of_response(signal, keyword, table)
        unit = ""
        if abs(signal.scale) == 1 and keyword != "integ":
            unit = "V" if "output" in signal.keys else "A"
        keys = {"kind": _KINDS[kind], **signal.keys}
        if keyword == "find" and "at" in table:
            place = {"time" if kind == "tran" else "at": self._vectors.setting(table["at"])}
            return _Figure(keys | self._analysis.keys | {"take": "at", **place}, signal.to_bench(_OURS), unit)
        if keyword == "find":
            passing = self._when(table["when"], table).keys
            if kind != "tran" or "output" not in passing:
                raise NotCarried("only a transient is read where another voltage passes a level")
            keys = passing | {"output": None, **keys, "take": "at", "reference": passing["output"]}
            return _Figure(keys, signal.to_bench(_OURS), unit)
        if signal.offset and keyword in ("rms", "integ"):
            raise NotCarried("it is of a signal with a constant added. Give that a B source")
        if signal.scale < 0:
            keyword = {"max": "min", "min": "max"}.get(keyword, keyword)
        figure = call("*", abs(signal.scale), _OURS) if keyword in ("pp", "rms") else signal.to_bench(_OURS)
        return _Figure(keys | self._window(table) | {"take": _TAKES[kind][keyword]}, figure, unit)

    def _window(self, table: Clauses) -> dict[str, Any]:
        """Return the analysis's keys, narrowed by FROM, TD and TO."""
        keys, (first, last) = dict(self._analysis.keys), self._analysis.span
        starts = [self._vectors.setting(table[key]) for key in ("from", "td") if key in table]
        to = self._vectors.setting(table["to"]) if "to" in table else None
        if self._analysis.kind == "tran":
            start = reduce(partial(call, "max"), [*filter(None, (first, *starts))] or [0.0])
            stop = last if to is None else call("min", last, to)
            return keys | {"start": start or None, "stop": stop}
        if not starts and to is None:
            return keys
        low, high = call("min", first, last), call("max", first, last)
        ends = [call("max", low, starts[0]) if starts else low, high if to is None else call("min", high, to)]
        if self._analysis.kind == "ac":
            return keys | {"band": [self._vectors.number(end) for end in ends]}
        is_rising = self._vectors.number(call(">", last, first))
        return keys | {"range": ends if is_rising else ends[::-1]}

    def _when(self, condition: str, table: Clauses) -> _Figure:
        """Return the figure for the place at which one side of a condition passes the other."""
        left, equals, right = condition.rpartition("=")
        if not equals:
            raise NotCarried("it names no level to pass")
        level = self._vectors.formula(right)
        if probes(level):
            signal, level = self._signal(call("-", self._vectors.formula(left), level)), 0.0
        else:
            signal = self._signal(left)
            level = level if self._analysis.kind == "ac" else self._vectors.setting(right)
        edge = next((key for key in ("rise", "fall", "cross") if key in table), "cross")
        direction = "either"
        if edge != "cross":
            direction = "rising" if (edge == "rise") == (signal.scale > 0) else "falling"
        count = table.get(edge, "1")
        number = "last" if count.lower() == "last" else round(self._vectors.number(count))
        keys, target = self._window(table), signal.from_bench(level)
        if self._analysis.kind == "ac":
            if signal.is_phase or number != 1:
                raise NotCarried(
                    'only the first passage of a gain through a level has a measure. See also kind = "loop"'
                )
            keys |= {**signal.as_voltage().keys, "at": keys.pop("band", self._analysis.span)[0]}
            gain = call("**", 10.0, call("/", target, 20.0)) if signal.form == "db" else target
            keys |= {**self._level_keys(gain, keys), "direction": direction}
            return _Figure({"kind": "unity_frequency", **keys}, _OURS, "Hz")
        keys |= {"take": "crossing", "target": target}
        keys |= {"direction": None if edge == "cross" else direction, "number": None if number == 1 else number}
        figure = call("+", _OURS, keys.get("start") or 0.0)  # our times are counted from start
        return _Figure({"kind": _KINDS[self._analysis.kind], **signal.keys, **keys}, figure, self._swept_unit)

    def _level_keys(self, level: Formula, path: dict[str, Any]) -> dict[str, Any]:
        """Return the keys for a fixed gain, or for a share of a gain that the bench has measured on the same path."""
        level = self._vectors.checked(self._draft.written_out(level))
        measured = {name.lower(): keys for name, keys in self._draft.measures.items() if name.lower() in symbols(level)}
        if not measured:
            return {"level": self._vectors.number(level)}
        name, keys = measured.popitem()
        is_gain = keys["kind"] in ("gain", "peak_gain") and "take" not in keys and not measured
        if is_gain and all(keys.get(key) == path.get(key) for key in ("input", "output", "set")):
            shares = [self._vectors.number(replaced(level, Symbol(name), gain)) / gain for gain in (1.0, 37.0)]
            if math.isclose(*shares):
                return {"level": float(f"{shares[0]:.9g}"), "of": keys.get("band", keys.get("at"))}
        raise NotCarried("its level is neither fixed nor a share of one gain of the same signal")

    def _of_response(self, signal: Signal, keyword: str, table: Clauses) -> _Figure:
        keys = {**self._analysis.keys, **signal.as_voltage().keys}
        if signal.form == "plain" and not signal.offset:  # a magnitude, whatever the sign before it
            signal = signal._replace(scale=abs(signal.scale))
        if keyword == "max" and not signal.is_phase and signal.scale > 0:
            keys = {"kind": "peak_gain", **keys, "band": self._window(table).get("band", self._analysis.span)}
        elif keyword == "find" and "at" in table and signal.form != "unwrapped_phase":
            take = "phase" if signal.form == "phase" else None
            keys = {"kind": "gain", **keys, "at": self._vectors.number(table["at"]), "take": take}
        elif signal.is_phase and "when" in table:
            passing = self._when(table["when"], table).keys
            if passing["output"] != keys["output"]:
                raise NotCarried(_NO_SUCH_READING)
            if signal.form == "unwrapped_phase" and passing["at"] != self._analysis.span[0]:
                raise NotCarried("a phase is unwrapped from where the search begins. Leave FROM out")
            keys = passing | {"take": signal.form}
        else:
            raise NotCarried(_NO_SUCH_READING)
        if not signal.is_phase and not isinstance(keys["input"], str):  # the AC values are part of it
            keys["unit"] = "V"
        if signal.form == "db":
            return _Figure(keys, signal.to_bench(call("db", _OURS)), "dB")
        unit = _UNIT_BY_DEGREES.get(round(abs(1 / signal.scale)), "") if signal.is_phase else ""
        return _Figure(keys, signal.to_bench(_OURS), unit)
