"""Typesets formulas as MathML while the site is built, so that a page needs no script and no network."""

import re
from html import unescape

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging

logger = logging.getLogger(__name__)


def _typeset(node, display):
    # latex2mathml knows `aligned` only under the name of its unnumbered display form.
    mathml = convert(node.astext().replace("{aligned}", "{align*}"), display=display)
    # It also passes an unknown command through as text.
    if unknown := re.search(r"\\[a-zA-Z]+", unescape(mathml)):
        logger.warning("cannot typeset %s", unknown[0], location=node)
    return mathml


def _visit_inline(translator, node):
    translator.body.append(_typeset(node, "inline"))
    raise nodes.SkipNode


def _visit_block(translator, node):
    translator.body.append(f'<div class="formula">{_typeset(node, "block")}</div>\n')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_visit_inline, None), (_visit_block, None))
    return {"parallel_read_safe": True}
