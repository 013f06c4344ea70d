"""A saved proof is checked by sympy alone, and fails once its claim, its model or its certificate is altered."""

import runpy
import subprocess
import sys

import pytest
import sympy as sp
from analysis.algebra.textbook_results import RESULTS

import eqmodel as eq

# A module that is None in sys.modules cannot be imported.
ALONE = (
    "import runpy, sys; sys.modules.update(dict.fromkeys(['eqmodel', 'flint', 'gmpy2', 'numpy', 'scipy', 'pint']));"
    "runpy.run_path(sys.argv[1], run_name='__main__')"
)


def run_alone(path):
    command = [sys.executable, "-I", "-O", "-c", ALONE, str(path)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)


def altered(path, start, old, new):
    """A copy with one change, in the first line that begins with `start`."""
    lines = path.read_text(encoding="utf-8").splitlines()
    row = next(k for k, line in enumerate(lines) if line.strip().startswith(start))
    assert old in lines[row]
    lines[row] = lines[row].replace(old, new, 1)
    copy = path.with_name("altered.py")
    copy.write_text("\n".join(lines), encoding="utf-8")
    return copy


def assert_fails(path, message):
    with pytest.raises(SystemExit, match=f"NOT PROVED: .*{message}"):
        runpy.run_path(str(path), run_name="__main__")


def saved(folder, model, claim, **options):
    eq.save(eq.verify(model, claim, **options), folder / "proof.py")
    return folder / "proof.py"


def textbook(folder, name):
    problem = RESULTS[name]()
    return saved(folder, problem.model, problem.claim, assume=problem.assume or None, initial=problem.initial or None)


def spring():
    model = eq.Model("spring")
    k, F = model.parameter("k", "200 N/m"), model.parameter("F", "10 N")
    model.equation("balance", lhs=k * model.variable("x", "m"), rhs=F)
    model.claim("extension", sp.Eq(model["x"], F / k))
    return model


@pytest.fixture(scope="module")
def eq7(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("eq7"), eq.load("tripathi"), "eq7")


def test_tripathis_equation_7_is_proved_by_sympy_alone(eq7):
    done = run_alone(eq7)
    assert (done.returncode, done.stderr) == (0, "")
    assert "PROVED: the claim follows" in done.stdout
    script = eq7.read_text(encoding="utf-8")
    assert "Assumptions: beta_0 = 0" in script
    assert "equation('series', T_in(i + 1), T_fo(i))" in script
    assert "P_el" not in script
    assert not any(word in script for word in ("solve(", "integrate(", "simplify(", "evalf("))


def test_an_altered_claim_gives_a_message_and_an_exit_status(eq7):
    done = run_alone(altered(eq7, "claim(", "T_fi + ", "T_fi - "))
    assert (done.returncode, done.stderr) == (1, "NOT PROVED: the claim does not reduce to zero.\n")
    assert "PROVED" not in done.stdout


@pytest.mark.parametrize(
    ("start", "old", "new", "message"),
    [
        ("claim(", "AFRUL_1*T_a", "2*AFRUL_1*T_a", "the claim"),
        ("claim(", ", assume={beta_0: 0}", "", "another claim"),
        ("equation('plate'", "S_p +", "S_p -", "equation 'plate'"),
        ("equation('series'", "T_fo(i)", "T_fom(i)", "the induction step"),
        ("coefficient(K_p", "of=T_fo(i)", "of=T_fom(i)", "the formula of K_p"),
        ("let(g_1,", "+ U_tpa", "- U_tpa", "equation 'cell'"),
        ("ode(x", "exp(a_1*x)", "exp(-a_1*x)", "the differential equation of T_f"),
    ],
)
def test_equation_7_fails_when_altered(eq7, start, old, new, message):
    assert_fails(altered(eq7, start, old, new), message)


@pytest.mark.parametrize(
    ("name", "start", "old", "new", "message"),
    [
        ("fin_adiabatic_tip", "claim(", "cosh(L*m)", "sinh(L*m)", "the claim"),
        ("rl_sinusoid", "claim(", "- atan", "+ atan", "the claim"),
        ("matched_load", "claim(", "the_change_in_R_L: 0", "the_change_in_R_L: R", "the claim"),
        ("available_power", "claim(", "=', ", "=', -V_s + ", "the sign of the claim"),
        ("variable_conductivity", "claim(", "T_1 - T_2", "T_1 + T_2", "the claim"),
        ("venturi_flow", "only_root(", ", above=0", "", "monotonic"),
        ("second_order_kinetics", "ode(", "1/C_0", "2/C_0", "the initial value of C"),
        ("laplace_plate", "maximum_principle(", "sinh(sp.pi*H/W)", "sinh(H/W)", "equation 'top'"),
    ],
)
def test_each_kind_of_step_can_fail(tmp_path, name, start, old, new, message):
    assert_fails(altered(textbook(tmp_path, name), start, old, new), message)


@pytest.mark.parametrize(
    ("lhs", "rhs", "holds"),
    [
        ("sqrt(k**2*(k - F)**2)", "k*(k - F)", False),
        ("log(k**2)", "log(k)", False),
        ("sqrt(k*F)*sqrt(k/F)", "k", False),
        ("log(k*F) + log(k/F)", "log(k**2)", True),
        ("sqrt(k**2 - F**2)", "sqrt(k - F)*sqrt(k + F)", True),
        ("exp(k/(k + F))*exp(F/(k + F))", "sp.E", True),
        ("(1 + exp(k/2))**2", "1 + 2*exp(k/2) + exp(k)", True),
        ("exp(k)", "exp(k + Rational(1, 10**40))", False),
    ],
)
def test_the_arithmetic_uses_only_true_identities(tmp_path, lhs, rhs, holds):
    path = altered(saved(tmp_path, spring(), "extension"), "claim(", "x, '=', F/k", f"{lhs}, '=', {rhs}")
    functions = {name: getattr(sp, name) for name in ("sqrt", "log", "exp", "Rational")}
    try:
        runpy.run_path(str(path), functions, run_name="__main__")
    except SystemExit:
        assert not holds
    else:
        assert holds


def test_a_solution_must_be_shown_to_be_the_only_one(tmp_path):
    """The formula is right, but is offered as the general solution."""
    path = altered(textbook(tmp_path, "lumped_cooling"), "ode(", "C_1*exp", "T_i*exp")
    assert_fails(altered(path, "isolate('the initial", "isolate", "# isolate"), "must not be zero")


def test_the_command_writes_the_script(tmp_path):
    command = [sys.executable, "-m", "eqmodel", "verify", "tripathi", "PF_1", "-o", str(tmp_path / "proof.py")]
    subprocess.run(command, capture_output=True, check=True)
    assert_fails(altered(tmp_path / "proof.py", "claim(", "U_tcp/", "U_tca/"), "the claim")


def test_any_names_and_texts_are_safe(tmp_path):
    model = eq.Model("names")
    names = ["lambda", "I", "E", "S", "N", "pi", "exp", "sp", "claim", "isolate", "lambda_", "µ", "μ", "f0"]
    total = sum(k * model.parameter(name, 1.0, 'a "quote"\nand a line') for k, name in enumerate(names, 1))
    y = model.variable("y", "")
    model.equation('it\'s """odd"""\n\\N', lhs=y * sp.pi, rhs=total * sp.E)
    model.claim('"""\nimport eqmodel\\', sp.Eq(y, total * sp.E / sp.pi))
    path = saved(tmp_path, model, next(iter(model.claims)))
    assert run_alone(path).returncode == 0
    assert_fails(altered(path, "claim(", "sp.pi", "pi"), "the claim")


def test_the_symbols_of_a_part_are_renamed(tmp_path):
    model = eq.Model("pair")
    model.part("a", spring())
    script = saved(tmp_path, model, "a.x = a.F/a.k").read_text(encoding="utf-8")
    assert "claim(a_x, '=', a_F/a_k)" in script
    assert "# a_x is 'a.x'." in script


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (lambda: eq.verify(spring(), "x = 2*F/k"), "the claim is refuted"),
        (lambda: eq.verify(spring()), "the proof of one claim"),
        (spring, "not a Model"),
    ],
)
def test_only_a_proved_claim_is_written(tmp_path, result, message):
    path = tmp_path / "proof.py"
    path.write_text("kept")
    with pytest.raises(eq.ModelError, match=message):
        eq.save(result(), path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["kept"]


@pytest.mark.parametrize(
    ("name", "message"),
    [("entropy_of_equilibration", "the sign of the claim"), ("controlled_collector", "it goes by cases")],
)
def test_a_proof_that_the_script_cannot_check_is_refused(tmp_path, name, message):
    with pytest.raises(eq.ModelError, match=f"cannot check the proof with sympy alone: .*{message}"):
        textbook(tmp_path, name)
    assert not list(tmp_path.iterdir())
