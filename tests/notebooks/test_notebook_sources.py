"""The notebooks as they are stored."""

import ast
import re
import sys

import nbformat
import pytest
from IPython.core.inputtransformer2 import TransformerManager
from notebook_runs import NOTEBOOKS

import cuffspice
import cuffspice.tissue
from support import ROOT

PUBLIC = {"cuffspice": cuffspice.__all__, "cuffspice.tissue": cuffspice.tissue.__all__}
LIBRARIES = {"matplotlib", "numpy", "pandas", "sympy", *sys.stdlib_module_names}
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def sources(path, kind):
    return [cell.source for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == kind]


def not_public(code):
    """The modules and attributes in a cell that a user may not rely on."""
    found = []
    for node in ast.walk(ast.parse(TransformerManager().transform_cell(code))):
        match node:
            case ast.Import(names):
                found += [
                    x.name for x in names if x.name.split(".")[0] not in LIBRARIES and ast.unparse(x) not in PUBLIC
                ]
            case ast.ImportFrom(module, names) if module.split(".")[0] not in LIBRARIES:
                found += [x.name for x in names if x.name not in PUBLIC.get(module, ())]
            case ast.Attribute(owner, name):
                allowed = PUBLIC.get(ast.unparse(owner), [name])
                if name.startswith("_") or (name not in allowed and ast.unparse(node) not in PUBLIC):
                    found.append(name)
    return found


@pytest.mark.parametrize(
    "code",
    [
        "import scipy",
        "import cuffspice.commands.verify.command",
        "import cuffspice as hidden",
        "from cuffspice.tissue import mesh",
        "from cuffspice.report.html import render",
        "cuffspice.commands.verify",
        "cuffspice.tissue.mesh",
        "result._run",
    ],
)
def test_a_private_name_is_noticed(code):
    assert not_public(code)


@each_notebook
def test_only_public_names_are_used(path):
    assert [name for code in sources(path, "code") for name in not_public(code)] == []


@each_notebook
def test_stored_valid_and_without_outputs(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert [cell.id for cell in notebook.cells if cell.get("outputs") or cell.get("execution_count")] == []


@each_notebook
def test_each_has_equations_plots_and_checks(path):
    prose, code = ("\n".join(sources(path, kind)) for kind in ("markdown", "code"))
    assert re.search(r"\$\$[^$]+\$\$", prose)
    assert all(cell.count("$") % 2 == 0 for cell in sources(path, "markdown"))
    assert "plt.subplots(" in code
    assert "assert_allclose(" in code


def test_the_readme_lists_them_all_and_links_lead_to_files():
    folder = ROOT / "notebooks"
    readme = (folder / "README.md").read_text(encoding="utf-8")
    assert NOTEBOOKS
    assert re.findall(r"\]\((\S+\.ipynb)\)", readme) == [path.name for path in NOTEBOOKS]
    prose = "\n".join(cell for path in NOTEBOOKS for cell in sources(path, "markdown"))
    assert [link for link in re.findall(r"\]\(([\w./-]+)\)", prose) if not (folder / link).exists()] == []
