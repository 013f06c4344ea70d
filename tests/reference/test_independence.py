"""The reference implementations share no code with the packages that they check."""

import ast
from pathlib import Path

import pytest

MODULES = [path for path in sorted(Path(__file__).parent.glob("*.py")) if not path.name.startswith("test_")]
ALLOWED = {"CoolProp", "functools", "numpy", "reference", "scipy", "types"}


@pytest.mark.parametrize("path", MODULES, ids=lambda path: path.name)
def test_a_reference_imports_neither_eqmodel_nor_equations(path):
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    imported = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    imported += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    assert {name.partition(".")[0] for name in imported} <= ALLOWED
