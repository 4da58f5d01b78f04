"""Sphinx's settings. scripts/docs builds the site."""

project = html_title = "cuffspice"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["tutorial.md"]  # index.md includes it
myst_heading_anchors = 3
html_theme = "furo"
html_show_copyright = html_copy_source = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
default_role = "literal"
smartquotes = False  # it would make a dash of a flag's --


def setup(app):
    """Leave out the docstrings that Python gives to a named tuple's fields."""
    app.connect("autodoc-skip-member", lambda *member: str(member[3].__doc__).startswith("Alias for field") or None)
