"""Solves a problem of `src/bin/constrained` with IPOPT: ipopt.py NAME SIZE.

Prints the seconds of the solve alone, the iterations and the value. Options are the defaults.
"""

import math
import sys
import time

import casadi as ca
import numpy as np

# What `nlpsol` takes, and what its solver is called with.
Problem = tuple[dict[str, ca.MX], dict[str, np.ndarray | float]]


def noise(count: int, draw: int) -> np.ndarray:
    golden = np.uint64(0x9E3779B97F4A7C15)
    bits = (np.arange(count, dtype=np.uint64) + np.uint64(1 + (draw << 32))) * golden
    for _ in range(2):
        bits = (bits ^ (bits >> np.uint64(29))) * golden
    return (bits >> np.uint64(11)) / 2.0**53


def control(size: int) -> Problem:
    instants = size // 3
    step = 10 / (instants - 1)
    x = ca.MX.sym("x", 3 * instants)
    q, v, u = (x[k::3] for k in range(3))
    motion = ((q, v), (v, (1 - q * q) * v - q + u))
    defects = [state[1:] - state[:-1] - (rate[1:] + rate[:-1]) * (step / 2) for state, rate in motion]
    low, high = np.tile([-np.inf, -0.25, -1], instants), np.tile([np.inf, np.inf, 1], instants)
    low[:2] = high[:2] = [1, 0]
    problem = {"x": x, "f": ca.sumsqr(x) * step, "g": ca.vertcat(*defects)}
    return problem, {"x0": 0, "lbx": low, "ubx": high, "lbg": 0, "ubg": 0}


def chain(size: int) -> Problem:
    points = size // 2
    step = 1 / (points - 1)
    x = ca.MX.sym("x", 2 * points)
    height, slope = x[0::2], x[1::2]
    weights = np.full(points, step)
    weights[[0, -1]] /= 2
    links = ca.sqrt(slope * slope + 1) * ca.DM(weights)
    defects = height[1:] - height[:-1] - (slope[1:] + slope[:-1]) * (step / 2)
    low, high = np.full(2 * points, -np.inf), np.full(2 * points, np.inf)
    low[[0, -2]] = high[[0, -2]] = [1, 3]
    t = np.arange(points) * step
    start = np.column_stack([8 * t * (t / 2 - 0.25) + 1, 8 * (t - 0.25)]).ravel()
    problem = {"x": x, "f": ca.dot(height, links), "g": ca.vertcat(defects, ca.sum1(links) - 4)}
    return problem, {"x0": start, "lbx": low, "ubx": high, "lbg": 0, "ubg": 0}


def obstacle(size: int) -> Problem:
    side = math.isqrt(size)
    step = 1 / (side + 1)
    x = ca.MX.sym("x", side * side)
    grid = ca.reshape(x, side, side)
    inner = [grid[1:, :] - grid[:-1, :], grid[:, 1:] - grid[:, :-1]]
    edges = [grid[0, :], grid[-1, :], grid[:, 0], grid[:, -1]]
    u, v = (np.array(np.divmod(np.arange(side * side), side)) + 1) * step
    problem = {"x": x, "f": 0.5 * sum(map(ca.sumsqr, inner + edges)), "g": ca.sum1(x) * step**2}
    return problem, {"x0": 0.5, "lbx": 0.3 - 4 * ((u - 0.4) ** 2 + (v - 0.5) ** 2), "lbg": 0.07, "ubg": 0.07}


def portfolio(size: int) -> Problem:
    x = ca.MX.sym("x", size)
    own = ca.dot(x * x, ca.DM(0.1 + noise(size, 0))) - ca.dot(x, ca.DM(4 * noise(size, 1)))
    shared = 0.2 * ca.sumsqr(x[:-2] + 0.6 * x[1:-1] + 0.3 * x[2:])
    problem = {"x": x, "f": own + shared, "g": ca.sum1(x)}
    return problem, {"x0": 0.25, "lbx": 0, "ubx": 1, "lbg": size / 4, "ubg": size / 4}


def lasso(size: int) -> Problem:
    """IPOPT needs a smooth problem, so each variable is split into two that are not negative."""
    parts = ca.MX.sym("parts", 2 * size)
    x = parts[:size] - parts[size:]
    columns = [(np.arange(size) + 5 * k + (5 * noise(size, k)).astype(int)) % size for k in range(4)]
    fitted = sum(x[column.tolist()] * ca.DM(2 * noise(size, 4 + k) - 1) for k, column in enumerate(columns))
    misfit = ca.sumsqr(fitted - ca.DM(4 * noise(size, 8) - 2))
    return {"x": parts, "f": 0.5 * misfit + 0.8 * ca.sum1(parts)}, {"x0": 0, "lbx": 0}


def main(name: str, size: str) -> None:
    problem, arguments = {f.__name__: f for f in (control, chain, obstacle, portfolio, lasso)}[name](int(size))
    options = {"print_time": False, "error_on_fail": True, "ipopt": {"print_level": 0, "sb": "yes"}}
    solver = ca.nlpsol("solver", "ipopt", problem, options)
    started = time.perf_counter()
    answer = solver(**arguments)
    print(time.perf_counter() - started, solver.stats()["iter_count"], float(answer["f"]))


if __name__ == "__main__":
    main(*sys.argv[1:])
