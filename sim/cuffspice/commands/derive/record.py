"""What `derive` finds."""

import math
from collections.abc import Iterator, Mapping
from operator import attrgetter
from typing import Any, Literal

from cuffspice.design.phrases import first_few
from cuffspice.design.quantity import format_quantity
from cuffspice.records import Record
from cuffspice.waivers import Warned


class Formula(Record):
    """An expression, in which `s` is the Laplace variable."""

    expression: str
    latex: str

    @property
    def sympy(self) -> Any:
        """As a sympy object, whose symbols carry no assumptions."""
        from sympy import sympify

        return sympify(self.expression)

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex}$"


class Compact(Formula):
    """The same expression as it is fit to print. A noise density is in `f`, in Hz."""

    definitions: dict[str, str]
    """What each of its names stands for. Each uses only the symbols and the names before it."""
    latex_definitions: dict[str, str]
    short_names: dict[str, str]
    """Those of the definitions that only leave out a symbol's path."""

    @property
    def defined(self) -> list[Formula]:
        """The other definitions, as equations."""
        texts = [f"{name} = {text}" for name, text in self.definitions.items() if name not in self.short_names]
        rows = zip(texts, self.latex_definitions.items(), strict=True)
        return [Formula(expression=text, latex=" = ".join(sides)) for text, sides in rows]


class ExpressionCheck(Record):
    """The symbols that were moved in turn, by what the expression was then set against, and its largest relative error."""

    ngspice: list[str]
    linear_model: list[str]
    """Those that no deck can move: a device's noise and inner resistances, and a block's gain and bandwidth."""
    error: float


class ExpressionSpread(Record):
    """The sigma of the complex response at `at`; for a rejection, of the unwanted response over the wanted one."""

    sigma: float
    """Of the expression, given the values that its symbols have in each sample."""
    monte_carlo_sigma: float
    """Of ngspice's response in the same samples, in which everything varies."""
    samples: int
    failed: int
    seed: int


class Approximation(Record):
    """How far an expression is from the whole linear circuit, at the design's values."""

    error: float
    """The largest relative distance between the complex responses, or between the noise densities per root hertz."""
    band: tuple[float, float]
    method: Literal["dominant terms", "blocks", "first order"] = "dominant terms"

    def __str__(self) -> str:
        low, high = (format_quantity(edge, "Hz", 3) for edge in self.band)
        if self.method == "first order":
            return f"to first order, at {low} alone: d_NAME is a deviation over its value"
        how = "with each vendor's model as one block" if self.method == "blocks" else self.method
        return f"{how}: within {100 * self.error:.2g}% " + (f"at {low}" if low == high else f"from {low} to {high}")


class DerivedMeasure(Formula):
    """A measure's expression. Roots are real and imaginary parts in rad/s, at the values in `symbols`."""

    quantity: str
    symbols: dict[str, float]
    compact: Compact | None = None
    """Null only in a run that an earlier release stored."""
    checked: ExpressionCheck | None = None
    not_followed: dict[str, str] = {}
    """What was left as a number since the algebra cannot follow it, and how that showed."""
    absolute: list[str] = []
    """The deviations of a first-order expression that are amounts and not shares."""
    left_out: list[str] = []
    """The symbols of devices that move a first-order expression too little to be in it."""
    balanced: bool = False
    """Whether it has a null at the values in `symbols`, so that only a mismatch gives it a size."""
    spread: ExpressionSpread | None = None
    approximation: Approximation | None = None
    """Null if the expression is exact."""
    linearised: bool = False
    """Whether it holds at one operating point alone, which does not follow the symbols."""
    at: float | None = None
    magnitude: float | None = None
    zeros: list[tuple[float, float]] = []
    poles: list[tuple[float, float]] = []
    sensitivities: dict[str, float] = {}
    nulls: dict[str, list[Formula]] = {}
    sources: dict[str, Formula] = {}

    @property
    def first_order(self) -> bool:
        """Whether its symbols are deviations."""
        return self.approximation is not None and self.approximation.method == "first order"

    def printed(self, by_symbol: Mapping[str, float]) -> dict[str, float]:
        """Under the names that `compact` uses."""
        short = {full: name for name, full in self.compact.short_names.items()} if self.compact else {}
        return {short.get(name, name): value for name, value in by_symbol.items()}

    def held_lines(self) -> list[str]:
        """What is not a symbol, and why."""
        return [
            f"{name} is not a symbol, since the algebra cannot follow it: {why}"
            for name, why in self.not_followed.items()
        ]

    def _repr_latex_(self) -> str:
        shown = [self.compact, *self.compact.defined] if self.compact else [self]
        return "$\\displaystyle " + r", \quad ".join(each.latex for each in shown) + "$"

    def lines(self, latex: bool = False) -> Iterator[str]:
        """What the terminal shows: the expression, and then what goes with it."""
        written = attrgetter("latex" if latex else "expression")
        yield written(self.compact or self)
        yield from (f"where {written(each)}" for each in (self.compact.defined if self.compact else ()))
        yield from self.held_lines()
        if self.approximation:
            yield str(self.approximation)
        if self.absolute:
            yield f"in SI units, as their symbols' values are 0: {', '.join(self.absolute)}"
        if self.left_out:
            yield f"left out as too small to matter, unless you keep them: {first_few(self.left_out)}"
        if self.linearised:
            yield "linearised: the operating point is held still, and does not follow the symbols"
        if self.symbols and not self.first_order:
            yield "with " + ", ".join(f"{name} = {value:.6g}" for name, value in self.printed(self.symbols).items())
        if self.magnitude is not None:
            yield f"magnitude at {self.at:g} Hz: {self.magnitude:.7g}"
        elif self.at is not None:
            yield f"magnitude at {self.at:g} Hz: infinite, with these values"
        for label, roots in (("zeros", self.zeros), ("poles", self.poles)):
            if roots:
                whose = " of the approximation" if self.approximation else ""
                yield f"{label}{whose} (rad/s): " + ", ".join(f"{complex(x, y) if y else x:.6g}" for x, y in roots)
        if self.sensitivities:
            yield "sensitivity (% per %): " + ", ".join(
                f"{name} {x:+.4g}" for name, x in self.printed(self.sensitivities).items()
            )
        for name, roots_of_name in self.nulls.items():
            found = " or ".join(f"{name} = {written(root)}" for root in roots_of_name)
            yield f"null at {found}" if found else f"no value of {name} was found that nulls it"
        if spread := self.spread:
            is_rejection = self.quantity != "transfer function"
            ours, theirs = (
                f"{x:.3g}" + f" ({-20 * math.log10(x or 1e-15):.1f} dB)" * is_rejection
                for x in (spread.sigma, spread.monte_carlo_sigma)
            )
            lost = f", and {spread.failed:,} that failed" * bool(spread.failed)
            yield (
                f"sigma{' of its reciprocal' * is_rejection}: {ours} from these symbols, "
                f"and {theirs} by Monte Carlo of everything ({spread.samples:,} samples{lost})"
            )
        if (check := self.checked) and (check.ngspice or check.linear_model):
            against = {"ngspice": check.ngspice, "the linear model": check.linear_model}
            counts = " and ".join(f"{len(names)} against {what}" for what, names in against.items() if names)
            yield f"checked with each symbol moved, {counts}: within {max(100 * check.error, 0.001):.2g}%"


class Derivation(Warned):
    """The result of `derive`: `measures` has each expression, and `not_derived` the reason for each measure that has none.

    A measure has the keys of the JSON, such as `expression`, `latex`, `compact` and `nulls`, and `sympy`.
    """

    format: int = 1
    measures: dict[str, DerivedMeasure]
    not_derived: dict[str, str]
    warnings: list[str] = []

    def __str__(self) -> str:
        return "".join(f"warning: {each}\n" for each in self.warnings) + self.to_text()

    def to_text(self, *, latex: bool = False) -> str:
        """What the command prints; with `latex`, its formulas are in LaTeX."""
        blocks = [
            "\n  ".join([f"{name}: {measure.quantity}", *measure.lines(latex)])
            for name, measure in self.measures.items()
        ]
        return "\n\n".join([*blocks, *(f"{name}: not derived: {why}" for name, why in self.not_derived.items())])

    def to_dict(self) -> dict[str, Any]:
        """What --json prints, parsed."""
        return self.model_dump(mode="json")

    def to_table(self) -> dict[str, list[Any]]:
        """A row for each measure, as `pandas.DataFrame` takes them."""
        columns = {key: [getattr(m, key) for m in self.measures.values()] for key in ("expression", "at", "magnitude")}
        return {"measure": list(self.measures), **columns}

    def _repr_markdown_(self) -> str:
        blocks = [f"    warning: {each}" for each in self.warnings]
        for name, measure in self.measures.items():
            remark = f" ({measure.approximation})" if measure.approximation else ""
            blocks.append(f"`{name}`{remark}: {measure._repr_latex_()}")
            blocks += [f"Null at `{x}` = {root._repr_latex_()}" for x, roots in measure.nulls.items() for root in roots]
        return "\n\n".join([*blocks, *(f"    {name}: not derived: {why}" for name, why in self.not_derived.items())])
