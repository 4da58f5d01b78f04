"""The tables that only a verification's page has."""

from functools import partial
from operator import attrgetter
from typing import Any

from cuffspice.commands.verify.page_data import is_well_biased
from cuffspice.design.quantity import format_quantity
from cuffspice.measures.agreement import Agreement
from cuffspice.report import wording
from cuffspice.report.causes import main_causes
from cuffspice.report.columns import Cell, Column, Table, quantity_column
from cuffspice.store.verdict import CornerResult, MeasureResult, Transistor, Verdict
from cuffspice.variation.records import Distribution, VarianceFit


def _status(check: Agreement) -> Cell:
    return Cell(check.status, {"agrees": "green", "disagrees": "bold red"}.get(check.status, ""))


def _model_value(measure: MeasureResult) -> str:
    check = measure.cross_check
    return wording.value(check.value, measure) if check and check.relative_error is not None else ""


def _remarks(check: Agreement) -> Cell:
    remarks = []
    if check.relative_error is not None:
        remarks.append("linearised" if check.linearised else "linear")
        if check.at_floor:
            remarks.append("cancels, so judged against an absolute floor")
    return Cell("", note="; ".join(filter(None, [*remarks, check.reason])))


_AGREEMENT_COLUMNS: list[Column[Agreement]] = [
    Column("Result", _status),
    Column("Largest error", lambda check: "" if check.relative_error is None else f"{check.relative_error:.1e}"),
    Column("Allowed", lambda check: "" if check.relative_error is None else f"{check.tolerance:g}"),
    Column("Band", lambda check: " to ".join(format_quantity(edge, "Hz", 3) for edge in check.band or ())),
    Column("", _remarks),
]
CROSS_CHECK_COLUMNS: list[Column[MeasureResult]] = [
    Column("ngspice", lambda measure: wording.value(measure.nominal, measure)),
    Column("Model", _model_value),
    *(column.of(attrgetter("cross_check")) for column in _AGREEMENT_COLUMNS),
]


def _quantile(percent: str, measure: MeasureResult) -> str:
    return wording.value(measure.monte_carlo.quantiles.get(percent), measure) if measure.monte_carlo else ""


def _yield_against(side: str, samples: Distribution) -> str:
    return wording.yield_text(samples.limits[side]) if side in samples.limits else ""


_DISTRIBUTION_COLUMNS: list[Column[Distribution]] = [
    Column("Cpk", lambda samples: "" if samples.cpk is None else format_quantity(samples.cpk, "", 3)),
    Column("Yield against min", partial(_yield_against, "min")),
    Column("Yield against max", partial(_yield_against, "max")),
    Column("Worst samples", lambda samples: ", ".join(str(each.sample) for each in samples.worst)),
]
SAMPLE_COLUMNS: list[Column[MeasureResult]] = [
    Column("1%", partial(_quantile, "1")),
    Column("Median", partial(_quantile, "50")),
    Column("99%", partial(_quantile, "99")),
    *(column.of(attrgetter("monte_carlo")) for column in _DISTRIBUTION_COLUMNS),
]


def _causes(samples: Distribution) -> str | Cell:
    return main_causes(samples.contributions) if samples.fit else Cell("", note=f"None: {samples.no_contributions}.")


_FIT_COLUMNS: list[Column[VarianceFit | None]] = [
    Column("Variance of", lambda fit: {"value": "value", "response": "complex response"}[fit.of] if fit else ""),
    Column("Fit", lambda fit: fit.model if fit else ""),
    Column("R²", lambda fit: f"{fit.r_squared:.4f}" if fit else ""),
    Column("Unexplained", lambda fit: f"{fit.unexplained:.1%}" if fit else ""),
    Column("Only together", lambda fit: f"{fit.interactions:.1%}" if fit else ""),
]
CAUSE_COLUMNS: list[Column[Distribution]] = [
    *(column.of(attrgetter("fit")) for column in _FIT_COLUMNS),
    Column("Main causes", _causes),
]


def _region(transistor: Transistor) -> Cell:
    remark = " (not held to saturation)" if transistor.switch else ""
    return Cell(transistor.region + remark, "" if is_well_biased(transistor) else "bold red")


TRANSISTOR_COLUMNS: list[Column[Transistor]] = [
    Column("Region", _region),
    quantity_column("Current", "current", "A"),
    quantity_column("gm", "gm", "S"),
    quantity_column("gm/Id (1/V)", "gm_over_id", "", 3),
    quantity_column("Vgs", "vgs", "V"),
    quantity_column("Vds", "vds", "V"),
    quantity_column("Headroom", "headroom", "V"),
]


def corner_table(verdict: Verdict) -> Table[Any]:
    """Return a row for each corner: its settings, its result and each measure."""

    def setting(name: str, corner: CornerResult) -> str:
        value = corner.values[name]
        return value if isinstance(value, str) else format_quantity(value)

    def reading(name: str, corner: CornerResult) -> Cell:
        text = wording.value(corner.measures[name], verdict.measures[name]) if name in corner.measures else ""
        return Cell(text, "bold red" if name in corner.missed else "")

    settings = [Column(name, partial(setting, name)) for name in verdict.corners[0].values]
    readings = [Column(name, partial(reading, name)) for name in verdict.measures]
    return Table([*settings, Column("Result", _corner_result), *readings], verdict.corners, "corners")


def _corner_result(corner: CornerResult) -> Cell:
    text, style = ("pass", "green") if corner.passed else ("FAIL", "bold red")
    if corner.stable is False:
        text += " (unstable)"
    elif corner.monte_carlo and not corner.monte_carlo.passed:
        text += " (samples)"
    return Cell(text, style, corner.error or "")
