"""The directive `commands`: a section for each command, made from the command line's own help."""

import inspect
import re

import typer
from sphinx.util.docutils import SphinxDirective

from eqmodel.cli import app as command_line


def _markdown(text):
    """Plain help text as Markdown, with the names of options as code."""
    escaped = re.sub(r"([\\`*_<>$\[\]|])", r"\\\1", " ".join(text.split()))
    return re.sub(r"--[a-z][a-z-]*", r"`\g<0>`", escaped)


def _section(name, command):
    context = command.context_class(command, info_name=name)
    usage = re.sub("[{}]", "", " ".join(command.collect_usage_pieces(context)))
    lines = [f"## {name}", "", "```text", f"eqmodel {name} {usage}", "```", ""]
    for paragraph in inspect.cleandoc(command.help).split("\n\n"):
        lines += [_markdown(paragraph), ""]
    if records := [record for parameter in command.params if (record := parameter.get_help_record(context))]:
        lines += ["| Argument or option | Meaning |", "|---|---|"]
        for term, meaning in records:
            lines.append("| `{}` | {} |".format(term.replace("|", r"\|"), _markdown(meaning)))
    return [*lines, ""]


class Commands(SphinxDirective):
    def run(self):
        commands = typer.main.get_command(command_line).commands
        lines = [line for name, command in commands.items() for line in _section(name, command)]
        return self.parse_text_to_nodes("\n".join(lines), allow_section_headings=True)


def setup(app):
    app.add_directive("commands", Commands)
    return {"parallel_read_safe": True}
