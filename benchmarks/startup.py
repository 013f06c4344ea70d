"""How long `eqmodel solve calise` takes, against importing sympy, pint and casadi."""

import statistics
import subprocess
import sys
import time

COMMANDS = {
    "import sympy, pint, casadi": ["-c", "import sympy, pint, casadi"],
    "eqmodel solve calise": ["-m", "eqmodel", "solve", "calise"],
}


def seconds(arguments: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    rounds = [[seconds(arguments) for arguments in COMMANDS.values()] for _ in range(9)]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    for name, median in zip(COMMANDS, medians, strict=True):
        print(f"{name:<30}{median:6.2f} s{median / medians[0]:7.2f} x")
