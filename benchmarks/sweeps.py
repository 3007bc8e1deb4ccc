"""Model 3's endemic state and its stability over a grid: symtb beside SciPy in a loop and NumPy by hand."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import fsolve

from symtb.catalog import find
from symtb.numeric.sweep import sweep

A, B, S, V = 0.305, 0.105, 0.02, 3.0
BLOCK = 8192
LOOP_POINTS = 2000


def grid(rows: int) -> tuple[Any, Any]:
    return np.linspace(0.01, 0.99, 1000), np.linspace(0.01, 0.99, rows)[:, None]


def by_hand(alphas: Any, betas: Any) -> tuple[Any, Any, Any, Any]:
    """The largest root of the cubic by cosines, then the signs of Routh and Hurwitz, in blocks."""
    shape = np.broadcast_shapes(alphas.shape, betas.shape)
    alphas, betas = (np.broadcast_to(x, shape).ravel() for x in (alphas, betas))
    H, M, Y = np.empty((3, alphas.size))
    stable = np.empty(alphas.size, bool)
    for start in range(0, alphas.size, BLOCK):
        part = slice(start, start + BLOCK)
        alpha, beta = alphas[part], betas[part]
        ratio = alpha * S / beta
        c2 = alpha + (2 * B + V - A) - ratio  # of the monic cubic in u = s*H
        c1 = alpha * V - (A - B) * (alpha + (B + V)) - ratio * (alpha + (2 * B + V))
        c0 = ratio * (A * V / 2 - (alpha + B) * (V + B))
        shift = c2 / 3
        p = shift * shift - c1 / 3
        radius = np.sqrt(p)
        cosine = (shift * (c1 / 2 - shift * shift) - c0 / 2) / (p * radius)
        u = 2 * radius * np.cos(np.arccos(cosine) / 3) - shift
        H[part] = h = u / S
        Y[part] = y = h * ((A - B) - u) / alpha
        loss = alpha + B + u
        M[part] = m = y * loss / V
        j11, j21, j22 = (A - B) - 2 * u, beta * y - S * m, -beta * y - (V + B) - u
        j23, j31 = beta * (h - m - 2 * y) + A / 2, -S * y
        minor = -j22 * loss - j23 * V
        a1 = loss - j11 - j22
        a2 = j11 * (j22 - loss) + alpha * j31 + minor
        a3 = alpha * (j21 * V - j22 * j31) - j11 * minor
        stable[part] = (a1 > 0) & (a3 > 0) & (a1 * a2 > a3)
    return H.reshape(shape), M.reshape(shape), Y.reshape(shape), stable.reshape(shape)


def by_loop(alphas: Any, betas: Any, starts: Any) -> tuple[Any, Any]:
    def rates(x: Any, alpha: float, beta: float) -> list[float]:
        h, m, y = x
        infection = beta * y * (h - m - y) + A * y / 2
        return [
            h * (A - B - S * h) - alpha * y,
            infection - m * (V + B + S * h),
            V * m - y * (alpha + B + S * h),
        ]

    states, stable = [], []
    for alpha, beta, start in zip(alphas, betas, starts, strict=True):
        h, m, y = fsolve(rates, start, args=(alpha, beta))
        jacobian = [
            [A - B - 2 * S * h, 0, -alpha],
            [beta * y - S * m, -beta * y - V - B - S * h, beta * (h - m - 2 * y) + A / 2],
            [-S * y, V, -alpha - B - S * h],
        ]
        states.append((h, m, y))
        stable.append(np.linalg.eigvals(jacobian).real.max() < 0)
    return np.array(states), np.array(stable)


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The least processor time of some runs, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def megabytes_beyond_result(work: Callable[[], Any]) -> float:
    tracemalloc.start()
    result = work()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del result
    return (peak - kept) / 1e6


def rows() -> list[dict[str, Any]]:
    system = find("sleeman3")

    def ours(count: int) -> Any:
        alphas, betas = grid(count)
        return sweep(system, {"alpha": alphas, "beta": betas}, ["endemic"])["endemic"]

    first, _ = timed(lambda: ours(1000), 1)
    seconds, found = timed(lambda: ours(1000), 5)
    hand_seconds, (*states, stable) = timed(lambda: by_hand(*grid(1000)), 5)
    np.testing.assert_allclose(list(found.state.values()), states, rtol=1e-6, atol=1e-9)
    np.testing.assert_array_equal(found.stable, stable)

    # The loop gets an easy start, 1% from the answer, and a sample of the points.
    sample = np.random.default_rng(0).choice(10**6, LOOP_POINTS, replace=False)
    alphas, betas = (np.broadcast_to(x, (1000, 1000)).flat[sample] for x in grid(1000))
    answers = np.column_stack([x.flat[sample] for x in found.state.values()])
    loop_seconds, (looped, stable) = timed(lambda: by_loop(alphas, betas, 1.01 * answers), 3)
    np.testing.assert_allclose(answers, looped, rtol=1e-6, atol=1e-9)
    np.testing.assert_array_equal(found.stable.flat[sample], stable)
    loop_seconds *= 10**6 / LOOP_POINTS

    large_seconds = timed(lambda: ours(10_000).exists.size, 3)[0]
    small, large = (megabytes_beyond_result(lambda n=n: ours(n)) for n in (1000, 10_000))
    work = "Model 3's endemic state and stability at 10^6 points"
    table = [
        (
            work,
            f"a loop of fsolve and eigvals (timed on {LOOP_POINTS:,} of the points)",
            "500 times faster",
            f"{loop_seconds / seconds:.0f} times: {seconds:.3f} s against {loop_seconds:.0f} s; "
            f"{first:.2f} s on the first call, which derives the formulas",
            loop_seconds >= 500 * seconds,
        ),
        (
            work,
            "NumPy written for this one model",
            "within 3 times",
            f"{seconds / hand_seconds:.1f} times: {seconds:.3f} s against {hand_seconds:.3f} s",
            seconds <= 3 * hand_seconds,
        ),
        (
            "the same at 10^7 points",
            "itself at 10^6",
            "linear time; no more memory beyond the result",
            f"{large_seconds / seconds:.1f} times the time; "
            f"{large:.1f} MB beyond the result, against {small:.1f} MB",
            large_seconds <= 12 * seconds and large <= small + 1,
        ),
    ]
    return [dict(zip(("work", "beside", "target", "measured", "met"), row, strict=True)) for row in table]


if __name__ == "__main__":
    for row in rows():
        print(row)
