"""Copies into a script the part of the checking code that its proof uses."""

from __future__ import annotations

import ast
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

_MODULES = ("rules", "formulas", "functions", "arithmetic")
_IMPORTS = {
    "math": "import math",
    "random": "import random",
    "sys": "import sys",
    "cache": "from functools import cache",
}


@dataclass(frozen=True)
class _Definition:
    """A top-level function or table. `functions` are the sympy functions that it is the rule for."""

    name: str
    module: str
    source: str
    uses: frozenset[str]
    functions: frozenset[str]


class _WithoutAnnotations(ast.NodeTransformer):
    def visit_arg(self, node: ast.arg) -> ast.arg:
        return ast.arg(node.arg)


def _definition(module: str, node: ast.stmt, lines: list[str]) -> _Definition | None:
    """Its source is without type annotations, which a reader of the proof does not need."""
    assert node.end_lineno
    functions = list[str]()
    if isinstance(node, ast.FunctionDef):
        name, decorators = node.name, [f"@{ast.unparse(each)}" for each in node.decorator_list]
        calls = [each for each in node.decorator_list if isinstance(each, ast.Call)]
        functions = [word for each in calls for word in ast.literal_eval(each.args[0]).split()]
        header = f"def {name}({ast.unparse(_WithoutAnnotations().visit(node.args))}):"
        source = "\n".join([*decorators, header, *lines[node.body[0].lineno - 1 : node.end_lineno]])
    elif isinstance(node, ast.AnnAssign | ast.Assign) and node.value:
        name = ast.unparse(node.target if isinstance(node, ast.AnnAssign) else node.targets[0])
        whole = "\n".join(lines[node.lineno - 1 : node.end_lineno])
        source = f"{name} = {whole.split(' = ', 1)[1]}"
    else:
        return None
    return _Definition(name, module, source, names_used(source), frozenset(functions))


def names_used(source: str) -> frozenset[str]:
    """The global names that some Python code reads."""
    tree = ast.parse(source)
    names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
    local = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    local |= {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)}
    return frozenset(node.id for node in names) - local


@cache
def _library() -> tuple[dict[str, str], dict[str, _Definition]]:
    """The docstring of each module, and the definitions by name."""
    headings, definitions = dict[str, str](), dict[str, _Definition]()
    for module in _MODULES:
        source = files(f"{__package__}.checks").joinpath(f"{module}.py").read_text(encoding="utf-8")
        tree, lines = ast.parse(source), source.splitlines()
        headings[module] = ast.get_docstring(tree) or ""
        definitions |= {found.name: found for node in tree.body if (found := _definition(module, node, lines))}
    return headings, definitions


def step_names() -> set[str]:
    """The names that a proof may call, and that a symbol of the model must therefore not hide."""
    return {name for name, each in _library()[1].items() if each.module in ("rules", "formulas")}


def checking_part(calls: Collection[str], functions: Collection[str]) -> tuple[list[str], str]:
    """The imports from the standard library and the code, for a proof with these calls and sympy functions."""
    headings, definitions = _library()
    waiting = [*calls, *(name for name, each in definitions.items() if not each.functions.isdisjoint(functions))]
    needed = set[str]()
    while waiting:
        if (name := waiting.pop()) not in needed:
            needed.add(name)
            waiting += definitions[name].uses if name in definitions else ()
    parts = []
    for module, heading in headings.items():
        if own := [each.source for each in definitions.values() if each.module == module and each.name in needed]:
            comment = "\n".join(f"# {line}" for line in heading.splitlines() if line)
            body = (f"\n{source}" if source.startswith(("def ", "@")) else source for source in own)
            parts.append("\n".join([comment, *body]))
    return [line for name, line in _IMPORTS.items() if name in needed], "\n\n\n".join(parts)
