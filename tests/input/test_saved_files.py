"""Files as people and their editors save them give the clean file's result."""

import math

import pytest
from pytest import approx

import cuffspice
from cuffspice.design.quantity import parse_quantity
from cuffspice.files import read_text

FILES = {
    "design.toml": 'netlist = "low pass.cir.j2"\n[parameters]\nr = "1 kOhm"\n'
    '[measures.gain]\nkind = "gain"\ninput = "Vin"\noutput = "out"\nat = "1kHz"\n',
    "low pass.cir.j2": 'Low-pass\n* 27 °C\nVin in 0 0\nR1 in out {{ r }}\n.include "my parts/load.inc"\n.end\n',
    "my parts/load.inc": "C1 out 0 0.159µF\n",
}


@pytest.mark.parametrize(
    ("encoding", "change"),
    [
        *((encoding, str) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        ("utf-8", lambda text: text.replace("\n", "\r\n")),
        ("utf-8", lambda text: text.replace("\n", "\r")),
        ("utf-8", str.upper),
        ("utf-8", str.lower),
        ("utf-8", lambda text: text.replace("Ohm", "\u2126").replace("µ", "\u03bc").replace("out 0", "out\u00a00")),
        ("utf-8", lambda text: text.replace("Ohm", "\u03a9").replace("parts/", "parts\\")),
    ],
)
def test_each_way_of_saving(tmp_path, encoding, change):
    folder = tmp_path / "a folder with spaces"
    (folder / "my parts").mkdir(parents=True)
    for name, text in FILES.items():
        (folder / name).write_bytes(change(text).encode(encoding))
    (gain,) = cuffspice.verify(folder / "design.toml").measures.values()
    assert gain.nominal == approx(1 / math.hypot(1, 2 * math.pi * 0.159), rel=1e-9)


def test_each_line_may_have_its_own_encoding(tmp_path):
    (tmp_path / "mixed.cir").write_bytes("* 27 °C\r\n".encode("cp1252") + "C1 a 0 1µ\n".encode() + b"C2 a 0 2\xb5")
    assert read_text(tmp_path / "mixed.cir") == "* 27 °C\nC1 a 0 1µ\nC2 a 0 2µ"


@pytest.mark.parametrize(
    ("text", "value"),
    [("4.7k", 4700), ("4k7", 4700), ("10 kΩ", 1e4), ("2.2µF", 2.2e-6), ("1meg", 1e6), ("1MHz", 1e6), ("1mHz", 1e-3),
     ("60dB", 1000), ("5%", 0.05), ("2R2", 2.2), ("−3.3 V", -3.3), ("1e-3", 1e-3), ("10fF", 1e-14), ("1 MΩ", 1e6)],
)  # fmt: skip
def test_quantities(text, value):
    assert parse_quantity(text).linear == approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("1M", "1m .*1meg"),
        ("1F", "femto"),
        ("4,7k", "decimal point"),
        ("10kk", "not a quantity"),
        ("1e999", "too large"),
    ],
)
def test_doubtful_quantities_are_refused(text, cure):
    with pytest.raises(ValueError, match=cure):
        parse_quantity(text)
