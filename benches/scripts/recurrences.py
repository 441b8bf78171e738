"""The recurrences of the `objectives` benchmark in JAX, each as a `scan`, with data of the same size."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax.lax import scan

Array = jax.Array
State = tuple[Array, ...]
Case = tuple[Callable[[Array], Array], list[float]]  # The objective and its start.

RANDOM = np.random.default_rng(2)


def runge_kutta(y: State, h: float, change: Callable[[Array, Array], State]) -> State:
    def ahead(slope: State, time: float) -> State:
        return y[0] + slope[0] * time, y[1] + slope[1] * time

    k1 = change(*y)
    k2 = change(*ahead(k1, h / 2))
    k3 = change(*ahead(k2, h / 2))
    k4 = change(*ahead(k3, h))
    return ahead(tuple(a + 2 * (b + c) + d for a, b, c, d in zip(k1, k2, k3, k4)), h / 6)


def rates() -> Case:
    counts = RANDOM.uniform(1, 5, (2, 100))

    def misfit(p: Array) -> Array:
        def step(y: State, _: None) -> tuple[State, State]:
            y = runge_kutta(y, 0.01, lambda u, v: (u * (p[0] - p[1] * v), v * (p[2] * u - p[3])))
            return y, y

        path = jnp.stack(scan(step, (p[4], p[5]), length=1000)[1])
        return jnp.sum((path[:, 9::10] - counts) ** 2)

    return misfit, [1.0, 0.35, 0.12, 0.45, 4.5, 2.2]


def shooting() -> Case:
    def step(y: State, u: Array) -> tuple[State, Array]:
        y = runge_kutta(y, 0.05, lambda v, x: (v - x * x * v - x + u, v))
        return y, 0.05 * (y[0] ** 2 + y[1] ** 2 + u**2)

    return lambda controls: scan(step, (jnp.asarray(0.0), jnp.asarray(1.0)), controls)[1].sum(), [0.0] * 200


def recurrent() -> Case:
    series = np.sin(0.3 * np.arange(300)) + 0.1 * RANDOM.normal(size=300)

    def loss(w: Array) -> Array:
        units = w[:24].reshape(4, 6)

        def step(state: Array, seen: Array) -> tuple[Array, Array]:
            state = jnp.tanh(units[:, :4] @ state + units[:, 4] * seen + units[:, 5])
            return state, state

        return jnp.sum((scan(step, jnp.zeros(4), series[:-1])[1] @ w[24:] - series[1:]) ** 2) + w @ w

    return loss, list(0.3 * RANDOM.normal(size=28))


def garch() -> Case:
    gains = RANDOM.normal(size=2000)

    def likelihood(p: Array) -> Array:
        (omega, alpha, beta), squares = jnp.exp(p[1:]), (gains - p[0]) ** 2
        variances = scan(lambda h, square: (omega + alpha * square + beta * h, h), jnp.asarray(1.0), squares)[1]
        return jnp.sum(jnp.log(variances) + squares / variances) / 2

    return likelihood, [0.0, -1.5, -2.3, -0.5]


def kalman() -> Case:
    series = np.cumsum(RANDOM.normal(size=1000))

    def likelihood(p: Array) -> Array:
        level_noise, slope_noise, seen_noise = jnp.exp(p)

        def step(state: State, y: Array) -> tuple[State, State]:
            level, slope, a, b, c = state
            level, a, b, c = level + slope, a + 2 * b + c + level_noise, b + c, c + slope_noise
            surprise, variance = y - level, a + seen_noise
            g, k = a / variance, b / variance
            return (level + g * surprise, slope + k * surprise, a - g * a, b - g * b, c - k * b), (surprise, variance)

        surprises, variances = scan(step, tuple(jnp.asarray([0.0, 0.0, 10.0, 0.0, 10.0])), series)[1]
        return jnp.sum(jnp.log(variances) + surprises**2 / variances) / 2

    return likelihood, [0.0, -2.0, 0.0]


def markov() -> Case:
    series = 2 * RANDOM.integers(3, size=500) + 0.6 * RANDOM.normal(size=500)

    def likelihood(p: Array) -> Array:
        odds = jnp.stack([jnp.roll(jnp.exp(jnp.append(0.0, p[6 + 2 * i : 8 + 2 * i])), i) for i in range(3)])
        transitions, precisions = odds / odds.sum(axis=1, keepdims=True), jnp.exp(-p[3:6])
        densities = jnp.exp(-(((series[:, None] - p[:3]) * precisions) ** 2) / 2) * precisions

        def step(belief: Array, density: Array) -> tuple[Array, Array]:
            belief = belief @ transitions * density
            return belief / belief.sum(), belief.sum()

        return -jnp.log(scan(step, jnp.full(3, 1 / 3), densities)[1]).sum()

    return likelihood, [-0.5, 1.5, 4.5, 0.0, 0.0, 0.0] + [-2.0] * 6


RECURRENCES = (rates, shooting, recurrent, garch, kalman, markov)
