"""Verify several designs with the same options and the same seed."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from cuffspice.commands.compare.options import CompareOptions
from cuffspice.commands.compare.record import ComparisonRecord
from cuffspice.commands.sweep.knobs import declares
from cuffspice.commands.verify.failures import strict_failures
from cuffspice.commands.verify.run import verify_design
from cuffspice.design.design import Design, not_yet_set
from cuffspice.engine.pool import Pool
from cuffspice.errors import InputError, unknown
from cuffspice.findings import Finding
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
    """Return the measures asked for; else those that two designs or more have; else all."""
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
    options: CompareOptions,
    pool: Pool,
) -> ComparisonRecord:
    """Verify each design in turn. `warnings` are those met so far."""

    def advance(label: str, stage: str, done: int, total: int) -> None:
        options.progress(f"{label}: {stage}", done, total)

    for label, design in designs.items():
        if not design.file.measures:
            raise InputError(f"{label}: there is nothing to compare. Add a [measures.NAME] table to {design.path}.")
    verdicts = {
        label: verify_design(design, None, replace(options, progress=partial(advance, label)), pool).verdict
        for label, design in designs.items()
    }
    # A warning about the comparison is waived by any of the designs. Each design's own have met its waivers already.
    waivers = {code: reason for design in designs.values() for code, reason in design.file.waive.items()}
    notices = reported([*warnings, *_unlike(designs, verdicts, measures)], waivers)
    failures = strict_failures(notices["findings"]) if options.strict else []
    for label, verdict in verdicts.items():
        notices["warnings"] += [f"{label}: {text}" for text in verdict.warnings]
        notices["findings"] += [each.prefixed(label) for each in verdict.findings]
        notices["waived"] += [each.prefixed(label) for each in verdict.waived]
    return ComparisonRecord(
        passed=not failures and all(verdict.passed for verdict in verdicts.values()),
        exit_status=max(int(bool(failures)), *(verdict.exit_status for verdict in verdicts.values())),
        measures=measures,
        designs=verdicts,
        failure_details=failures,
        **notices,
    )


def _unlike(designs: Mapping[str, Design], verdicts: Mapping[str, Verdict], measures: list[str]) -> Iterator[Finding]:
    """Warn of figures of one name that are not figures of one thing."""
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
