"""Any text gives a result or a clear error, and parsing then writing a deck does not change what ngspice computes."""

import math
import re
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

import cuffspice
from cuffspice.design.formula import evaluate, probes, symbols
from cuffspice.design.formula_parser import SPICE, expand_functions, parse_formula, parse_spice
from cuffspice.design.quantity import format_quantity, parse_quantity
from cuffspice.netlist.dialects.ltspice import LTspice
from cuffspice.netlist.dialects.ngspice import B_SOURCE
from support import LEVEL, plain_ngspice, write_design

SUFFIXES = {"": 0, "T": 12, "g": 9, "Meg": 6, "k": 3, "K": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}


def seeded(examples):
    return settings(
        derandomize=True,
        database=None,
        max_examples=examples,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def soup(words, most):
    """Words, with or without spaces between them, and now and then any character at all."""
    pieces = st.sampled_from(words.split())
    return st.lists(st.one_of(pieces, pieces.map(" {} ".format), st.text(max_size=1)), max_size=most).map("".join)


@given(soup("0 1 47 . e E + - k M meg µ Ω F Hz dB % , e999 e-999 R inf nan ² ٣", 6))
@seeded(200)
@pytest.mark.slow
def test_any_text_is_a_quantity_or_a_clear_error(text):
    with suppress(ValueError):
        assert math.isfinite(parse_quantity(text).linear)


@given(st.floats(1e-14, 1e14), st.sampled_from(["V", "A", "Hz", "s", "Ω", "H"]))
@seeded(100)
def test_a_printed_quantity_reads_back_or_is_refused(value, unit):
    try:
        assert parse_quantity(format_quantity(value, unit, 6)) == (approx(value, rel=1e-5, abs=0), unit)
    except ValueError as error:
        assert "M is milli in SPICE" in str(error)


FORMULA_WORDS = (
    "0 1 2.5 1e999 4k7 a pi + - * / % ** ^ ! < == && | ? : , ( ) { } ' v(x) i( if( min( table( pwl( limit( u("
)


@given(soup(FORMULA_WORDS, 9), st.sampled_from([SPICE, B_SOURCE, LTspice.syntax, None]))
@seeded(400)
@pytest.mark.slow
def test_any_text_is_a_formula_or_a_clear_error(text, syntax):
    with suppress(ValueError):
        formula = expand_functions(parse_spice(text, syntax), {}) if syntax else parse_formula(text)
        if not probes(formula):
            assert isinstance(evaluate(formula, dict.fromkeys(symbols(formula), 2.0)), float)


CARDS = """R3 out 0 rm {p} tc=1,2
C1 out 0 1n Rser=1 Lser=1n
L1 out a 1m
K1 L1 L2 0.5
V2 a 0 dc 1 ac 1 pwl ( 0 0 +1 1 ) Rser=1
E1 a 0 poly ( 1 ) out 0 0 1
E2 a 0 out 0 laplace = 1 / ( 1 + s ** 2 )
G1 out 0 table {v(out)} = ( 0 , 0 ) ( 1 , 1 )
G2 out 0 laplace {v(in)} = {1/s}
F1 out 0 V1 2
B1 a 0 v = f( v(out) ) * p
D1 out 0 dm 2
Q1 out out 0 [0] qm
S1 out 0 in 0 sm
W1 out 0 V1 sm
A1 in out 0 pm
X1 out sub params: r = {p} m = 2
.model dm ako: qm d ( ron = 1 epsilon = 1 )
.param p = 2
.func f ( x ) {x}
.if ( p ) \\n .endif
.subckt other a \\n .ends
.lib opamp.sub
.ic v(out) = 1
.options reltol = 1m scale = 1
.global a""".splitlines()
DEFINED = """
.param p=1
.func f(x) {2*x}
.model rm res(r=2 t_abs=0)
.model dm d(ron=1)
.model qm npn
.model sm vswitch
.model pm potentiometer
.subckt sub a r=1
R1 a 0 {r}
.ends
"""
ANY_WORD = st.sampled_from(
    sorted({*" ".join(CARDS).split(), "", "+", "'", '"', "{", "{}", '""', "1e999", "{1/0}", "\\\\"})
)


@st.composite
def damaged_cards(draw):
    words = draw(st.sampled_from(CARDS)).split()
    for _ in range(draw(st.integers(0, 3))):
        at = draw(st.integers(0, len(words)))
        words[at : at + draw(st.sampled_from([0, 1, 1, 99]))] = [draw(ANY_WORD | st.text(max_size=2))]
    return " ".join(words).replace("\\n", "\n")


@given(st.lists(damaged_cards(), min_size=1, max_size=2), st.sampled_from(["", ".backanno"]))
@seeded(300)
@pytest.mark.slow
def test_any_cards_give_a_deck_or_a_clear_error(tmp_path, cards, mark):
    netlist = "\n".join(["V1 in 0 1\nR1 in out 10k\nR2 out 0 10k", *cards, mark, DEFINED])
    try:
        deck = cuffspice.deck(write_design(tmp_path, netlist, LEVEL))
    except cuffspice.InputError as error:
        assert "circuit.cir" in str(error) or "design.toml" in str(error)
    else:
        cards = [line for line in deck.splitlines() if not line.startswith("*")]
        assert not {"inf", "nan"} & set(re.findall(r"\w+", " ".join(cards)))


LONG = 100_000


@pytest.mark.parametrize(
    "card",
    [
        "R3 out 0 " + "1" * LONG + "_",
        "R3 out 0 {" + "1+" * LONG + "v(out)}",
        "R3 out 0 {1" + "**2" * LONG + "}",
        "R3 out 0 {" + "v(" * LONG + "}",
        "R3 out 0" + " " * LONG + "x",
        "R3 out 0 " + "a " * LONG + "=1",
        "R3 out 0 1 " + "a=1 " * LONG + "=",
        "R3 out 0 " + "Net-(" * LONG,
        "R3 out 0 " + "'\"" * LONG,
        "E1 a 0 table " + "(" * LONG,
        "E1 a 0 table (" + ") " * LONG,
        "E1 a 0 poly(1) out 0" + " 0" * LONG + " x",
        "B1 a 0 v=" + "int(" * 50 + "v(out)" + ")" * 50,
        "E1 a 0 out 0 laplace=" + "(" * 20 + "1+s" + ")**-9" * 20,
        ".param a" + " " * LONG + "b=",
        ".func f" + " " * LONG + "x",
        ".model" + " " * LONG + "m" + " " * LONG + "1",
        ".model m d " + " dev" + " " * LONG + "x\nD1 out 0 m",
        ".ic " + "v ( " * LONG,
        ".options " + "a={" * LONG + " reltol=x",
        "".join(f".func f{n}(x) {{f{n + 1}(x)+f{n + 1}(x)}}\n" for n in range(50))
        + ".func f50(x) {x}\nR3 out 0 {f0(1)}",
    ],
    ids=lambda text: " ".join(text[:30].split()),
)
def test_a_long_or_deep_card_ends(tmp_path, card):
    """A reader that took quadratic or exponential time on one of these would not end."""
    with suppress(cuffspice.InputError):
        assert cuffspice.deck(write_design(tmp_path, "V1 out 0 1\n" + card, LEVEL)).endswith(".end\n")


@st.composite
def numbers(draw):
    """A number from 1 to 10, in one of SPICE's spellings."""
    suffix = draw(st.sampled_from(list(SUFFIXES)))
    exponent = f"e{-SUFFIXES[suffix]}" if suffix else draw(st.sampled_from(["", "E+0", "e-00"]))
    return draw(st.sampled_from(["1", "2.", "3.5", "4.75", "09", "6.125"])) + exponent + suffix


def formulas(names):
    """Formulas whose values are positive, with no more brackets than they need."""
    forms = [
        "{}+{}", "{} * {}", "{}/{}", "({} + {})", "abs({}-{}-99)", "(2-1/(1+{})**2*-1+{})", "max({}, {})", "min({},{})",
        "sqrt({})/{}", "({}>{}+.1 ? 2 : 3)", "(int({})+exp(-{}/99)+1)", "ln(2+{})^2*{}", "mean({},{})",
        "(1+({}<3.3 && {}>2.2 || 0))", "pow({},0.5)+log10(1+{})",
    ]  # fmt: skip
    leaves = numbers() | st.sampled_from(names) if names else numbers()
    return st.recursive(leaves, lambda x: st.builds(str.format, st.sampled_from(forms), x, x), max_leaves=3)


@st.composite
def netlists(draw):
    """A ladder whose rungs are nested subcircuits, typed in varied ways."""

    def value(*names):
        return draw(st.sampled_from(["{%s}", "'%s'", "{ %s }"])) % draw(formulas(names))

    def passed(choices, *names):
        return [f"{key}={value(*names)}" for key in choices if draw(st.booleans())]

    cards = [
        [".param", f"a={value()}", f"b = {value('a')}"],
        [".func", "mean(x,y)", "{(x+y)/2}"],
        ["V1", "in", draw(st.sampled_from(["0", "gnd"])), "dc", value("a", "b"), "ac", "1"],
        ["X1", "in", "mid", "outer", *passed(["b", "q"], "a")],
        ["X2", "mid", "out", "inner", *passed(["r", "m"], "a", "b")],
        ["R1", "out", "0", draw(numbers()) + draw(st.sampled_from(["", "Ohm"]))],
        ["C1", "mid", "0", value("b")],
        ["G1", "out", "0", "mid", "0", value("a")],
    ]
    blocks = [
        [
            [".subckt", "inner", "p", "n", draw(st.sampled_from(["", "params:"])), f"r={draw(numbers())}"],
            [".param", f"own={value('r', 'b')}"],
            ["R1", "p", "mid", value("own", "r", "a")],
            ["L1", "mid", "n", value("b")],
            [".ends"],
        ],
        [
            [".subckt", "outer", "p", "n", f"b={draw(numbers())}", f"q={value('a')}"],
            ["X1", "p", "mid", "inner", *passed(["r"], "q", "b")],
            ["R1", "mid", "n", value("q", "b")],
            ["B1", "mid", "0", f"i=v(p,n)/{draw(numbers())}/99"],
            [".ends", "outer"],
        ],
        *([card] for card in cards),
    ]
    gaps = st.sampled_from([" ", " ", " ", "\t", "  ", "\n+ ", " ; why\n+ ", "\n* a comment\n\n+ "])
    ends = st.sampled_from(["\n", "\n", " $ a remark\n", " ; a remark\n", "\n\n"])
    lines = (
        draw(st.sampled_from([str, str.upper, str.lower]))(
            " ".join(card[:2]) + "".join(draw(gaps) + word for word in card[2:] if word) + draw(ends)
        )
        for block in draw(st.permutations(blocks))
        for card in block
    )
    return "".join(lines)


@given(netlists())
@seeded(25)
@pytest.mark.slow
def test_a_written_deck_gives_what_the_original_does(tmp_path, netlist):
    control = ".control\nset numdgt=12\nop\nprint v(out)\nac lin 1 0.1 0.1\nprint vm(out)\nquit\n.endc\n.end\n"
    original = plain_ngspice(f"Original\n{netlist}{control}", tmp_path)
    gain = 'measures.gain = { kind = "gain", input = "V1", output = "out", at = 0.1 }\n'
    written = plain_ngspice(cuffspice.deck(write_design(tmp_path, netlist, LEVEL + gain)), tmp_path)
    assert len(original) == 2
    assert list(written.values()) == approx(list(original.values()), rel=1e-5, abs=1e-12)
