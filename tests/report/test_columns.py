"""One list of columns feeds the terminal, the page and the CSV."""

import csv
import io
import re

import pytest
from rich.console import Console

import cuffspice
from cuffspice.report.columns import Cell, Column, Table, csv_text
from cuffspice.report.measure_table import MEASURE_COLUMNS, measure_line
from support import write_design


@pytest.fixture
def divider(tmp_path):
    body = 'measures.level = { kind = "dc", output = "out", min = 0.2 }'
    return write_design(tmp_path, "V1 in 0 1\nR1 in out 3k\nR2 out 0 1k", body)


@pytest.fixture
def margin_column():
    def margin(measure):
        return measure.nominal - measure.min

    MEASURE_COLUMNS.append(Column("Margin", lambda each: f"{1e3 * margin(each):.0f} mV spare", {"margin": margin}))
    yield
    MEASURE_COLUMNS.pop()


def printed(result):
    console = Console(file=io.StringIO(), width=160)
    console.print(result)
    return console.file.getvalue()


def test_one_added_entry_shows_in_every_form(divider, margin_column, tmp_path):
    verification = cuffspice.verify(divider, samples=0)
    comparison = cuffspice.compare([divider, f"{divider}:temperature=50"], samples=0, out=tmp_path / "out")
    for result in (verification, comparison):
        for form in (printed(result), result.to_html(), result._repr_html_()):
            assert re.search(r"[ >][Mm]argin[ <]", form) and "50 mV spare" in form
    assert verification.to_table()["margin"] == [pytest.approx(0.05)]
    with (tmp_path / "out" / "compare.csv").open(encoding="utf-8") as file:
        assert [float(row["margin"]) for row in csv.DictReader(file)] == pytest.approx([0.05, 0.05])
    line = "limits ≥ 200 mV; nominal 250 mV; result pass; margin 50 mV spare"
    assert measure_line(verification.measures["level"]) == line


def test_the_terminal_and_the_page_leave_out_the_same_empty_columns(divider):
    result = cuffspice.verify(divider, samples=0)
    headings = ["Measure", "Limits", "Nominal", "Result"]
    assert next(line for line in printed(result).splitlines() if "Limits" in line).split() == headings
    page_table = result.to_html().partition('id="measures"')[2].partition("</table>")[0]
    assert re.findall("<th>(.*?)</th>", page_table) == headings
    assert list(result.to_table()) == ["measure", "unit", "min", "max", "nominal", "passed"]


def test_notes_and_page_only_columns_are_for_the_page_and_values_are_kept_regardless():
    columns = [
        Column("Name", str, {"name": str}),
        Column("Note", lambda row: Cell("", note=row)),
        Column("Upper", str.upper, page_only=True),
        Column("Empty", values={"nothing": lambda _: None, "is_sum": lambda row: "+" in row}),
    ]
    table = Table(columns, ["a", "=1+1"])
    assert table.shown()[0] == ["Name"]
    assert table.shown(on_page=True)[0] == ["Name", "Note", "Upper"]
    assert csv_text(table.values()) == "name,nothing,is_sum\na,,false\n'=1+1,,true\n"
