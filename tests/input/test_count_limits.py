"""Every count that a design file gives has a limit, which a message and the manual state."""

from typing import Annotated, get_args, get_origin, get_type_hints

import pytest
from pydantic import BaseModel, Field
from pydantic.fields import FieldInfo

import cuffspice
from cuffspice.design.drawing import Drawing
from cuffspice.design.process import ProcessFile
from cuffspice.design.schema import DesignFile
from cuffspice.design.table import read_table
from cuffspice.measures.kinds import KINDS
from support import LEVEL, ROOT, write_design

DIVIDER = "V1 in 0 1\nR1 in out 10k\nR2 out 0 10k\n"
RECORD = '[record]\noutput = "out"\nsignal = "V1"\n'
OPTIMIZE = "[optimize]\nparameters.r = { min = 1, max = 2 }\n"
MANUAL = (ROOT / "docs" / "design-file.md").read_text(encoding="utf-8").partition("## Limits on counts")[2]


def has_upper_bound(metadata):
    inner = [rule for each in metadata for rule in (each.metadata if isinstance(each, FieldInfo) else [each])]
    return any(hasattr(rule, "le") or hasattr(rule, "lt") for rule in inner)


def unbounded_counts(annotation, where, metadata=()):
    """Yield the place of each whole number in a type that has no upper bound."""
    arguments = get_args(annotation)
    if get_origin(annotation) is Annotated:
        yield from unbounded_counts(arguments[0], where, (*metadata, *arguments[1:]))
    elif annotation is int:
        if not has_upper_bound(metadata):
            yield where
    elif arguments:
        for argument in arguments:
            if argument is not int or float not in arguments:  # int | float is a parameter's value, and no count
                yield from unbounded_counts(argument, where, metadata)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for key, field in annotation.model_fields.items():
            yield from unbounded_counts(field.annotation, f"{where}.{key}", field.metadata)
    elif hasattr(annotation, "_fields"):
        for key, inner in get_type_hints(annotation, include_extras=True).items():
            yield from unbounded_counts(inner, f"{where}.{key}")


@pytest.mark.parametrize("schema", [DesignFile, ProcessFile, Drawing, *KINDS.values()], ids=lambda each: each.__name__)
def test_every_whole_number_has_an_upper_bound(schema):
    assert set(unbounded_counts(schema, "")) <= {".format"}  # a version, which must be 1


def test_the_walk_finds_a_count_at_any_depth():
    class Inner(BaseModel):
        bounded: Annotated[int, Field(le=3)] | None
        bounded_below: Annotated[int, Field(ge=0)]
        listed: dict[str, tuple[int, ...]]

    class Outer(BaseModel):
        inner: dict[str, Inner] | None

    assert list(unbounded_counts(Outer, "")) == [".inner.bounded_below", ".inner.listed"]


def entries(count, line):
    return "".join(line.replace("#", str(number)) + "\n" for number in range(count))


# The key, its limit, and a design file's text for a count.
COUNTS = [
    ("samples", 10_000_000, lambda n: f"samples = {n}"),
    ("extends", 100, lambda n: f"extends = {['base.toml'] * n}"),
    ("parameters_from", 100, lambda n: f"parameters_from = {['base.toml'] * n}"),
    ("parameters.r.choices", 10_000, lambda n: f"parameters.r = {{ value = 0, choices = {list(range(n))} }}"),
    ("sweeps", 1_000, lambda n: entries(n, 'sweeps.s#.over = "r=1,2"')),
    ("sweeps.s.over", 10_000, lambda n: f'sweeps.s.over = "r=1..2:{n}"'),
    ("sweeps.s.family", 10_000, lambda n: f'sweeps.s = {{ over = "a=1", family.r = {list(range(n))} }}'),
    ("sweeps.s.samples", 10_000_000, lambda n: f'sweeps.s = {{ over = "r=1", samples = {n} }}'),
    ("optimize.budget", 1_000_000, lambda n: f"{OPTIMIZE}budget = {n}"),
    ("optimize.parameters.c.choices", 10_000, lambda n: f"{OPTIMIZE}parameters.c.choices = {list(range(n))}"),
    ("record.fibres", 5_000, lambda n: f"{RECORD}fibres = {n}"),
    ("record.order", 100, lambda n: f"{RECORD}order = {n}"),
    ("record.fascicles", 20, lambda n: RECORD + entries(n, "fascicles.f# = {}")),
    ("record", 50_000, lambda n: f"{RECORD}duration = {n}\nbursts = 1"),
    (
        "tissue.population.diameters",
        100_000,
        lambda n: f"tissue = {{ cuff.length = 0.02, population.diameters = {[1e-5] * n} }}",
    ),
    (
        "measures.m.points",
        100_000,
        lambda n: (
            f'measures.m = {{ kind = "dc_sweep", output = "out", over = "V1", range = [0, 1], take = "max", points = {n} }}'
        ),
    ),
]


@pytest.mark.parametrize(("key", "limit", "text"), COUNTS, ids=[count[0] for count in COUNTS])
def test_a_count_is_taken_at_its_limit_and_refused_beyond_it(tmp_path, key, limit, text):
    (tmp_path / "base.toml").write_text('netlist = "circuit.cir"')
    cuffspice.load(write_design(tmp_path, DIVIDER, text(limit)))
    with pytest.raises(cuffspice.InputError, match=rf"design\.toml: {key}: .*{limit:,}.*\. [A-Z]") as caught:
        cuffspice.load(write_design(tmp_path, DIVIDER, text(limit + 1)))
    assert caught.value.exit_status == 2
    assert f"| {limit:,} |" in MANUAL


def test_a_step_too_fine_to_count_is_refused(tmp_path):
    body = OPTIMIZE.replace(" }", ", step = 1e-320 }")
    with pytest.raises(cuffspice.InputError, match=r"optimize.parameters.r: .*limit of 1e\+15 steps. Raise step"):
        cuffspice.load(write_design(tmp_path, DIVIDER, body))


def test_a_parameter_cannot_drive_a_template_loop_without_end(tmp_path):
    netlist = DIVIDER + "{% for number in range(count) %}\nC{{ number }} out 0 1p\n{% endfor %}"
    with pytest.raises(cuffspice.InputError, match=r"circuit.cir.j2:5: .*100,?000"):
        cuffspice.deck(write_design(tmp_path, netlist, LEVEL + "parameters.count = 1e12", ".cir.j2"))


@pytest.mark.parametrize(
    ("text", "message"),
    [("top.place.R1 = [0, 201]", "limit of 200"), (f"top.wires.out = {[[0, 0]] * 21}", "limit of 20. Give fewer")],
)
def test_a_drawing_is_bounded(tmp_path, text, message):
    (path := tmp_path / "circuit.drawing.toml").write_text(f"format = 1\n{text}")
    with pytest.raises(cuffspice.InputError, match=message):
        read_table(path, Drawing)
