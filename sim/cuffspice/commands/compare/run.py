"""Verify several designs with the same options and the same seed."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import cast

from cuffspice.commands.compare.record import ComparisonRecord
from cuffspice.commands.sweep.knobs import declares
from cuffspice.commands.verify.request import Options
from cuffspice.commands.verify.run import verify_design
from cuffspice.design.design import Design, not_yet_set
from cuffspice.engine.pool import Pool
from cuffspice.engine.progress import Progress
from cuffspice.errors import InputError, unknown
from cuffspice.findings import Code, Finding
from cuffspice.netlist.build import build_circuit
from cuffspice.store.verdict import Verdict
from cuffspice.waivers import reported


def share_settings(
    designs: Mapping[str, Design], shared: Mapping[str, object]
) -> tuple[dict[str, Design], list[Finding]]:
    """Give each value to the designs that have such a parameter and have not set it, and warn of those that lack it."""
    circuits = {label: build_circuit(design) for label, design in designs.items()}
    settled, warnings = dict(designs), []
    for name, value in shared.items():
        having = [label for label, design in designs.items() if declares(design, circuits[label], name)]
        if not having:
            known = (known for circuit in circuits.values() for known in circuit.spelling.values())
            raise unknown("--set", "parameter", name, [*known, *(n for d in designs.values() for n in d.declared)])
        if lacking := [label for label in designs if label not in having]:
            warnings.append(
                Finding("no-effect", f"{name} is not a parameter of {', '.join(lacking)}, so it is not set there.")
            )
        for label in having:
            if not_yet_set(designs[label], {name: value}):
                settled[label] = settled[label].with_parameters({name: value})
    return settled, warnings


def choose_measures(designs: Mapping[str, Design], asked: Sequence[str]) -> list[str]:
    """Those asked for; else those that two designs or more have; else all."""
    names = [name for design in designs.values() for name in design.file.measures]
    spelled = {name.lower(): name for name in reversed(names)}
    for name in asked:
        if name.lower() not in spelled:
            raise unknown("--measure", "measure", name, names)
    counts = Counter(name.lower() for name in names)
    chosen = [name.lower() for name in asked] or [name for name, count in counts.items() if count > 1] or counts
    return [spelled[name] for name in dict.fromkeys(chosen)]


def compare_designs(
    designs: Mapping[str, Design],
    measures: list[str],
    warnings: list[Finding],
    options: Options,
    pool: Pool,
    progress: Progress,
) -> ComparisonRecord:
    """Verify each design in turn. `warnings` are those met so far."""

    def advance(label: str, stage: str, done: int, total: int) -> None:
        progress(f"{label}: {stage}", done, total)

    for label, design in designs.items():
        if not design.file.measures:
            raise InputError(f"{label}: there is nothing to compare. Add a [measures.NAME] table to {design.path}.")
    verdicts = {
        label: verify_design(design, options, pool, partial(advance, label)).verdict
        for label, design in designs.items()
    }
    own = (
        Finding(cast(Code, x.code), f"{label}: {x.text}")
        for label, verdict in verdicts.items()
        for x in verdict.findings
    )
    return ComparisonRecord(
        passed=all(verdict.passed for verdict in verdicts.values()),
        exit_status=max(verdict.exit_status for verdict in verdicts.values()),
        measures=measures,
        designs=verdicts,
        **reported([*warnings, *_unlike(designs, verdicts, measures), *own], {}),
    )


def _unlike(designs: Mapping[str, Design], verdicts: Mapping[str, Verdict], measures: list[str]) -> Iterator[Finding]:
    """Figures of one name that are not figures of one thing."""
    for name in measures:
        terms = [
            {"unit": verdicts[label].measures[own].unit}
            | {key: getattr(measure, key, None) for key in ("kind", "at", "band", "take", "edge", "within")}
            for label, design in designs.items()
            for own, measure in design.file.measures.items()
            if own.lower() == name.lower()
        ]
        if differing := [key for key in terms[0] if any(other[key] != terms[0][key] for other in terms)]:
            yield Finding("unlike", f"{name} is not defined alike in these designs: its '{differing[0]}' differs.")
