"""A report is made again from its folder alone."""

import csv
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from run_support import FILES, clamp, contents, edit, same_samples

import cuffspice
from cuffspice.store.journal import Journal, fingerprint_of
from support import empty_table, run_cli

STORED = Path(__file__).parent / "stored"
NETLIST = """
V1 in 0 pulse(1 2 0 1u)
V2 other 0 0
R1 in out 10k
R2 out other 100k
C1 out 0 1n
"""
BODY = """
vary."R*" = { sigma = "30%" }
corners.temperature = [0, 50]
[measures]
"=gain" = { kind = "gain", input = "V1", output = "out", at = 10, min = 0.95 }
apart = { kind = "rejection", input = "V1", against = "V2", output = "out", at = 10, min = 10 }
R1 = { kind = "noise", output = "out", band = [1, 10] }
top = { kind = "transient", output = "out", stop = "20u", step = "1u", take = "max" }
mix = { kind = "matrix", inputs = ["V1"], outputs = ["out"], at = 1, ideal = ["V1"], take = "error" }
some = { kind = "expression", value = "sqrt(apart - 20)" }
"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    result = cuffspice.verify(clamp(folder / "design", BODY, NETLIST), samples=12, out=folder / "run")
    shutil.rmtree(folder / "design")
    return result, folder / "run"


@pytest.mark.slow
def test_every_file_is_made_again_without_the_design_or_ngspice(original, tmp_path):
    result, folder = original
    shutil.copy(folder / "run.npz", tmp_path)
    done = run_cli("report", tmp_path, "--json", env=os.environ | {"NGSPICE_LIBRARY_PATH": str(tmp_path / "none.so")})
    assert (done.returncode, done.stdout) == (1, result.to_json() + "\n")
    assert contents(tmp_path) == contents(folder)
    assert not (tmp_path / "earlier").exists()


@pytest.mark.slow
def test_the_samples_come_back_exactly_from_the_snapshot_and_from_the_csv(original):
    result, folder = original
    assert 0 < np.isnan(result.samples["some"]).sum() < 12
    assert same_samples(cuffspice.reopen(folder).samples, result.samples)
    with (folder / "samples.csv").open() as file:
        headings, *rows = csv.reader(file)
    assert headings == ["sample", "'=gain", "apart", "R1", "top", "mix", "some", "R1 (draw)", "R2"]
    assert [row[0] for row in rows] == [str(sample) for sample in range(12)]
    for cells, values in zip(zip(*rows, strict=True), result.samples.values(), strict=True):
        assert [float(cell) if cell else None for cell in cells] == [None if np.isnan(v) else v for v in values]


@pytest.mark.slow
def test_numpy_reads_the_snapshot_without_pickle(original):
    result, folder = original
    with np.load(folder / "run.npz", allow_pickle=False) as archive:
        assert json.loads(archive["run.json"])["format"] == 1
        assert all(archive[name].dtype.kind in "fc" for name in archive if name != "run.json")
        assert np.array_equal(archive["draws"][:, 1], result.samples["R2"])


@pytest.mark.parametrize("harm", [lambda data: data[:-100], lambda data: data[:300] + b"!" + data[301:], lambda _: b""])
@pytest.mark.slow
def test_a_damaged_snapshot_is_refused(original, tmp_path, harm):
    (tmp_path / "run.npz").write_bytes(harm((original[1] / "run.npz").read_bytes()))
    with pytest.raises(cuffspice.InputError, match=r"run\.npz: it is damaged"):
        cuffspice.reopen(tmp_path)


def test_a_folder_without_a_run_is_refused(tmp_path):
    with pytest.raises(cuffspice.InputError, match="no such folder"):
        cuffspice.reopen(tmp_path / "missing")
    with pytest.raises(cuffspice.InputError, match="holds no run"):
        cuffspice.reopen(tmp_path)
    (tmp_path / "result.json").write_text('{"format": 1, "measures": {}}')
    with pytest.raises(cuffspice.InputError, match="not a result of `cuffspice verify`"):
        cuffspice.reopen(tmp_path)


@pytest.fixture
def released(tmp_path):
    """stored/released is what the first release wrote for `clamp`, but for its page, which is large."""
    folder = Path(shutil.copytree(STORED / "released", tmp_path / "run"))
    (folder / "report.html").write_text('<code id="reproduce">cuffspice netlist &#39;a b.toml&#39; --sample N</code>')
    return folder


def test_a_folder_of_the_first_release_opens_and_is_left_as_it_is(released, tmp_path):
    before = contents(released, FILES[:4])
    done = run_cli("report", released)
    assert done.returncode == 0
    assert "cuffspice netlist 'a b.toml' --sample N" in done.stdout
    result = cuffspice.reopen(released)
    result.save(tmp_path / "copy")
    assert contents(released, FILES[:4]) == contents(tmp_path / "copy", FILES[:4]) == before
    assert list(result.samples) == ["sample", "level", "R1", "R2"]
    assert result.samples["level"].mean() == pytest.approx(result.measures["level"].monte_carlo.mean, rel=1e-14)

    (released / "report.html").unlink()
    cuffspice.reopen(released).save(released)
    assert "Monte Carlo" in (released / "report.html").read_text(encoding="utf-8")


def test_a_folder_of_the_first_release_is_kept_by_a_new_run_that_draws_the_same(released, tmp_path):
    before = contents(released, FILES[:4])
    result = cuffspice.verify(clamp(tmp_path), samples=5, out=released)
    assert contents(released / "earlier" / "001", FILES[:4]) == before
    for name, column in cuffspice.reopen(released / "earlier" / "001").samples.items():
        assert result.samples[name] == pytest.approx(column, rel=1e-9)


def test_a_table_that_is_not_the_results_is_refused(released):
    edit(released / "samples.csv", "\n3,", "\n7,")
    with pytest.raises(cuffspice.InputError, match="does not hold the 5 samples"):
        cuffspice.reopen(released)


@pytest.mark.slow
def test_a_symbolic_run_reopens_though_it_has_no_journal(tmp_path):
    body = 'vary."R*" = { sigma = "1%" }\nmeasures.g = { kind = "gain", input = "V1", output = "out", at = 10 }'
    result = cuffspice.verify(clamp(tmp_path, body, NETLIST), samples=3000, engine="symbolic", out=tmp_path / "run")
    again = cuffspice.reopen(tmp_path / "run")
    assert not (tmp_path / "run" / "samples.journal").exists()
    assert again.engine.rerun
    assert again.to_json() == result.to_json()
    assert same_samples(again.samples, result.samples)


def test_a_folder_of_format_1_opens_whole(tmp_path):
    """stored/format-1 holds 30 samples of the gain at 1 kHz of an RC low-pass. Never write it again."""
    folder = Path(shutil.copytree(STORED / "format-1", tmp_path / "run"))
    result = cuffspice.reopen(folder)
    columns = result.samples
    assert columns["gain"] == pytest.approx(1 / np.hypot(1, 2e3 * np.pi * columns["R1"] * columns["C1"]), rel=1e-9)
    assert result.measures["gain"].cross_check.status == "agrees"
    assert "1/(C1*R1*s + 1)" in result.to_html()
    table = empty_table(30, gain=True)
    with Journal(folder / "samples.journal", fingerprint_of(folder / "samples.journal"), table) as journal:
        assert journal.restore().all()
    assert table.values["gain"].tolist() == columns["gain"].tolist()
