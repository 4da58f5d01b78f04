"""A template cannot fill the memory, and the bounds leave ordinary ones alone."""

import tracemalloc

import pytest

from cuffspice import InputError
from cuffspice.netlist.input_files import InputFiles
from cuffspice.netlist.templating.render import render

HUGE = 4_000_000_000
MEGABYTE = "{% set m = 'x' * 1000000 %}"


def doubling(step, start="'x'"):
    return f"{{% set n = namespace(a={start}) %}}{{% for k in range(32) %}}{{% set n.a = {step} %}}{{% endfor %}}"


def rendered(folder, text):
    (folder / "t.j2").write_text(text)
    return render(folder / "t.j2", {"width": HUGE, "r": 2.5, "zero": 0}, InputFiles()).lines[0].text


@pytest.mark.parametrize(
    "text",
    [
        doubling("n.a ~ n.a"),
        doubling("n.a + n.a"),
        doubling("[n.a, n.a] | join"),
        doubling("'%s%s' % (n.a, n.a)"),
        doubling("n.a.replace('x', 'xx')"),
        doubling("[n.a, n.a]") + "{{ n.a }}",
        doubling("[n.a, n.a]") + "{{ n | string | length }}",
        "{% set a = [1] %}{% for k in range(32) %}{{ a.extend(a) }}{% endfor %}",
        *(f"{{{{ 'x' | {name}({HUGE}) | list }}}}" for name in ("center", "indent", "slice")),
        *(f"{{{{ '\\t'.{name}({HUGE}) }}}}" for name in ("ljust", "rjust", "zfill", "expandtabs")),
        "{{ 'x' | center(width=width) }}",
        f"{{{{ [1] | batch({HUGE}, 0) | list }}}}",
        f"{{{{ '%{HUGE}s' % 'x' }}}}",
        f"{{{{ '%.{HUGE}f' | format(1) }}}}",
        f"{{{{ '%*s' % ({HUGE}, 'x') }}}}",
        f"{{{{ '{{:>{HUGE}}}'.format('x') }}}}",
        f"{{{{ '{{:{{}}}}'.format('x', {HUGE}) }}}}",
        f"{{{{ 1 | round({HUGE}, 'ceil') }}}}",
        MEGABYTE + "{{ m | replace('x', m) }}",
        MEGABYTE + "{{ range(9999) | map('string') | join(m) }}",
        MEGABYTE + "{% set all %}{% for k in range(9999) %}{{ m }}{% endfor %}{% endset %}",
        MEGABYTE + "{% macro many() %}{% for k in range(9999) %}{{ m }}{% endfor %}{% endmacro %}{{ many() | length }}",
    ],
    ids=lambda text: text[-50:],
)
def test_a_huge_text_is_refused_before_it_is_made(tmp_path, text):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"t.j2:1: .*too (long|many)"):
            rendered(tmp_path, text)
        assert tracemalloc.get_traced_memory()[1] < 400e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        ("'n' ~ 3 ~ '_' ~ r", "n3_2.5"),
        ("'%03d %d' % (7, 1000000000)", "007 1000000000"),
        ("'{:>4}|{:.2f}'.format('a', 1000000000)", "a|1000000000.00"),
        ("range(3) | map('string') | join(' ') | replace('1', 'one')", "0 one 2"),
        ("'-'.join(['a', 'b']).center(5, '.')", ".a-b."),
        ("'params: r=1000000000 %s' % 'c=1'", "params: r=1000000000 c=1"),
        ("nothing | default(7 % 4)", "3"),
        ("('1' ~ zero) | int", "10"),
        ("2.567 | round(2)", "2.57"),
    ],
)
def test_ordinary_uses_are_unchanged(tmp_path, formula, text):
    assert rendered(tmp_path, "{{ " + formula + " }}") == text
