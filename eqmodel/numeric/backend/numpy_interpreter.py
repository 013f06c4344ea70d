"""Runs the instructions of a scalar CasADi function with numpy, on thousands of points at once."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import casadi as ca
import numpy as np

from eqmodel.numeric.backend.calls import Floats, InputRow, InputRows, Points, RowCaller
from eqmodel.numeric.backend.splines import OnArrays

# Points in one pass: enough to hide Python's overhead, few enough for the registers to stay in cache.
WIDTH = 8192
# A pass may be a little wider, rather than leave a few points for another.
_WIDEST = WIDTH + WIDTH // 4
# Threads contend for the interpreter lock between numpy calls, so only two are used, and only on wide passes.
_THREADS, _NARROWEST_SHARED, _WIDEST_SHARED = 2, 20_000, 36_000
# For fewer points, laying out a tape costs more than calling CasADi at each.
_FEWEST_FOR_TAPE = 200
# In bytes.
_CACHE_LINE = 64
# Exponents are compared to so many decimals, since 0.8 - 1 + 1 need not be 0.8 in floats.
_EXPONENT_DECIMALS = 14

# A register with one value a point, or the one value that all points share.
Operand = np.ndarray | np.floating
Precision = type[np.floating]
# Each numpy function to call, with its operands and then its target.
Program = list[tuple[Callable[..., object], list[Operand]]]


def _if_else_zero(condition: Operand, value: Operand, out: Floats) -> None:
    live = np.count_nonzero(condition)
    if live == condition.size:
        out[...] = value
    elif live:
        out[...] = np.where(condition, value, 0.0)
    else:
        out[...] = 0.0


def _copy(x: Operand, out: Floats) -> None:
    out[...] = x


def _register(width: int, kind: type[np.generic]) -> np.ndarray:
    # Started on a cache line, which numpy does not promise; vector stores are then much quicker.
    room = np.empty(width + _CACHE_LINE, kind)
    start = -room.ctypes.data % _CACHE_LINE // room.itemsize
    return room[start : start + width]


def _erf(x: Operand, out: Floats) -> None:
    from scipy.special import erf

    erf(x, out)


_NUMPY_NAMES = (
    "ADD:add SUB:subtract MUL:multiply DIV:divide NEG:negative EXP:exp LOG:log POW:power CONSTPOW:power SQRT:sqrt "
    "SQ:square SIN:sin COS:cos TAN:tan ASIN:arcsin ACOS:arccos ATAN:arctan LT:less LE:less_equal EQ:equal "
    "NE:not_equal NOT:logical_not AND:logical_and OR:logical_or FLOOR:floor CEIL:ceil FABS:absolute SIGN:sign "
    "COPYSIGN:copysign FMIN:fmin FMAX:fmax INV:reciprocal SINH:sinh COSH:cosh TANH:tanh ASINH:arcsinh "
    "ACOSH:arccosh ATANH:arctanh ATAN2:arctan2 LOG1P:log1p EXPM1:expm1 HYPOT:hypot"
)
_OPERATIONS: dict[int, Callable[..., object]] = {
    **{getattr(ca, "OP_" + op): getattr(np, name) for op, name in (pair.split(":") for pair in _NUMPY_NAMES.split())},
    ca.OP_IF_ELSE_ZERO: _if_else_zero,
    ca.OP_ERF: _erf,
    ca.OP_ASSIGN: _copy,
}
# These operations give truth values, which are kept as booleans until arithmetic needs them.
_LOGIC = (ca.OP_NOT, ca.OP_AND, ca.OP_OR)
_TESTS = (ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE, *_LOGIC)

# An instruction: its operation, the values it reads, and the value it makes.
Operation = int | OnArrays
Step = tuple[Operation, tuple[int, ...], int]


def _function(operation: Operation) -> Callable[..., object]:
    return _OPERATIONS[operation] if isinstance(operation, int) else operation


class Tape:
    """A CasADi function's instructions in static single assignment form, so that they can be reordered.

    Common subexpressions are merged by value numbering. A tape can be pickled.
    """

    def __init__(self, function: ca.Function) -> None:
        self.constants: dict[int, float] = {}
        self.inputs: dict[int, tuple[int, int]] = {}
        self.outputs: list[list[int]] = [[0] * function.nnz_out(k) for k in range(function.n_out())]
        self.steps: list[Step] = []
        self.truths: set[int] = set()
        self._made: dict[tuple[Operation | str, ...], int] = {}
        self._powers: dict[tuple[int, float], int] = {}
        self._last: dict[tuple[int, Precision], tuple[tuple[int, ...], Runner]] = {}
        held: dict[int, int] = {}
        results = None
        for number in range(function.n_instructions()):
            operation = function.instruction_id(number)
            reads, writes = function.instruction_input(number), function.instruction_output(number)
            if operation == ca.OP_OUTPUT:
                self.outputs[writes[0]][writes[1]] = self._number(held[reads[0]])
            elif operation == ca.OP_CONST:
                held[writes[0]] = self._constant(function.instruction_constant(number))
            elif operation == ca.OP_CALL:
                results = results or function.instructions_sx().nonzeros()
                call, argument = results[number].which_function(), self._number(held[reads[0]])
                for output, register in enumerate(writes):
                    if register >= 0:
                        held[register] = self._step(OnArrays.of(call, output), argument)
            elif operation == ca.OP_INPUT:
                held[writes[0]] = value = self._made.setdefault((operation, *reads), len(self._made))
                self.inputs[value] = (reads[0], reads[1])
            else:
                held[writes[0]] = self._translate(operation, [held[register] for register in reads])

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_last": {}}

    def runner(self, arguments: Sequence[InputRows], width: int, thread: int, kind: Precision = np.float64) -> Runner:
        """Return a runner for these arguments.

        Allocating registers is slow, so the last runner is reused if it fits.
        """
        shape = (width, *(np.ndim(row) for rows in arguments[1:] for row in rows))
        last = self._last.get((thread, kind))
        if last is None or last[0] != shape or not last[1].reload(arguments):
            last = self._last[thread, kind] = shape, Runner(self, arguments, width, kind)
        return last[1]

    def _constant(self, number: float) -> int:
        value = self._made.setdefault((ca.OP_CONST, repr(number)), len(self._made))
        self.constants[value] = number
        return value

    def _step(self, operation: Operation, *reads: int) -> int:
        if (key := (operation, *reads)) not in self._made:
            self._made[key] = len(self._made)
            self.steps.append((operation, reads, self._made[key]))
            if operation in _TESTS:
                self.truths.add(self._made[key])
        return self._made[key]

    def _number(self, value: int) -> int:
        return self._step(ca.OP_ASSIGN, value) if value in self.truths else value

    def _translate(self, operation: int, reads: list[int]) -> int:
        if operation in _LOGIC:
            return self._step(operation, *reads)
        if operation == ca.OP_IF_ELSE_ZERO:
            return self._step(operation, reads[0], self._number(reads[1]))
        reads = [self._number(read) for read in reads]
        if operation == ca.OP_TWICE:
            return self._step(ca.OP_ADD, *reads, *reads)
        if operation in (ca.OP_POW, ca.OP_CONSTPOW) and self.constants.get(reads[1], 0) % 1 > 0:
            return self._power(reads[0], self.constants[reads[1]])
        return self._step(operation, *reads)

    def _power(self, base: int, exponent: float) -> int:
        """Compute a fractional power by exp and log, since numpy's power costs as much as forty products.

        The power in a derivative follows from that in the value by one division.
        """
        if exponent < 0 and (higher := self._powers.get((base, round(exponent + 1, _EXPONENT_DECIMALS)))) is not None:
            found = self._step(ca.OP_DIV, higher, base)
        else:
            found = self._step(ca.OP_EXP, self._step(ca.OP_MUL, self._constant(exponent), self._step(ca.OP_LOG, base)))
        return self._powers.setdefault((base, round(exponent, _EXPONENT_DECIMALS)), found)


class Runner:
    """A tape laid out on registers. An argument is a list of rows, each one float or one value a point.

    What depends on floats alone is computed by `reload`. What does not depend on the first argument is computed by
    `prepare`, and the rest by `run`, which an iteration on the first argument can repeat.
    """

    def __init__(self, tape: Tape, arguments: Sequence[InputRows], width: int, kind: Precision) -> None:
        self._kind = kind
        self._values: dict[int, Operand] = {value: kind(number) for value, number in tape.constants.items()}
        self._loads: list[list[tuple[Floats, int, int]]] = [[], []]
        self._floats: list[tuple[np.ndarray, int, int]] = []
        self._on_floats: Program = []
        # Each condition on floats alone, and whether the branch behind it was laid out.
        self._branches: list[tuple[Operand, bool]] = []
        stage: dict[int, int] = {}
        for value, (argument, row) in tape.inputs.items():
            if argument and np.ndim(arguments[argument][row]) == 0:
                self._values[value] = held = np.array(arguments[argument][row], dtype=kind)
                self._floats.append((held, argument, row))
            else:
                stage[value] = int(argument == 0)
                self._values[value] = register = _register(width, kind)
                self._loads[stage[value]].append((register, argument, row))
        stages: list[list[Step]] = [[], []]
        with np.errstate(all="ignore"):
            for step in tape.steps:
                self._place(step, stage, stages)
        self._outputs, self._truths = tape.outputs, tape.truths
        self._programs = self._allocate(stages, stage, width)

    def _place(self, step: Step, stage: dict[int, int], stages: list[list[Step]]) -> None:
        operation, reads, value = step
        is_constant_branch = operation == ca.OP_IF_ELSE_ZERO and reads[0] not in stage and reads[1] in stage
        if is_constant_branch:
            self._branches.append((self._values[reads[0]], bool(self._values[reads[0]])))
        if is_constant_branch and not self._values[reads[0]]:
            self._values[value] = self._kind(0)
        elif stage.keys().isdisjoint(reads):
            self._values[value] = np.empty((), self._kind)
            self._on_floats.append((_function(operation), [self._values[each] for each in (*reads, value)]))
            _function(operation)(*self._on_floats[-1][1])
        else:
            stage[value] = max(stage.get(read, 0) for read in reads)
            stages[stage[value]].append(step)

    def _allocate(self, stages: list[list[Step]], stage: dict[int, int], width: int) -> list[Program]:
        kept = {value for output in self._outputs for value in output}
        needed = set(kept)
        for steps in reversed(stages):
            for _, reads, value in reversed(steps):
                if value in needed:
                    needed.update(reads)
            steps[:] = [step for step in steps if step[2] in needed]
        kept |= {read for _, reads, _ in stages[1] for read in reads if stage.get(read) == 0} | self._values.keys()
        programs: list[Program] = []
        spare: list[list[Operand]] = [[], []]
        for steps in stages:
            last_read = {read: value for _, reads, value in steps for read in reads}
            programs.append([])
            for operation, reads, value in steps:
                for read in set(reads):
                    if last_read[read] == value and read not in kept:
                        spare[read in self._truths].append(self._values[read])
                is_truth = value in self._truths
                free = spare[is_truth]
                # `run` reuses the spare registers, so what it must find intact gets a new one.
                kind = np.bool_ if is_truth else self._kind
                self._values[value] = free.pop() if free and value not in kept else _register(width, kind)
                programs[-1].append((_function(operation), [self._values[v] for v in (*reads, value)]))
        return programs

    def reload(self, arguments: Sequence[InputRows]) -> bool:
        """Load new scalar arguments. Returns False if they change a branch, which needs a new runner."""
        for held, argument, row in self._floats:
            held[...] = arguments[argument][row]
        with np.errstate(all="ignore"):
            for operation, operands in self._on_floats:
                operation(*operands)
        return all(bool(condition) == was_live for condition, was_live in self._branches)

    def prepare(self, *arguments: InputRows) -> None:
        """Load all arguments but the first, and compute what depends only on them."""
        self._execute(0, [(), *arguments])

    def run(self, first: InputRows) -> list[list[Operand]]:
        """Return the rows of each output. They are overwritten by the next run."""
        self._execute(1, [first])
        return [[self._values[value] for value in output] for output in self._outputs]

    def _execute(self, stage: int, arguments: Sequence[InputRows]) -> None:
        for register, argument, row in self._loads[stage]:
            register[...] = arguments[argument][row]
        with np.errstate(all="ignore"):
            for operation, operands in self._programs[stage]:
                operation(*operands)


class Mapped:
    """Evaluates a function at many points, using a tape where that is faster."""

    def __init__(self, function: ca.Function) -> None:
        self.function = function
        self._tape: Tape | None = None
        self._in_rows = RowCaller(function)

    def __call__(self, *arguments: InputRows, count: int) -> list[Floats]:
        """Return an array of shape (nonzeros, points) for each output."""
        function = self.function
        if count < _FEWEST_FOR_TAPE or not function.is_a("SXFunction"):
            return [found.T for found in self._in_rows(*(by_point(argument, count) for argument in arguments))]
        results = [np.empty((function.nnz_out(k), count)) for k in range(function.n_out())]
        tape = self._tape = self._tape or Tape(function)

        def evaluate(parts: list[slice], width: int, thread: int) -> None:
            runner = tape.runner(arguments, width, thread)
            for part in parts:
                first, *rest = [window(argument, part) for argument in arguments]
                runner.prepare(*rest)
                for result, rows in zip(results, runner.run(first), strict=True):
                    for index, row in enumerate(rows):
                        result[index, part] = row

        in_passes(count, evaluate)
        return results


def in_passes(count: int, work: Callable[[list[slice], int, int], None]) -> None:
    """Split the points into passes, and call `work(passes, width, thread)` once in each thread."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if cores < _THREADS or count < _THREADS * _NARROWEST_SHARED:
        work(*_passes(0, count, _WIDEST), 0)
        return

    def run_thread(thread: int) -> None:
        with np.errstate(all="ignore"):
            work(*_passes(thread * count // _THREADS, (thread + 1) * count // _THREADS, _WIDEST_SHARED), thread)

    with ThreadPoolExecutor(_THREADS) as pool:
        list(pool.map(run_thread, range(_THREADS)))


def _passes(start: int, stop: int, widest: int) -> tuple[list[slice], int]:
    """Return the fewest equal slices that cover these points, and their width. The last two may overlap."""
    count = -(-(stop - start) // widest)
    width = -(-(stop - start) // count)
    return [slice(min(first, stop - width), min(first + width, stop)) for first in range(start, stop, width)], width


def window(rows: InputRows, points: Points | int | np.integer) -> list[InputRow]:
    return [row[points] if np.ndim(row) else row for row in rows]  # type: ignore[index]


def by_point(rows: InputRows, count: int) -> Floats:
    """Stack scalars and arrays into one matrix, with one row for each point."""
    if isinstance(rows, np.ndarray) and rows.ndim == 2:
        return np.ascontiguousarray(rows.T)
    matrix = np.empty((count, len(rows)))
    for index, row in enumerate(rows):
        matrix[:, index] = row
    return matrix
