"""A verification as one HTML page that needs no network."""

from base64 import b64encode
from collections.abc import Iterator
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from cuffspice.design.measures import MatrixMeasure, NoiseMeasure
from cuffspice.design.quantity import format_quantity
from cuffspice.report import plots, wording
from cuffspice.report.schematic import schematic_svg
from cuffspice.results.verification import Run

_LEAST_SPREAD = 1e-9


class Picture(NamedTuple):
    """A caption and its SVG."""

    caption: str
    svg: str


def html_page(run: Run) -> str:
    """The whole report."""
    environment = Environment(loader=PackageLoader("cuffspice.report", ""), autoescape=True, undefined=StrictUndefined)
    environment.filters |= {"quantity": format_quantity, "source": _image_source}
    return environment.get_template("page.html.j2").render(
        run=run,
        verdict=run.verdict,
        wording=wording,
        schematic=schematic_svg(run.circuit),
        curves=list(_curves(run)),
        histograms=list(_histograms(run)),
    )


def _image_source(svg: str) -> str:
    """As an image of its own, an SVG can run no script, and its ids cannot clash with another's."""
    return "data:image/svg+xml;base64," + b64encode(svg.encode()).decode()


def _curves(run: Run) -> Iterator[Picture]:
    pictures: dict[object, tuple[list[str], str, str]] = {}
    for name, trace in run.traces.items():
        measure, result = run.design.file.measures[name], run.verdict.measures[name]
        # Measures of one curve, such as a gain and its bandwidth, share a plot.
        key = (
            tuple(series.tobytes() for series in trace.series.values()),
            name if measure.kind in ("rejection", "noise") else "",
        )
        if key in pictures:
            pictures[key][0].append(name)
        elif isinstance(measure, NoiseMeasure):
            if result.noise_sources:
                pictures[key] = [name], "spectrum", plots.noise_spectrum(trace, measure, result.unit)
                pictures[name] = [name], "contributors", plots.contributors(result.noise_sources)
        elif isinstance(measure, MatrixMeasure):
            if result.nominal is not None:
                pictures[key] = [name], "response matrix", plots.response_matrix(trace, measure)
        elif measure.kind == "rejection":
            pictures[key] = (
                [name],
                "against frequency",
                plots.rejection(trace, run.sample_traces.get(name, []), measure, result),
            )
        elif measure.kind == "transient":
            pictures[key] = [name], "waveform", plots.waveform(trace)
        else:
            pictures[key] = [name], "Bode plot", plots.bode(trace)
    return (Picture(f"{', '.join(names)}: {what}", svg) for names, what, svg in pictures.values())


def _histograms(run: Run) -> Iterator[Picture]:
    for name, result in run.verdict.measures.items():
        samples = result.monte_carlo
        if run.table and samples and samples.sigma and samples.sigma > _LEAST_SPREAD * abs(samples.mean or 0):
            yield Picture(f"{name}: {wording.spread(result)}", plots.histogram(run.table.values[name], result))
