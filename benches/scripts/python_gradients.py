"""Time value plus gradient in JAX and CasADi, on the functions of the `gradients` benchmark.

    pip install jax casadi numpy && python benches/scripts/python_gradients.py [SIZE...]

Each time is a multiple of the hand-written Rust loop, which is measured here too, with dualmin. A
second table has JAX's `scan` on the recurrences of the `objectives` benchmark, as multiples of a plain
evaluation in Rust. The size 0 asks for that table alone.
The data are drawn from the same distributions. Compiling is not timed, and Python's call is.
"""

import math
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import casadi
import jax
import jax.numpy as jnp
import numpy as np
from recurrences import RECURRENCES

Array = Any  # A vector of JAX's or of CasADi's.
Function = Callable[[Array, Any], Array]  # The second argument is `jnp` or `Casadi`.

jax.config.update("jax_enable_x64", True)
RANDOM = np.random.default_rng(1)


class Casadi:
    """The few functions used here, under NumPy's names."""

    sum, exp, log1p, matmul = casadi.sum1, casadi.exp, casadi.log1p, casadi.mtimes


def rosenbrock(size: int) -> tuple[Function, int]:
    return lambda x, m: m.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2), size


def logistic(size: int) -> tuple[Function, int]:
    rows, labels = RANDOM.uniform(-1, 1, (size, 10)), RANDOM.choice([-1.0, 1.0], size)
    return lambda w, m: m.sum(m.log1p(m.exp(m.matmul(rows, w) * -labels))) + m.sum(w**2) / 2, 10


def lattice(size: int) -> tuple[Function, int]:
    side = math.isqrt(size)
    force = RANDOM.uniform(0, 0.02, side * side)
    within_row = (np.arange(1, side * side) % side != 0).astype(float)

    def energy(u: Array, m: Any) -> Array:
        bonds = m.sum((u[1:] - u[:-1]) ** 2 * within_row) + m.sum((u[side:] - u[:-side]) ** 2)
        return m.sum(u**4 / 4 - u * force) + bonds / 2

    return energy, side * side


def springs(size: int) -> tuple[Function, int]:
    (i, j), rest = RANDOM.integers(size // 4, size=(2, size)), RANDOM.uniform(-1, 1, size)

    def energy(x: Array, m: Any) -> Array:
        square = (x[i] - x[j] - rest) ** 2
        return m.sum(square * (square + 1)) + m.sum((x - 1) ** 2) / 10

    return energy, size // 4


def budget(size: int) -> tuple[Function, int]:
    costs, shares = 100 ** RANDOM.random(size), RANDOM.random(size)

    def cost(x: Array, m: Any) -> Array:
        square = (m.sum(x * shares) / size) ** 2
        return m.sum((x - 1) ** 2 * costs) + square * (square + 1) * size

    return cost, size


def best_seconds(work: Callable[[], object]) -> float:
    work()
    best, began = math.inf, time.perf_counter()
    while time.perf_counter() - began < 0.3:
        started = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - started)
    return best


def peer_seconds(f: Function, n: int) -> tuple[float, float]:
    point = RANDOM.uniform(-0.5, 0.5, n)
    jitted, on_device = jax.jit(jax.value_and_grad(lambda x: f(x, jnp))), jnp.asarray(point)
    symbol = casadi.MX.sym("x", n)
    value = f(symbol, Casadi)
    graph, converted = casadi.Function("f", [symbol], [value, casadi.gradient(value, symbol)]), casadi.DM(point)
    if not np.allclose(jitted(on_device)[1], graph(converted)[1].full().ravel()):
        raise ValueError("JAX and CasADi disagree")
    return best_seconds(lambda: jax.block_until_ready(jitted(on_device))), best_seconds(lambda: graph(converted))


def rust_seconds(program: str, *arguments: str) -> list[float]:
    manifest = Path(__file__).resolve().parent.parent / "Cargo.toml"
    command = ["cargo", "run", "--quiet", "--release", "--manifest-path", str(manifest), "--bin", program]
    return [float(word) for word in subprocess.check_output([*command, "--", "--measure", *arguments]).split()]


def print_row(words: list[str], seconds: list[float], unit: float) -> None:
    print("|", " | ".join([*words, *(f"{time / unit:.1f}" for time in seconds)]), "|", flush=True)


def jax_seconds(f: Callable[[Array], Array], start: list[float]) -> float:
    jitted, point = jax.jit(jax.value_and_grad(f)), jnp.asarray(start)
    return best_seconds(lambda: jax.block_until_ready(jitted(point)))


def main(sizes: list[int]) -> None:
    print("| problem | size | dualmin | JAX | CasADi |\n|---|--:|--:|--:|--:|")
    for problem in (rosenbrock, logistic, lattice, springs, budget):
        for size in filter(None, sizes):
            by_hand, ours, *_ = rust_seconds("gradients", problem.__name__, str(size))
            print_row([problem.__name__, str(size)], [ours, *peer_seconds(*problem(size))], by_hand)
    print("\n| objective | dualmin | JAX |\n|---|--:|--:|")
    for recurrence in RECURRENCES:
        _, plain, _, ours, *_ = rust_seconds("objectives", recurrence.__name__, "gradients", "1")
        print_row([recurrence.__name__], [ours, jax_seconds(*recurrence())], plain)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [1000, 100_000])
