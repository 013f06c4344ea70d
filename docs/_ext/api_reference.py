"""The directive `api`: a summary table of the names listed in it, and then the docstring of each."""

import inspect
from importlib import import_module

from numpydoc.docscrape_sphinx import SphinxDocString
from sphinx.util.docutils import SphinxDirective

# A class with more members than this gets a table of them.
_FEW_MEMBERS = 8


def _members(kind, sections):
    """The methods and properties that this project gives a class, without those in its Attributes section."""
    listed = {name.strip() for item in sections["Attributes"] for name in item.name.split(",")}
    return dict.fromkeys(
        name
        for owner in kind.__mro__
        if owner.__module__.startswith(("eqmodel", "equations"))
        for name, member in vars(owner).items()
        if name[0] != "_" and name not in listed and (inspect.isfunction(member) or isinstance(member, property))
    )


def _indented(lines):
    return [f"   {line}" for line in lines]


def _summary(names):
    return [".. autosummary::", *_indented([":nosignatures:", "", *names]), ""]


def _entry(name, thing):
    if inspect.isfunction(thing):
        return [f".. autofunction:: {name}", ""]
    sections = SphinxDocString(inspect.getdoc(thing) or "")
    if not inspect.isclass(thing):
        # An instance, such as `weather`, is described by the docstring of its class.
        return [f".. py:data:: {name}", "", *_indented(str(sections).splitlines()), ""]
    # Users never construct a result, so its signature is left out.
    lines = [f".. autoclass:: {name}" + ("" if sections["Parameters"] else "()")]
    if members := _members(thing, sections):
        lines += _indented([f":members: {', '.join(members)}", ""])
    if len(members) > _FEW_MEMBERS:
        lines += _indented(_summary(f"~{name}.{member}" for member in members))
    return [*lines, ""]


class Api(SphinxDirective):
    """Its argument is a module, and its content is names in that module."""

    required_arguments = 1
    has_content = True

    def run(self):
        module, names = import_module(self.arguments[0]), " ".join(self.content).split()
        lines = [f".. currentmodule:: {module.__name__}", "", *_summary(names)]
        for name in names:
            lines += _entry(name, getattr(module, name))
        return self.parse_text_to_nodes("\n".join(lines))


def setup(app):
    app.add_directive("api", Api)
    return {"parallel_read_safe": True}
