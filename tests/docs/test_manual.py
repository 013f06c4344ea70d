"""Runs the examples in the README and the manual, each page in order and in a folder of its own.

A python or csv block that starts with `# name.py` or `# name.csv` is saved under that name; any other python block is
executed. A pycon block is a doctest that shares the page's variables. In a console block, each `$ eqmodel` line is run,
and the lines below it must appear in what it prints. `...` stands for lines left out.
"""

import doctest
import re
import shlex
from pathlib import Path

import pytest

import eqmodel
from equations import correlations, fluids

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"^```(python|pycon|console|csv)\n(.*?)^```", re.MULTILINE | re.DOTALL)
MANUAL = [page for page in sorted(ROOT.glob("docs/**/*.md")) if ROOT / "docs" / "_build" not in page.parents]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
WITH_EXAMPLES = [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_examples(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, body in BLOCK.findall(page.read_text("utf-8")):
        if named := re.match(r"# (\w+\.(?:py|csv))\n", body):
            Path(named[1]).write_text(body[named.end() :], "utf-8")
        elif language == "python":
            exec(compile(body, page.name, "exec"), namespace)
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(body, namespace, page.name, None, 0)
            runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
            report = []
            assert not runner.run(session, out=report.append, clear_globs=False).failed, "".join(report)
            namespace.update(session.globs)
        else:
            for example in re.split(r"^\$ ", body.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                command, *shown = example.splitlines()
                ran = run(*shlex.split(command, comments=True)[1:])
                status = re.search(r"# exit status (\d)", command)
                assert ran.status == int(status[1] if status else 0), ran.err
                for line in shown:
                    assert line.strip() == "..." or squeezed(line) in squeezed(ran.out + ran.err), command


@pytest.mark.parametrize("page", [*PAGES[:2], *sorted(ROOT.glob("notebooks/*.ipynb"))], ids=name_of)
def test_links_from_outside_the_site(page):
    """Sphinx checks the links of the site's own pages."""
    for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("module", [eqmodel, correlations, fluids], ids=lambda module: module.__name__)
def test_the_reference_lists_every_public_name(module):
    pages = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/reference/*.md"))
    listed = " ".join(re.findall(rf"^\.\. api:: {module.__name__}\n(.*?)```", pages, re.MULTILINE | re.DOTALL)).split()
    for name in module.__all__:
        assert name in listed or (not callable(getattr(module, name)) and f"`{name}`" in pages), name
