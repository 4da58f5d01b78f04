"""Find where a measure is least, is greatest and crosses a level, by simulating between a sweep's points."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Literal, TypeAlias

from cuffspice.commands.sweep.record import Axis, Crossing, Extreme, SweptMeasure
from cuffspice.design.parameters import Value
from cuffspice.measures.measure import is_balanced

Probe: TypeAlias = Callable[[float], float]
"""A function that gives the measure at any place on the axis. It raises `NoValue`."""
_Crossed: TypeAlias = Literal["min", "max", "level"]

_FLAT = 1e-9
_TOLERANCE = 1e-7
"""The tolerance of a refined place, as a share of the interval that holds it."""
_MOST_STEPS = 40
_INSIDE_END = 0.02
_NULL_DEPTH = 1e-5


class NoValue(Exception):
    """The measure cannot be had at this place."""


class Features:
    """The extremes and crossings of one measure on one curve. Without a `probe`, only its points are known."""

    def __init__(
        self, axis: Axis, values: Sequence[float], measure: SweptMeasure, response: str | None, probe: Probe | None
    ) -> None:
        self._axis, self._values, self._measure, self._probe = axis, values, measure, probe
        self._response, flat = response, self._is_flat()
        self.least: Extreme | None = None if flat else self._extreme(1)
        self.greatest: Extreme | None = None if flat else self._extreme(-1)

    def crossings(self) -> list[Crossing]:
        """Return each crossing of a limit or a level, with those on the flanks of a narrow peak or null."""
        measure = self._measure
        points = list(zip(self._axis.values, self._values, strict=True))
        if self._probe:
            found = {each.at: each.value for each in (self.least, self.greatest) if each}
            points = sorted((dict(points) | found).items(), key=lambda point: float(point[0]))
        elif any(isinstance(at, bool | str) for at in self._axis.values):
            return []
        levels: list[tuple[_Crossed, float | None]] = [("min", measure.min), ("max", measure.max)]
        levels += [("level", level) for level in measure.levels]
        return [each for of, level in levels if level is not None for each in self._crossings_of(points, of, level)]

    def _is_flat(self) -> bool:
        known = [value for value in self._values if not math.isnan(value)]
        if not known or is_balanced(self._measure.unit, min(known)):
            return True
        return max(known) - min(known) <= _FLAT * max(map(abs, known))

    def _extreme(self, sign: int) -> Extreme:
        """Return the least value if `sign` is 1, and the greatest if it is -1."""
        values, last = self._values, len(self._values) - 1
        index = min((n for n, value in enumerate(values) if not math.isnan(value)), key=lambda n: sign * values[n])
        if self._probe:
            with suppress(NoValue):
                if turning := self._turning_point(self._probe, index, sign):
                    return turning
        at_end = self._axis.continuous and index in (0, last)
        return Extreme(at=self._axis.values[index], value=values[index], place="end" if at_end else "point")

    def _turning_point(self, probe: Probe, index: int, sign: int) -> Extreme | None:
        from scipy.optimize import minimize_scalar

        values, places, response = self._values, self._axis.values, self._response
        before, after = max(index - 1, 0), min(index + 1, len(values) - 1)
        place = self._interval(places[before], places[after])
        if index in (before, after):
            inside = probe(place(_INSIDE_END if index == before else 1 - _INSIDE_END))
            if sign * inside >= sign * values[index]:
                return None
        # A magnitude has a cusp at a null, where its square is smooth.
        can_null = (response, sign) in (("magnitude", 1), ("rejection", -1))

        def cost(value: float) -> float:
            if can_null:
                return value**2 if response == "magnitude" else 10 ** (-value / 10)
            return sign * value

        tried = {float(places[index]): values[index]}

        def objective(share: float) -> float:
            tried[place(share)] = value = probe(place(share))
            return cost(value)

        minimize_scalar(objective, bounds=(0, 1), options={"xatol": _TOLERANCE, "maxiter": _MOST_STEPS})
        at = min(tried, key=lambda each: cost(tried[each]))
        null = can_null and any(cost(tried[at]) < _NULL_DEPTH**2 * cost(values[n]) for n in (before, after))
        return Extreme(at=at, value=tried[at], place="null" if null else "refined")

    def _crossings_of(self, points: list[tuple[Value, float]], of: _Crossed, level: float) -> Iterator[Crossing]:
        def above(value: float) -> bool:
            return value > level if of == "max" else value >= level  # a limit that is just met holds

        for (start, first), (stop, second) in pairwise(points):
            if not math.isnan(first + second) and above(first) != above(second):
                at = self._root(start, stop, {0.0: first, 1.0: second}, level)
                yield Crossing(of=of, level=level, rising=second > first, at=at, between=(start, stop))

    def _root(self, start: Value, stop: Value, ends: dict[float, float], level: float) -> float | None:
        if (probe := self._probe) is None:
            return None
        from scipy.optimize import brentq

        place = self._interval(start, stop)
        try:
            return place(brentq(lambda x: (ends[x] if x in ends else probe(place(x))) - level, 0, 1, xtol=_TOLERANCE))
        except NoValue:
            return None

    def _interval(self, start: Value, stop: Value) -> Callable[[float], float]:
        """Return the function that takes a share of the way from `start` to `stop` to a place on the axis."""
        low, high = float(start), float(stop)
        if self._axis.log:
            return lambda share: float(low * (high / low) ** share)
        return lambda share: float(low + (high - low) * share)
