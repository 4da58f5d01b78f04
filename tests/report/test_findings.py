"""What a verdict says in words."""

from dataclasses import replace

import pytest

import cuffspice
from cuffspice.commands.verify import findings
from cuffspice.commands.verify.failures import result_failures
from cuffspice.commands.verify.page import html_page
from cuffspice.measures.agreement import Agreement
from cuffspice.store.snapshot import read_snapshot
from support import LEVEL, write_design


@pytest.mark.slow
def test_a_disagreement_shows_its_figures_and_its_cause(tmp_path):
    body = 'measures.h = { kind = "gain", input = "V1", output = "out", at = 100 }'
    cuffspice.verify(write_design(tmp_path, "V1 in 0 0\nR1 in out 1k\nR2 out 0 1k", body), out=tmp_path)
    run = read_snapshot(tmp_path / "run.npz")
    check = Agreement(
        status="disagrees", reason="E1 is too strong", relative_error=0.25, tolerance=1e-6, worst_at=50, band=(1, 100)
    )
    measures = {"h": run.verdict.measures["h"].model_copy(update={"cross_check": check})}
    (failure,) = result_failures(measures, [], None, [])
    assert failure.text.endswith("0.25 apart at 50 Hz, where 1e-06 is allowed: E1 is too strong.")
    assert list(findings.measure_warnings(measures)) == []
    page = html_page(replace(run, verdict=run.verdict.model_copy(update={"measures": measures})))
    assert "<td>2.5e-01</td>" in page
    assert "E1 is too strong" in page


def test_a_bipolar_that_is_off_is_out_of_its_active_region(tmp_path):
    result = cuffspice.verify(write_design(tmp_path, "V1 out 0 1\nQ1 out 0 0 n\n.model n npn", LEVEL))
    assert result.warnings == ["Q1 is out of its active region: it is off. If that is meant, name it in switches."]
