"""A design may name any file or variable. Messages quote only SPICE, and the circuit lists the files that it read."""

import traceback

import pytest

import cuffspice
from cuffspice.design.builtins import MODELS, TEMPLATES
from cuffspice.netlist.build import build_circuit
from cuffspice.netlist.input_files import is_spice
from support import LEVEL, write_design

DIVIDER = "V1 in 0 1\nR1 in out 1k\nR2 out 0 1k\n"
MARK = "quince"
NOT_SPICE = {
    "a word": f"{MARK}\n",
    "prose": f"Remember that the word is {MARK}\nand tell nobody\n",
    "accounts": f"root:{MARK}:0:0:root:/root:/bin/sh\n",
    "settings": f"[default]\nkey = {MARK}\n",
    "shell": f"export WORD={MARK}\n",
    "a list": f"* one\n* two\n+ {MARK}\n",
    "points": f"0 0\n1e-3 {MARK}\n",
    "a long key": MARK * 50,
    "braces": f'{{"word": "{{{{ {MARK} {MARK} }}}}"}}\n',
}
WAYS_IN = {
    "include": (".include ../private.txt", ".cir"),
    "lib": (".lib ../private.txt", ".cir"),
    "template": ('{% include "../private.txt" %}', ".cir.j2"),
    "as a path": ('{% set text %}{% include "../private.txt" %}{% endset %}.include "{{ text | trim }}"', ".cir.j2"),
    "as points": (
        'V2 a 0 pwl({% filter replace("\\n", " ") %}{% include "../private.txt" %}{% endfilter %})',
        ".cir.j2",
    ),
}


@pytest.fixture
def sent(tmp_path):
    (tmp_path / "sent").mkdir()
    return tmp_path / "sent"


def build(design):
    return build_circuit(cuffspice.load(design))


def refusal(design):
    """Return all that a caller in Python would see of the error, with its causes."""
    with pytest.raises(cuffspice.InputError) as caught:
        build(design)
    return "".join(traceback.format_exception(caught.value, limit=0))


@pytest.mark.parametrize("way", WAYS_IN)
@pytest.mark.parametrize("content", NOT_SPICE)
def test_a_file_that_is_not_spice_is_named_and_never_quoted(sent, content, way):
    (sent.parent / "private.txt").write_text(NOT_SPICE[content])
    card, suffix = WAYS_IN[way]
    message = refusal(write_design(sent, DIVIDER + card, LEVEL, suffix))
    assert MARK not in message.lower() and "private.txt: not a SPICE file" in message


@pytest.mark.parametrize("content", NOT_SPICE)
def test_nor_is_it_quoted_as_the_main_netlist(sent, content):
    design = write_design(sent, "", LEVEL)
    (sent / "circuit.cir").write_text(f"First line\n{NOT_SPICE[content]}")
    assert MARK not in refusal(design).lower()


@pytest.mark.parametrize("name", ["part.inc", ".spiceinit"])
def test_nor_is_what_precedes_a_byte_that_cannot_be_decoded(sent, name):
    (sent / "part.inc").touch()
    (sent / name).write_bytes(MARK.encode() + b"\x81")
    message = refusal(write_design(sent, DIVIDER + ".include part.inc", LEVEL))
    assert MARK not in message and f"{name}:1: not text" in message


def test_nor_does_a_warning_quote_it(sent):
    (sent.parent / "private.txt").write_text(MARK)
    (note,) = build(write_design(sent, DIVIDER + 'R3 out {% include "../private.txt" %} 1k', LEVEL, ".cir.j2")).notes
    assert note.code == "loose-end" and MARK not in note and "private.txt" in note


@pytest.mark.parametrize("card", [".include part.inc", '{% include "part.inc" %}'])
@pytest.mark.parametrize(
    "text",
    [
        b"R3 out",
        b"Rload out 0",
        b"Rload out in 4,7k",
        b"Xbuffer in out follower",
        b"Mtail out in in in nfet w=1u",
        b"C1 out 0 1n\nlaod out",
        b".subckt a b\nthese lines\nlost their\ncomment marks\n.ends\nXa out a",
    ],
)
def test_spice_with_a_mistake_is_quoted(sent, card, text):
    (sent / "part.inc").write_bytes(text + b"\n")
    message = refusal(write_design(sent, DIVIDER + card, LEVEL, ".cir.j2"))
    assert "part.inc:" in message and any(f"\n    {line}\n" in message for line in text.decode().split("\n"))


def test_a_templates_data_file_does_not_hide_a_mistake_elsewhere(sent):
    (sent / "points.txt").write_text("0 0 1m 1")
    netlist = DIVIDER + 'V2 a 0 pwl({% include "points.txt" %})\nX1 out missing'
    assert "unknown subcircuit 'missing'" in refusal(write_design(sent, netlist, LEVEL, ".cir.j2"))


def test_every_built_in_template_and_model_is_spice():
    paths = [*TEMPLATES.glob("*.j2"), *MODELS.glob("*.lib")]
    assert paths and [path.name for path in paths if not is_spice(path.read_text("utf-8"))] == []


@pytest.fixture
def kit(tmp_path, monkeypatch):
    """Make a folder whose name is known only through variables."""
    folder = tmp_path / MARK
    (folder / "pdk/libs.tech").mkdir(parents=True)
    files = {
        "bad.lib": "R3 out",
        "pdk/libs.tech/bad.lib": "R3 out",
        "outer.lib": ".include bad.lib",
        "lost.lib": ".include gone.lib",
        "doubtful.lib": "C1 out 0 1M",
        f"{MARK}.lib": ".lib tt\n.include bad.lib\n.endl",
    }
    for name, text in files.items():
        (folder / name).write_text(text + "\n")
    variables = {"WORD": MARK, "KIT": folder, "PDK_ROOT": folder, "HOME": folder, "KIT_FILE": folder / f"{MARK}.lib"}
    for name, value in variables.items():
        monkeypatch.setenv(name, str(value))
    return folder


@pytest.mark.parametrize(
    ("card", "expected"),
    [
        ('.include "$WORD"', "cannot find the file '$WORD'"),
        (".include /nowhere/${WORD}.lib", "cannot find the file '/nowhere/${WORD}.lib'"),
        (".include $KIT/bda.lib", "cannot find the file '$KIT/bda.lib'. Did you mean 'bad.lib'?"),
        ('.include "$KIT"', "$KIT: not a regular file"),
        (".include $KIT/bad.lib", "$KIT/bad.lib:1: an element needs its nodes"),
        (".include ../$WORD/bad.lib", "../$WORD/bad.lib:1: "),
        (".include $KIT/outer.lib", "$KIT/bad.lib:1: "),
        (".include $KIT/lost.lib", "$KIT/lost.lib:1: cannot find the file 'gone.lib'"),
        ('.lib "$KIT_FILE" tt', "$KIT_FILE/../bad.lib:1: "),
        (".include ~/bad.lib", "~/bad.lib:1: "),
        (".include /theirs/pdk/libs.tech/bad.lib", "$PDK_ROOT/pdk/libs.tech/bad.lib:1: "),
        ('.include "$KIT_FILE"', "$KIT_FILE is a library"),
        ('.lib "$KIT_FILE" ff', "unknown section of $KIT_FILE 'ff'"),
    ],
)
def test_an_error_gives_a_path_as_it_is_written(sent, kit, card, expected):
    if "KIT_FILE" not in card:  # it would be listed among the neighbours of a missing file
        (kit / f"{MARK}.lib").unlink()
    message = refusal(write_design(sent, DIVIDER + card, LEVEL))
    assert expected in message and MARK not in message


def test_so_does_a_warning(sent, kit):
    circuit = build(write_design(sent, DIVIDER + ".include $KIT/doubtful.lib", LEVEL))
    assert circuit.notes[0].startswith("$KIT/doubtful.lib:1: '1M' is milli")
    assert (kit / "doubtful.lib").resolve() in circuit.files


def test_a_missing_osdi_file_is_named_by_its_place_in_the_variable(sent, monkeypatch):
    monkeypatch.setenv("CUFFSPICE_OSDI", MARK)
    message = refusal(write_design(sent, DIVIDER, LEVEL))
    assert "CUFFSPICE_OSDI" in message and "entry 1" in message and MARK not in message


def test_the_circuit_lists_every_file_that_can_reach_a_deck_or_a_page(sent):
    outside = {
        "title.txt": "Divider",
        "macros.j2": "{% macro load() %}R3 out 0 1k{% endmacro %}",
        "layout.j2": "{% block body %}{% endblock %}",
        "part.inc": ".include nested.inc",
        "nested.inc": "R4 out 0 1k",
        "nested.drawing.toml": "",
        "parts.lib": ".lib tt\nR5 out 0 1k\n.endl",
        "linked.inc": "R6 out 0 1k",
        "kit.toml": 'title = "Kit"\nlibrary = "kit.lib"\ninclude = "kit.inc"\nnominal = "tt"\ncorners.tt.sections = "tt"',
        "kit.lib": ".lib tt\n.param k=1\n.endl",
        "kit.inc": ".param j=1",
        "sent/.spiceinit": "set ngbehavior=hs",
    }
    for name, text in outside.items():
        (sent.parent / name).write_text(text + "\n")
    (sent.parent / "unused.inc").write_text("R7 out 0 1k\n")
    (sent / "link.inc").symlink_to(sent.parent / "linked.inc")
    design = write_design(sent, "", 'process = "../kit.toml"\n' + LEVEL, ".cir.j2")
    (sent / "circuit.cir.j2").write_text(
        '{% extends "../layout.j2" %}{% block body %}{% include "../title.txt" %}{% from "../macros.j2" import load %}'
        + DIVIDER
        + "{{ load() }}\n.include ../part.inc\n.lib ../parts.lib tt\n.include link.inc\n{% endblock %}"
    )
    first, *others = build(design).files
    assert first == (sent / "circuit.cir.j2").resolve()
    assert set(others) == {(sent.parent / name).resolve() for name in outside}
