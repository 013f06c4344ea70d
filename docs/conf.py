"""Builds the manual: python -m sphinx -W docs docs/_build/html"""

import sys
from pathlib import Path

DOCS = Path(__file__).resolve().parent
# The checkout comes first, so that the reference describes it and not an installed copy.
sys.path[:0] = [str(DOCS / "_ext"), str(DOCS.parent)]

import eqmodel  # noqa: E402

project = "eqmodel"
release = eqmodel.__version__
language = "en_GB"

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "api_reference",
    "command_reference",
    "mathml",
]
exclude_patterns = ["_build"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
# Smart quotes would turn an option's two hyphens into a dash.
smartquotes = False

# In a docstring, a name in single backticks links to its entry.
default_role = "py:obj"
# An unmarked block in a docstring is a formula, and not Python.
highlight_language = "none"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autosummary_generate = False
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"eqmodel {release}"
html_math_renderer = "mathml"
html_static_path = [
    "_static",
    "../eqmodel/report/formats/page/math.woff2",
    "../eqmodel/report/formats/page/math.LICENSE",
]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False


def setup(app):
    from pygments.lexers.special import TextLexer

    app.add_lexer("csv", TextLexer)
