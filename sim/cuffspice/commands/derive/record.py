"""The result of `derive`."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

from cuffspice.commands.derive import view as text
from cuffspice.design.quantity import format_quantity
from cuffspice.records import Record
from cuffspice.report.columns import Column, fields, named_table
from cuffspice.waivers import Warned


class Formula(Record):
    """An expression, in which `s` is the Laplace variable."""

    expression: str
    latex: str

    @property
    def sympy(self) -> Any:
        """The expression as a sympy object, whose symbols carry no assumptions."""
        from sympy import sympify

        return sympify(self.expression)

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex}$"


class Compact(Formula):
    """An expression in the short form that is printed. A noise density is in `f`, in Hz."""

    definitions: dict[str, str]
    """What each of its names stands for. Each uses only the symbols and the names before it."""
    latex_definitions: dict[str, str]
    short_names: dict[str, str]
    """The definitions that only leave out a symbol's path."""

    @property
    def defined(self) -> list[Formula]:
        """The definitions other than the short names, as equations."""
        plain = [f"{name} = {value}" for name, value in self.definitions.items() if name not in self.short_names]
        rows = zip(plain, self.latex_definitions.items(), strict=True)
        return [Formula(expression=equation, latex=" = ".join(sides)) for equation, sides in rows]


class ExpressionCheck(Record):
    """The check of an expression: the symbols that were moved in turn, listed by reference, and the largest relative error."""

    ngspice: list[str]
    linear_model: list[str]
    """The symbols that no deck can move: a device's noise and inner resistances, and a block's gain and bandwidth."""
    error: float


class ExpressionSpread(Record):
    """The sigma of the complex response at `at`; for a rejection, of the unwanted response over the wanted one."""

    sigma: float
    """The sigma of the expression, given the values that its symbols have in each sample."""
    monte_carlo_sigma: float
    """The sigma of ngspice's response in the same samples, in which everything varies."""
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
    """The short form that is printed. It is None only in a run that an earlier release stored."""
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
    """How far it is from the whole linear circuit, or None if it is exact."""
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

    @property
    def formulas(self) -> list[Formula]:
        """The expression as it is printed, and then the definitions of its names."""
        return [self.compact, *self.compact.defined] if self.compact else [self]

    def printed(self, by_symbol: Mapping[str, float]) -> dict[str, float]:
        """Return values by symbol under the names that `compact` uses."""
        short = {full: name for name, full in self.compact.short_names.items()} if self.compact else {}
        return {short.get(name, name): value for name, value in by_symbol.items()}

    def held_lines(self) -> list[str]:
        """Say what is not a symbol, and why."""
        return [
            f"{name} is not a symbol, since the algebra cannot follow it: {why}"
            for name, why in self.not_followed.items()
        ]

    def lines(self, latex: bool = False) -> Iterator[str]:
        """Yield what the terminal shows: the expression, and then what goes with it."""
        return text.measure_lines(self, latex)

    def _repr_latex_(self) -> str:
        return "$\\displaystyle " + r", \quad ".join(each.latex for each in self.formulas) + "$"


class Derivation(Warned):
    """The result of `derive`: small-signal measures as expressions.

    Attributes:
        measures (dict[str, DerivedMeasure]): Each measure's `expression`, `latex`, `compact` form, `nulls` and `sympy` object.
        not_derived (dict[str, str]): The reason for each measure that has no expression.
    """

    format: int = 1
    measures: dict[str, DerivedMeasure]
    not_derived: dict[str, str]
    warnings: list[str] = []

    def __str__(self) -> str:
        return "".join(f"warning: {each}\n" for each in self.warnings) + self.to_text()

    def to_text(self, *, latex: bool = False) -> str:
        """Return what the command prints. With `latex`, its formulas are in LaTeX."""
        return text.plain_text(self, latex)

    def to_dict(self) -> dict[str, Any]:
        """Return what --json prints, parsed."""
        return self.model_dump(mode="json")

    def to_table(self) -> dict[str, list[Any]]:
        """Return a row for each measure, as `pandas.DataFrame` takes them."""
        return named_table("Measure", [Column(values=fields("expression", "at", "magnitude"))], self.measures).values()

    def _repr_markdown_(self) -> str:
        return text.markdown(self)
