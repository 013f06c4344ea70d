import json
import re
import subprocess
import sys

import pytest

ROD = """
import sympy as sp
import eqmodel as eq
print("loading")
model = eq.Model("rod")
L = model.parameter("L", "2 m")
x = model.variable("x", "m")
model.equation("half", sp.Eq(2 * x, L))
"""


def test_list(run):
    assert re.search(r"calise +Parabolic trough", run("list").out)


def test_solve_prints_a_table(run):
    ran = run("solve", "calise", "--set", "T_in=70 degC")
    assert (ran.status, ran.err) == (0, "")
    assert re.search(r"T_out +79\.[34]\d* +degC +outlet temperature", ran.out)
    assert "Warning:" in ran.out


def test_json_is_strict_and_undefined_is_null(run):
    ran = run("solve", "calise", "--set", "I_b=0 W/m^2", "--json")
    assert ran.values["eta_th"] is None
    assert list(json.loads(ran.out)) == ["values", "warnings"]
    assert json.loads(ran.out)["values"]["T_in"] == {"value": 70, "unit": "degC"}


def test_optimize_is_quiet_and_shows_start_multipliers_and_agreement(run):
    arguments = [
        "optimize",
        "calise",
        "--maximize",
        "eta_el",
        "--vary",
        "L_ap=0.6..4 m",
        "--subject-to",
        "T_PVT <= 90 degC",
    ]
    ran = run(*arguments)
    assert re.search(r"start +optimum(?s:.*)T_PVT <= 90 degC +[\d.e-]+ +1/K(?s:.*)All 5 starts agreed", ran.out)
    assert run(*arguments, "--json").values["T_PVT"] == pytest.approx(90)


def test_a_users_file(run, tmp_path):
    (tmp_path / "rod.py").write_text(ROD)
    assert run("solve", tmp_path / "rod.py", "--set", "L=3 m", "--json").values["x"] == 1.5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ROD.replace('"x", "m"', '"x", "s"'), r"line 8: Equation half"),
        (ROD + "y = undefined", "line 9: NameError"),
        (ROD + "def (", "line 9: SyntaxError"),
        (ROD + "y = max(x, L)", "sp.Max"),
        ("x = 1", "called model"),
    ],
)
def test_errors_in_a_users_file(run, tmp_path, content, message):
    (tmp_path / "rod.py").write_text(content)
    ran = run("solve", tmp_path / "rod.py")
    assert (ran.status, ran.out) == (2, "")
    assert re.search(message, ran.err)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["solve", "calise", "--set", "T_in=70"], 2, "T_in=70 degC"),
        (["solve", "calise", "--set", "T_in=70 m"], 2, "degC"),
        (["solve", "calise", "--set", "T_inn=70 degC"], 2, "Did you mean T_in"),
        (["solve", "calise", "--set", "T_in=nan degC"], 2, "finite"),
        (["solve", "calise", "--set", "m_f=-1 kg/s"], 2, "at least 0"),
        (["solve", "calise", "--set", "T_in"], 2, "Write it like"),
        (["solve", "calise", "--set", "T_out=90 degC"], 2, "Over-determined"),
        (["solve", "calice"], 2, "Did you mean calise"),
        (["solve", "absent.py"], 2, "no model file"),
        (["solve", "calise", "--set", "T_out=10 degC", "--free", "m_f"], 1, "was not solved"),
        (["optimize", "calise", "--maximize", "eta_el", "--vary", "L_ap=1 m"], 2, "range"),
    ],
)
def test_bad_input_gets_one_message(run, arguments, status, message):
    ran = run(*arguments)
    assert (ran.status, ran.out) == (status, "")
    assert message in ran.err
    assert ran.err.count("Error:") == 1


def python(*arguments, folder):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True, check=True)


def test_help_imports_no_numerical_library(tmp_path):
    ran = python("-X", "importtime", "-m", "eqmodel", "--help", folder=tmp_path)
    assert "optimize" in ran.stdout
    assert not re.search(r"\| +(numpy|sympy|casadi|pint|scipy|pandas|matplotlib)$", ran.stderr, re.MULTILINE)


def test_a_users_own_equations_file_hides_nothing_and_stays_theirs(tmp_path):
    (tmp_path / "equations.py").write_text("MINE = 1")
    assert "T_out" in python("-m", "eqmodel", "solve", "calise", folder=tmp_path).stdout
    for order in ("import equations; eqmodel.load('calise')", "eqmodel.load('calise'); import equations"):
        assert python("-c", f"import eqmodel; {order}; print(equations.MINE)", folder=tmp_path).stdout == "1\n"
