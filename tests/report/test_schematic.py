import random
import re
from dataclasses import replace
from itertools import combinations
from math import dist
from xml.etree import ElementTree

import pytest

import cuffspice
from cuffspice.design.builtins import CIRCUITS, names_in
from cuffspice.netlist.build import build_circuit
from cuffspice.report.schematic import schematic_svg
from cuffspice.report.schematic.book import draw
from cuffspice.report.schematic.check import MismatchError, check
from cuffspice.report.schematic.geometry import Box, edges_along
from cuffspice.report.schematic.levels import distinct_levels
from support import write_design

DIVIDER = "V1 in 0 1\nR1 in out 4.7k\nR2 out 0 1k"
PLACES = '[top.place]\nV1 = [0, 3, "down"]\nR1 = [8, 0]\nR2 = [14, 3, "down"]\n'
# These designs have no structure but that of another built-in.
SAME_OPTIONS = ("asic", "channel-ac", "cuff")
OTHER_OPTIONS = [
    ("quasi-tripole", {"r_balance": 50}, None),
    ("quasi-tripole", {"r_balance": -50, "amp_cmrr": 1e4}, None),
    ("transformer", {"r_winding": 0}, None),
    ("transformer", {"tr1": False, "tr2": False}, None),
    ("asic", {}, "gf180"),
]


def circuit_of(folder, netlist, drawing=None):
    if drawing is not None:
        (folder / "circuit.drawing.toml").write_text(f"format = 1\n{drawing}")
    return build_circuit(cuffspice.load(write_design(folder, netlist, 'measures.v = { kind = "dc", output = "out" }')))


def words(circuit):
    return " ".join(text.text for text in ElementTree.fromstring(schematic_svg(circuit)).iterfind(".//{*}text"))


def assert_placed_and_clean(circuit, case):
    sheets, remarks = draw(circuit)
    assert sheets and not remarks, case
    for sheet in sheets:
        where = f"{case}, sheet {sheet.title}"
        assert not [note for note in sheet.notes if "automatically" in note], where
        texts = [*(text for each in sheet.placed for text in each.caption), *(text for _, text in sheet.labels)]
        texts += [tag.text for tag in sheet.tags if tag.text]
        lines = [*(each.body for each in sheet.placed), *(Box(*start, *end) for start, end in sheet.edges)]
        assert not [(a.words, b.words) for a, b in combinations(texts, 2) if a.box.meets(b.box)], where
        assert not [text.words for text in texts if any(map(text.box.meets, lines))], where


@pytest.mark.parametrize("name", names_in(CIRCUITS))
@pytest.mark.slow
def test_each_built_in_is_placed_for_each_choice_of_structure(name):
    design = cuffspice.load(name)
    circuit = build_circuit(design)
    assert_placed_and_clean(circuit, name)
    for key, value in design.parameters.items():
        if name not in SAME_OPTIONS and (isinstance(value, str) or key.lower() in circuit.structural):
            for other in {*((True, False) if isinstance(value, bool) else design.declared[key].choices or ())} - {
                value
            }:
                assert_placed_and_clean(build_circuit(design.with_parameters({key: other})), f"{key}={other}")


@pytest.mark.parametrize(("name", "values", "process"), OTHER_OPTIONS)
@pytest.mark.slow
def test_structure_that_a_number_or_a_process_decides_is_placed(name, values, process):
    assert_placed_and_clean(build_circuit(cuffspice.load(name, set=values, process=process)), name)


def test_names_and_values_come_from_the_netlist(tmp_path):
    shown = words(circuit_of(tmp_path, DIVIDER, PLACES + "Rabsent = [30, 0]"))
    assert "R1 4.7 kΩ" in shown
    assert "automatically" not in shown
    assert "Rabsent" not in shown


@pytest.mark.parametrize(
    ("netlist", "drawing", "reason"),
    [
        (DIVIDER + "\nC1 out 0 1n", PLACES, "it has no place for C1"),
        (DIVIDER, "top.wires.in = [[6, 0], [6, 2], [10, 2], [10, 0]]\n" + PLACES, "it joins in to out"),
        (DIVIDER, PLACES.replace("[14, 3,", "[6, 2,"), "it joins in to out"),
        (DIVIDER, PLACES.replace("[14, 3,", "[8, 0,"), "it puts R1 on top of R2"),
        (DIVIDER, PLACES.replace("down", "dwon"), "circuit.drawing.toml: top.place.V1.2: expected one of right"),
        (DIVIDER, "top.wires.in = [[0, 0], [3, 3]]\n" + PLACES, "never aslant"),
    ],
)
def test_a_drawing_that_would_mislead_is_replaced_and_says_why(tmp_path, netlist, drawing, reason):
    shown = words(circuit_of(tmp_path, netlist, drawing))
    assert reason in shown
    assert "Laid out automatically" in shown
    assert "R1 4.7 kΩ" in shown


def test_each_kind_of_wrong_wire_is_caught():
    circuit = build_circuit(cuffspice.load("quasi-tripole"))
    sheet, level = draw(circuit)[0][0], distinct_levels(circuit)[0]
    check(sheet, level)
    for edge in sheet.edges[::7]:
        with pytest.raises(MismatchError, match=r"pieces|joins"):
            check(replace(sheet, edges=[other for other in sheet.edges if other != edge], labels=[]), level)
    ends = [point for edge in sheet.edges for point in edge]
    (crossing,) = {point for point in ends if ends.count(point) == 4} - sheet.dots
    with pytest.raises(MismatchError, match="joins centre to ends"):
        check(replace(sheet, dots={*sheet.dots, crossing}), level)
    resistor = next(each for each in sheet.placed if each.part.name == "Rt1")
    with pytest.raises(MismatchError, match="through Rt1"):
        check(replace(sheet, edges=[*sheet.edges, *edges_along(pin.at for pin in resistor.pins)]), level)


def test_the_picture_itself_has_the_netlists_connections(tmp_path):
    """Reads the SVG's own wires, dots and resistors. With five nets all joined in pairs, wires must cross."""
    pairs = list(combinations(("out", "a", "b", "c", "d"), 2))
    netlist = "".join(f"R{number} {one} {other} 1k\n" for number, (one, other) in enumerate(pairs)) + "V1 a 0 1"
    root = ElementTree.fromstring(schematic_svg(circuit_of(tmp_path, netlist)))
    strokes = re.findall(r"M(\S+) (\S+)L(\S+) ([^M]+)", root.find(".//{*}path[@class='wire']").get("d"))
    strokes = [Box(*map(int, stroke)).cells(1) for stroke in strokes]
    joints = {(int(dot.get("cx")), int(dot.get("cy"))) for dot in root.iterfind(".//{*}circle")}
    joints |= {end(stroke) for stroke in strokes for end in (min, max)}

    def reached(point):
        points = {point}
        for _ in strokes:
            points = points.union(*(stroke for stroke in strokes if stroke & points & joints))
        return frozenset(points)

    names = [text.text for text in root.iterfind(".//{*}text[@class='name']")]
    turns = [group.get("transform") for group in root.iterfind(".//{*}g") if "matrix" in group.get("transform")]
    found = set()
    for name, turn in zip(names, turns, strict=True):
        dx, dy, _, _, x, y = map(int, re.findall(r"-?\d+", turn))
        if name != "V1":
            ends = (reached((x + side * dx, y + side * dy)) for side in (-2, 2))
            found |= set(zip(pairs[int(name[1:])], ends, strict=True))
    assert len(found) == len({net for net, _ in found}) == len({piece for _, piece in found}) == 5


@pytest.mark.parametrize("seed", range(8))
def test_any_circuit_is_drawn_whole(tmp_path, seed):
    chance, nets = random.Random(seed), ["0", "vdd", "out", *"abcde"]
    forms = [
        "C{} {} {} 1n",
        "D{} {} {} d",
        "M{} {} {} {} {} p",
        "Q{} {} {} {} n",
        "G{} {} {} {} {} 1",
        "B{} 0 {} i=v({})",
    ]
    cards = [chance.choice([*forms, "X{} {} {} {} three"]).format(n, *chance.choices(nets, k=4)) for n in range(12)]
    cards += [f"R{net} {net} 0 1k" for net in nets[1:]]
    models = ".model d d\n.model p pmos\n.model n npn\n.subckt three inp inn out\nR1 inp out 1\nR2 inn out 1\n.ends\n"
    sheets, _ = draw(circuit_of(tmp_path, models + "\n".join(cards)))
    assert {each.part.name for each in sheets[0].placed} == {card.split()[0] for card in cards}


def test_a_subcircuit_is_drawn_once_unless_its_wiring_differs(tmp_path):
    netlist = """
        .subckt leg a b r=1k
        .if (r > 5k)
        R1 a 0 {r}
        .else
        R1 a b {r}
        .endif
        .ends
        V1 in 0 1
        X1 out 0 leg
        X2 in out leg r=2k
        X3 out in leg r=9k
    """
    sheets, _ = draw(circuit_of(tmp_path, netlist))
    assert [sheet.notes[0] for sheet in sheets[1:]] == ["2 instances, whose values differ. This is X2.", "Instance X3."]


def test_a_large_circuit_is_cut_short_and_says_so(tmp_path):
    netlist = "V1 out 0 1\n" + "".join(f"R{number} out 0 1k\n" for number in range(329))
    assert "30 more parts are not drawn" in words(circuit_of(tmp_path, netlist))


def test_text_stays_text(tmp_path):
    assert "R<b>$x$&amp" in words(circuit_of(tmp_path, DIVIDER.replace("R1", "R<b>$x$&amp")))


def test_a_copy_keeps_its_drawings(tmp_path):
    assert_placed_and_clean(
        build_circuit(cuffspice.load(cuffspice.init(tmp_path / "mine", source="true-tripole"))), "copy"
    )


@pytest.mark.parametrize("facing", ["right", "left flipped", "down", "up flipped"])
def test_a_plus_sign_is_at_the_positive_node(tmp_path, facing):
    netlist = ".subckt amp out inn inp\nE1 out 0 inp inn 1\n.ends\nV1 plus minus 1\nR1 minus 0 1\nX1 out minus plus amp"
    places = f'[top.place]\nV1 = [0, 0, "{facing}"]\nR1 = [9, 9]\nX1 = [18, 0, "{facing}"]'
    source, _, amplifier = draw(circuit_of(tmp_path, netlist, places))[0][0].placed
    for each in (source, amplifier):
        (sign,) = (each.at(mark.x, mark.y) for mark in each.part.symbol.marks if mark.words == "+")
        assert min(each.pins, key=lambda pin: dist(pin.at, sign)).net == "plus"


def test_a_transistors_source_is_toward_its_rail(tmp_path):
    netlist = "V1 vdd 0 3\nV2 in 0 1\nMp out in vdd vdd p\nMn out in 0 0 n\n.model p pmos\n.model n nmos"
    sheet = draw(circuit_of(tmp_path, netlist))[0][0]
    downward = {
        each.part.name: [pin.net for pin in sorted(each.pins, key=lambda pin: pin.at[1])] for each in sheet.placed
    }
    assert (downward["Mp"], downward["Mn"]) == (["vdd", "in", "out"], ["out", "in", "0"])
    assert {"Mp: body to vdd.", "Mn: body to ground."} <= set(sheet.notes)


def test_a_p_channel_power_transistor_is_drawn_as_one(tmp_path):
    netlist = "V1 vdd 0 3\nV2 in 0 1\nM1 out in vdd fet\nR1 out 0 1k\n.model fet vdmos(pchan vto=-1)"
    (transistor,) = (each for each in draw(circuit_of(tmp_path, netlist))[0][0].placed if each.part.name == "M1")
    assert [pin.net for pin in sorted(transistor.pins, key=lambda pin: pin.at[1])] == ["vdd", "in", "out"]
