"""A derivation reads as one in a paper does, and a list of verdicts can be taken in at a glance."""

import re
import sys
from collections import Counter
from functools import cache
from itertools import pairwise
from pathlib import Path

import pytest
import sympy as sp

import eqmodel as eq
from eqmodel.report.formats.document import Heading, Math
from eqmodel.symbolic.derive.model_names import Namer

sys.path.insert(0, str(Path(__file__).parents[1] / "analysis" / "algebra"))
from textbook_results import RESULTS

PAPERS = {
    "outlet": ("tripathi", "T_foN", {}),
    "eq7": ("tripathi", "T_foN", {"assume": {"beta_0": 0}}),
    "loss_coefficient": ("tripathi", "U_Lm", {}),
    "removal_factor": ("tripathi", "F_Rm", {}),
    "double_pass": ("rosen", "T_f2", {"keep": ["h_rg2s", "h_rg1g2", "h_rpg1", "h_rps2", "eta_el"]}),
}
BOOKS = [
    "fin_adiabatic_tip",
    "lumped_cooling",
    "collectors_in_series",
    "covers_in_series",
    "thiele_sphere",
    "maximum_power_point",
]
WORDS = {"If", "Otherwise", "or", "and", "E", "pi", "True"}


@cache
def derived(name):
    if name in PAPERS:
        model, target, options = eq.load(PAPERS[name][0]), *PAPERS[name][1:]
    else:
        problem = RESULTS[name]()
        model, target, options = problem.model, problem.claim.partition(" = ")[0], {"initial": problem.initial or None}
    return model, eq.derive(model, target, steps=True, time_limit=120, **options), options.get("keep", [])


def formulas(found, **view):
    return [part.text for part in eq.show(found, **view).parts if isinstance(part, Math)]


def symbols_in(formula):
    """Without labels, units, functions and the d of a derivative."""
    formula = re.sub(r"    \(.*|\([\d.]+ [A-Za-z][^ ]*\)", "", formula)
    formula = re.sub(r"\bd²?(\w+)/d(\w)²?", r"\1 \2", formula)
    names = re.findall(r"\b([^\W\d]\w*)(\(?)", formula)
    return {name for name, call in names if not (call and (hasattr(sp, name) or name == "mean"))} - WORDS


@pytest.mark.parametrize("name", [*PAPERS, *BOOKS])
@pytest.mark.parametrize("whole", [False, True])
def test_each_symbol_is_declared_or_defined_once(name, whole):
    model, found, kept = derived(name)
    lines = formulas(found, whole=whole)
    # A labelled line is one of the model's equations, and a name with cases is defined by its last.
    plain = [line.removeprefix("Otherwise, ") for line in lines if "    (" not in line]
    defined = Counter(match[1] for line in plain if (match := re.match(r"(\w+) = ", line)))
    given = {n for n, entry in model.symbols.items() if entry.kind not in ("definition", "coefficient")}
    used = set().union(*map(symbols_in, lines)) - given - set(kept)
    assert {symbol: defined[symbol] for symbol in used if defined[symbol] != 1} == {}
    numbers = sorted(int(symbol[2:]) for symbol in used if re.fullmatch(r"g_\d+", symbol))
    assert numbers == list(range(1, len(numbers) + 1))


@pytest.mark.parametrize("name", [*PAPERS, *BOOKS])
def test_each_step_has_an_equation_and_cases_are_in_words(name):
    found = derived(name)[1]
    parts = eq.show(found).parts
    assert all(equations for _, equations in found.steps)
    assert all(isinstance(after, Math) for part, after in pairwise(parts) if isinstance(part, Heading))
    assert "Piecewise" not in str(eq.show(found, whole=True))
    assert max(map(len, formulas(found))) < 260
    assert len(set(found.conditions)) == len(found.conditions) <= (10 if name == "double_pass" else 3)


def test_coefficients_are_in_earlier_coefficients():
    assert {
        "F_Rm = c_f*m_f*(1 - exp(-A_rm*F_prime*U_Lm/(c_f*m_f)))/(A_rm*U_Lm)",
        "AFRUL_m1 = A_rm*F_Rm*U_Lm",
        "a_1 = -F_prime*U_Lm*b/(c_f*m_f)",
        "eta_c = e_0 - e_1*T_in",
        "T_in(1 + i) = B_e + K_e*T_in",
        "If K_e = 1, T_foN = B_e*N + T_fi",
    } <= set(formulas(derived("outlet")[1]))


def test_with_one_efficiency_the_outlet_is_the_papers_eq_7():
    model, found, _ = derived("eq7")
    assert found.general == model.claims["eq7"].equation.rhs
    assert "B = (AFRUL_1*T_a + AFRtau_1*I_b)/(c_f*m_f)" in formulas(found)
    assert "It is assumed that beta_0 = 0." in str(found)


def test_special_cases_and_conditions_are_typeset():
    page = eq.show(derived("collectors_in_series")[1]).latex()
    assert r"\text{If}\ {K_{1} = 1}" in page
    assert r"C,\ F_{R} \ne 0" in page


def test_each_branch_of_a_result_has_its_own_line():
    model = eq.Model("valve")
    a, b = model.parameter("a", 2.0), model.parameter("b", 3.0)
    x = model.variable("x", "")
    model.equation("balance", sp.Eq(x + sp.Max(x, 0) * b**2, a))
    page = str(eq.derive(model, "x", steps=True))
    assert "Piecewise" not in page
    assert len(re.findall(r"^  If .*, x = ", page.partition("Result")[2], re.MULTILINE)) == 2


def test_a_wrongly_shortened_step_is_not_shown(monkeypatch):
    monkeypatch.setattr(Namer, "twin", lambda namer, expression: namer.names[0])
    lines = formulas(eq.derive(RESULTS["fin_adiabatic_tip"]().model, "T", steps=True))
    assert "a_1 = P*h/(A_c*k)" in lines


def test_verdicts_open_with_a_count_and_keep_the_grounds_for_whole(run, tmp_path):
    path = tmp_path / "spring.py"
    path.write_text(
        "import sympy as sp\nimport eqmodel as eq\n"
        "model = eq.Model('spring')\n"
        "k, F, x = model.parameter('k', 2.0), model.parameter('F', 3.0), model.variable('x', '')\n"
        "model.equation('balance', sp.Eq(k * x, F))\n"
        "model.claim('hooke', sp.Eq(x, F / k), source='eq. 1')\n"
        "model.claim('inverted', sp.Eq(x, k / F), source='eq. 2')\n"
    )
    brief, whole = run("verify", path).out, run("verify", path, "--whole").out
    assert brief.splitlines()[2] == "2 claims: 1 proved; 1 refuted."
    assert re.search(r"^ +hooke +eq\. 1 +proved$", brief, re.MULTILINE)
    assert "k != 0" in whole and "k != 0" not in brief
    assert "--whole" in brief and "--whole" not in whole
    assert run("verify", path, "hooke", "--whole").status == 0
