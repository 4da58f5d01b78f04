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
