"""Fill the templates of pages. Each gives one HTML file that needs no network and runs no script."""

from base64 import b64encode
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from cuffspice.design.quantity import format_quantity


class Picture(NamedTuple):
    """A caption and its SVG."""

    caption: str
    svg: str


def render(module_file: str, /, **context: object) -> str:
    """Fill the template that lies beside a module and has its name. All text is escaped."""
    module = Path(module_file)
    loader = FileSystemLoader([module.parent, Path(__file__).with_name("pages")])
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters |= {"quantity": format_quantity, "source": _image_source}
    return environment.get_template(f"{module.stem}.html.j2").render(context)


def _image_source(svg: str) -> str:
    """As an image of its own, an SVG can run no script, and its ids cannot clash with another's."""
    return "data:image/svg+xml;base64," + b64encode(svg.encode()).decode()
