"""A run's files, and its page in a real browser."""

import base64
import csv
import json
import os
import shlex
import shutil
from xml.etree import ElementTree

import pytest
from pytest import approx
from selenium import webdriver
from selenium.webdriver.common.by import By

import cuffspice
from support import plain_ngspice, run_cli, write_design

pytestmark = pytest.mark.slow
HOSTILE = "<script>document.title='x'</script> [bold]$x^$"


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or shutil.which("chromium-browser") or ""
    for flag in (
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
    ):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    assert shutil.which("chromedriver"), "scripts/test installs chromedriver"
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def open_page(browser, folder):
    """Open a report, check that it is whole and offline, and return its pictures' SVG by caption."""
    browser.get((folder / "report.html").as_uri())
    images = browser.find_elements(By.TAG_NAME, "img")
    assert all(image.get_property("naturalWidth") > 0 for image in images)
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []
    return {
        image.get_attribute("alt"): base64.b64decode(image.get_attribute("src").split(",")[1]).decode()
        for image in images
    }


def test_the_preamps_page(browser, tmp_path):
    measures = ["gain", "bandwidth", "cmrr", "noise"]
    options = {"set": {"surround": 3}, "samples": 30, "seed": 5, "vary": "mismatch"}
    result = cuffspice.verify("preamp", measures=measures, out=tmp_path, **options)
    pictures = open_page(browser, tmp_path)
    text = browser.find_element(By.TAG_NAME, "body").text
    assert text.startswith("PASS")
    assert "Not a foundry model" in text
    assert "ngspice" in browser.find_element(By.ID, "versions").text
    assert len(browser.find_elements(By.CSS_SELECTOR, "#corners tr")) == 1 + 45
    assert {"gain, bandwidth: Bode plot", "cmrr: against frequency", "noise: spectrum", "noise: contributors"} < set(
        pictures
    )
    histogram = next(svg for caption, svg in pictures.items() if caption.startswith("gain: "))
    assert 'id="limit-min"' in histogram
    assert 'id="limit-max"' in histogram
    labels = {words.strip() for words in ElementTree.fromstring(pictures["Schematic"]).itertext()}
    assert {name.removeprefix("Xpre.") for name in result.transistors} <= labels
    assert "M4" not in labels

    command = shlex.split(browser.find_element(By.ID, "reproduce").text)
    assert plain_ngspice(run_cli(*command[1:-1], 7).stdout, tmp_path)["cmrr"] == approx(
        result.samples["cmrr"][7], rel=1e-5
    )


def test_a_failing_design_with_hostile_text(browser, tmp_path):
    netlist = "V1 in 0 pulse(1 2 0 1u)\nR<b>$x$ in out 10k\nR2 out 0 10k\nQ1 0 0 out p\n.model p pnp"
    body = f"""
        title = "{HOSTILE}"
        vary."R*" = {{ sigma = "1%" }}
        [measures]
        "=1+1" = {{ kind = "dc", output = "out", min = 0.6, about = "{HOSTILE}" }}
        R2 = {{ kind = "noise", output = "out", band = [1, 10] }}
        top = {{ kind = "transient", output = "out", stop = "1m", take = "max" }}
        mix = {{ kind = "matrix", inputs = ["V1"], outputs = ["out"], at = 1, ideal = ["V1"], take = "error" }}
    """
    done = run_cli("verify", write_design(tmp_path, netlist, body), "--samples", 10, "--out", tmp_path / "run")
    assert done.returncode == 1, done.stderr
    assert f"FAIL  {HOSTILE}" in done.stdout
    assert {"top: waveform", "mix: response matrix"} < set(open_page(browser, tmp_path / "run"))
    assert browser.title == HOSTILE
    assert browser.find_elements(By.TAG_NAME, "script") == []
    assert "below its minimum of 600 mV" in browser.find_element(By.TAG_NAME, "header").text
    with (tmp_path / "run" / "samples.csv").open(encoding="utf-8") as file:
        heading, *rows = csv.reader(file)
    assert heading == ["sample", "'=1+1", "R2", "top", "mix", "R<b>$x$", "R2 (draw)"]
    assert [row[0] for row in rows] == [str(sample) for sample in range(10)]


def test_result_json_is_what_json_prints(tmp_path):
    path = write_design(tmp_path, "V1 out 0 1\nR1 out 0 1k", 'measures.level = { kind = "dc", output = "out" }')
    done = run_cli("verify", path, "--json", "--out", tmp_path / "run")
    assert (tmp_path / "run" / "result.json").read_text(encoding="utf-8") == done.stdout
    assert json.loads(done.stdout)["format"] == 1
    assert (tmp_path / "run" / "samples.csv").read_text() == "sample,level\n"
    assert plain_ngspice((tmp_path / "run" / "nominal.cir").read_text(), tmp_path)["level"] == 1


def test_out_never_overwrites_the_netlist(tmp_path):
    (tmp_path / "nominal.cir").write_text(netlist := "Mine\nV1 out 0 1\nR1 out 0 1k\n")
    (tmp_path / "d.toml").write_text('netlist = "nominal.cir"\nmeasures.level = { kind = "dc", output = "out" }')
    with pytest.raises(cuffspice.InputError, match="own files"):
        cuffspice.verify(tmp_path / "d.toml", out=tmp_path)
    assert (tmp_path / "nominal.cir").read_text() == netlist
    with pytest.raises(cuffspice.InputError, match="cannot make the folder"):
        cuffspice.verify(tmp_path / "d.toml", out=tmp_path / "d.toml")


def test_the_page_overlays_lcapy_and_typesets_the_expression(browser, tmp_path):
    body = 'measures.h = { kind = "gain", input = "V1", output = "out", at = 100 }'
    cuffspice.verify(write_design(tmp_path, "V1 in 0 0\nR1 in out 1k\nC1 out 0 1u", body), out=tmp_path)
    pictures = open_page(browser, tmp_path)
    assert {"ngspice", "Linear model"} <= set(ElementTree.fromstring(pictures["h: Bode plot"]).itertext())
    assert "<path" in pictures["1/(C1*R1*s + 1)"]
    assert "agrees" in browser.find_element("id", "cross-check").text
    assert "Cross-check against lcapy" in browser.find_element("tag name", "body").text
