"""Every public function, class and method has a numpydoc docstring, and its example runs."""

import doctest
import inspect

import pytest
from numpydoc.docscrape import NumpyDocString

import eqmodel as eq
from equations import correlations, fluids

# Users receive the other classes, and never call their constructors.
CONSTRUCTED = ("Model", "Study", "Quantity", "RealFluid")


def methods(kind):
    for owner in kind.__mro__:
        if owner.__module__.startswith(("eqmodel", "equations")):
            yield from (each for name, each in vars(owner).items() if name[0] != "_" and inspect.isfunction(each))


def public():
    found = [getattr(module, name) for module in (eq, correlations, fluids) for name in module.__all__]
    found = [each for each in found if inspect.isfunction(each) or inspect.isclass(each)]
    found += [method for kind in found if inspect.isclass(kind) for method in methods(kind)]
    return {f"{each.__module__}.{each.__qualname__}": each for each in found}


PUBLIC = public()


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_complete(name):
    thing = PUBLIC[name]
    sections = NumpyDocString(inspect.getdoc(thing) or "")
    assert any(sections["Summary"])
    assert sections["Examples"]
    if inspect.isfunction(thing) or thing.__name__ in CONSTRUCTED:
        signature = inspect.signature(thing)
        documented = [each.strip("* ") for item in sections["Parameters"] for each in item.name.split(",")]
        assert documented == [each for each in signature.parameters if each != "self"]
        if inspect.isfunction(thing) and signature.return_annotation not in (None, "None"):
            assert sections["Returns"]


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    """`eq` and `sp` are imported already, as the manual's API page says."""
    monkeypatch.chdir(tmp_path)
    namespace = {}
    exec("import sympy as sp\nimport eqmodel as eq", namespace)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]) or "", namespace, name, None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert result.attempted
    assert not result.failed
