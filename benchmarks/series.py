"""Building and solving 1000 collectors in series, against 100. The target is a ratio of at most 15."""

import time

import eqmodel as eq


def seconds(count: int) -> float:
    model = eq.load("tripathi")
    # A declaration drops what was compiled, so that building is timed too.
    model.parameter("spare", 0)
    start = time.perf_counter()
    eq.solve(model, {"N": count})
    return time.perf_counter() - start


seconds(2)
few, many = (min(seconds(count) for _ in range(3)) for count in (100, 1000))
print(f"N = 100: {few:.2f} s; N = 1000: {many:.2f} s; ratio {many / few:.1f}")
