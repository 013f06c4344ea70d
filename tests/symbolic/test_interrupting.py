"""Symbolic work ends at the time limit and on Ctrl-C, also inside FLINT, and leaves nothing running."""

import _thread
import gc
import subprocess
import threading

import flint
import pytest

import eqmodel as eq
from eqmodel.symbolic.algebra import polynomials
from eqmodel.symbolic.algebra.time_limit import OutOfTime, limited

x, y, z = flint.fmpq_mpoly_ctx.get(("g", 3), "lex").gens()


def factor_for_long():
    return polynomials.factored(
        (x**3000 + y**2999 * z + 1) * (x**2999 * y + z**3000 + x * y * z + 3) * (x**5040 - y**5040)
    )


@pytest.fixture
def processes(monkeypatch):
    started, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **options: started.append(start(*a, **options)) or started[-1])
    return started


def test_the_time_limit_ends_a_call_into_flint(processes):
    with pytest.raises(OutOfTime):
        limited(0.5, "Factoring", factor_for_long)
    assert [process.poll() is None for process in processes] == [False]


@pytest.mark.parametrize("work", ["flint", "derive"])
def test_ctrl_c_ends_the_work(work, processes):
    model, before = eq.load("tripathi"), threading.enumerate()
    model.parameter("unused", 1.0)
    # Python drops an interrupt that arrives while it frees earlier models.
    gc.collect()
    key = threading.Timer(0.2, _thread.interrupt_main)
    key.start()
    with pytest.raises(KeyboardInterrupt):
        limited(1000, "Factoring", factor_for_long) if work == "flint" else eq.derive(model, "T_foN", time_limit=1000)
    key.join()
    assert threading.enumerate() == before
    assert all(process.poll() is not None for process in processes)


def test_an_outer_limit_is_not_taken_for_an_inner_one():
    def spin():
        while True:
            pass

    with pytest.raises(OutOfTime, match="Outer"):
        limited(0.05, "Outer", lambda: limited(1000, "Inner", spin))


def test_no_alarm_arrives_after_the_work_has_ended():
    finished = 0
    for count in range(0, 200_000, 1000):
        try:
            finished += limited(0.001, "Counting", lambda count=count: all(n >= 0 for n in range(count)))
        except OutOfTime:
            continue
    assert finished


def test_the_interruptible_forms_give_what_flint_gives(monkeypatch, processes):
    monkeypatch.setattr(polynomials, "_MOST_TERM_PRODUCTS", 0)
    monkeypatch.setattr(polynomials, "_MOST_TERMS", 0)
    a, b = x + y / 3 - 1, x * z - 7
    assert polynomials.product(a, b) == a * b
    assert polynomials.cancelled(a * b, a * a) == [a, b, a]
    number, factors = polynomials.factored(-2 * a**2 * b)
    assert sorted(power for _, power in factors) == [1, 2]
    assert number * factors[0][0] ** factors[0][1] * factors[1][0] ** factors[1][1] == -2 * a**2 * b
    assert len(processes) == 2
