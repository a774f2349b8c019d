"""The paper in plain Numba loops.

Sornette, Saiprasad and Troude (2026), "A New Route to Chaos through the Geometric Composition of
Non-Normal Amplification". Equation numbers are theirs. This file needs only NumPy and Numba, so you can
copy it out and change it. The rest of `cocycle` shares no code with it, and is tested against it.

A map is two functions compiled with ``@njit``. Both take the state `x` and the parameters `p` as arrays
of floats: ``step(x, p)`` returns the next state, and ``jacobian(x, p)`` the matrix of its derivatives.

>>> p = np.array([0.65, 1.5, 3.0846])
>>> X = orbit(ikeda, (0.5644, -0.185), p, steps=40_000, transient=10_000)
>>> J = jacobians_along(ikeda_jacobian, X, p)
>>> [round(rate, 2) for rate in (growth_rate(J, 1), growth_rate(J, 10), lyapunov(J))]
[0.05, -0.05, -0.08]
"""

import numpy as np
from numba import njit
from numba.core.dispatcher import Dispatcher as Compiled
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

FAR = 1e150  # an orbit that gets this far out has escaped
BLOCKS, STUDENT = 32, 2.0395134464  # 95 % of Student's t with 31 degrees of freedom lies within this
TIE = 1e-12  # forecasts that agree this closely differ by rounding alone


# The paper's maps


@njit
def henon(x: Array, p: Array) -> Array:
    a, b = p
    return np.array([1 - a * x[0] ** 2 + x[1], b * x[0]])


@njit
def henon_jacobian(x: Array, p: Array) -> Array:
    a, b = p
    return np.array(((-2 * a * x[0], 1.0), (b, 0.0)))


@njit
def generalised_henon(state: Array, p: Array) -> Array:
    (x, y), (a, b, c, kappa, eta) = state, p  # Eq. (3)
    return np.array([1 - a * x**2 + b**0.5 * kappa * y, b**0.5 / kappa * x + eta * x * y - c * y**2])


@njit
def generalised_henon_jacobian(state: Array, p: Array) -> Array:
    (x, y), (a, b, c, kappa, eta) = state, p
    return np.array(((-2 * a * x, b**0.5 * kappa), (b**0.5 / kappa + eta * y, eta * x - 2 * c * y)))


@njit
def alternating_shear(state: Array, p: Array) -> Array:
    (x, y, w), (a, b) = state, p  # the shear w starts at κ
    return np.array([1 - a * x**2 + b**0.5 * w * y, b**0.5 / w * x, 1 / w])


@njit
def alternating_shear_jacobian(state: Array, p: Array) -> Array:
    (x, _, w), (a, b) = state, p  # only the (x, y) block, whose rates the paper reports
    return np.array(((-2 * a * x, b**0.5 * w), (b**0.5 / w, 0.0)))


@njit
def ikeda(state: Array, p: Array) -> Array:
    z, (B, phi, beta) = complex(state[0], state[1]), p  # Eq. (5)
    z = 1 + B * z * np.exp(1j * (phi + beta * (z.real**2 + z.imag**2)))
    return np.array([z.real, z.imag])


@njit
def ikeda_jacobian(state: Array, p: Array) -> Array:
    z, (B, phi, beta) = complex(state[0], state[1]), p  # Eq. (6): a shear, then a turn, then the loss
    turn = B * np.exp(1j * (phi + beta * (z.real**2 + z.imag**2)))
    by_x, by_y = turn * (1 + 2j * beta * z.real * z), turn * (1j + 2j * beta * z.imag * z)
    return np.array(((by_x.real, by_y.real), (by_x.imag, by_y.imag)))


# An orbit and its Jacobians


@njit
def escaped(x: Array) -> bool:
    return not np.abs(x).sum() < FAR  # so NaN has escaped too


@njit
def copy(source: Array, target: Array) -> None:
    """Do ``target[:] = source``, which takes Numba seconds to compile."""
    for index in np.ndindex(source.shape):
        target[index] = source[index]


@njit
def orbit(step: Compiled, start: ArrayLike, p: Array, steps: int, transient: int = 0) -> Array:
    """Drop `transient` states, and return the next `steps` as the rows of an array."""
    x = np.asarray(start, np.float64)
    X = np.empty((steps, len(x)))
    for n in range(-transient, steps):
        if escaped(x):
            raise ValueError("the orbit escaped")
        if n >= 0:
            copy(x, X[n])
        x = step(x, p)
    return X


@njit
def jacobians_along(jacobian: Compiled, X: Array, p: Array) -> Array:
    """Return the Jacobian at each row of `X`, as an (N, d, d) array."""
    J = np.empty((len(X), *jacobian(X[0], p).shape))
    for n in range(len(X)):
        copy(jacobian(X[n], p), J[n])
    return J


def checked(jacobians: ArrayLike) -> Array:
    J = np.asarray(jacobians)
    if J.ndim != 3 or J.shape[1] != J.shape[2] or not J.size or np.iscomplexobj(J):
        raise ValueError(f"jacobians must be real, with the shape (N, d, d), not {J.dtype} with {J.shape}")
    if not np.isfinite(J).all():
        raise ValueError("jacobians holds NaN or infinity")
    return np.ascontiguousarray(J, np.float64)


# The Lyapunov exponent λ₁, and the ordered-product growth rate h_L


@njit(inline="always")
def push(M: Array, q: Array) -> tuple[Array, float]:
    """Return the direction of M q as a unit vector, and the logarithm of its length."""
    image, length = np.zeros(len(q)), 0.0
    for i in range(len(q)):
        for j in range(len(q)):
            image[i] += M[i, j] * q[j]
        length = np.hypot(length, image[i])
    if length == 0:  # M has wiped the vector out
        return q, -np.inf
    image /= length
    return image, np.log(length)


@njit
def any_direction(d: int) -> Array:
    """Return a unit vector that lies along no axis or diagonal, where it could be trapped."""
    return push(np.eye(d), np.cos(np.arange(1.0, d + 1)))[0]


@njit
def stretches(J: Array) -> Array:
    """Return ln ‖Jₙ qₙ‖ at each step, for a unit vector q that passes through every matrix. Eq. (S1)."""
    q, logs = any_direction(J.shape[1]), np.empty(len(J))
    for n in range(len(J)):
        q, logs[n] = push(J[n], q)
    return logs


def lyapunov(jacobians: ArrayLike) -> float:
    """Return λ₁, the mean of the `stretches`. The arbitrary first vector leaves an error of order 1/N."""
    return float(stretches(checked(jacobians)).mean())


@njit
def products(J: Array, L: int) -> tuple[Array, Array]:
    """Return each product Jₙ₊L₋₁ ⋯ Jₙ, and the log of a factor taken out so that it cannot overflow."""
    count, d = len(J) - L + 1, J.shape[1]
    P, log_factors, after, identity = np.empty((count, d, d)), np.zeros(count), np.empty((d, d)), np.eye(d)
    for n in range(count):
        copy(identity, P[n])
        for m in range(n, n + L):
            largest = 1e-300  # not 0, since we divide by it
            for i, j in np.ndindex(d, d):
                entry = 0.0
                for k in range(d):
                    entry += J[m, i, k] * P[n, k, j]
                after[i, j], largest = entry, max(largest, abs(entry))
            for i, j in np.ndindex(d, d):
                P[n, i, j] = after[i, j] / largest
            log_factors[n] += np.log(largest)
    return P, log_factors


def spectral_radii(P: Array) -> Array:
    """Return ρ, the largest modulus among the eigenvalues, for each matrix."""
    if P.shape[1] != 2:
        return np.abs(np.linalg.eigvals(P)).max(axis=1)
    a, b, c, d = P.reshape(-1, 4).T
    middle, root = (a + d) / 2, np.sqrt((a - d) ** 2 / 4 + b * c + 0j)  # the eigenvalues are middle ± root
    return np.maximum(abs(middle + root), abs(middle - root))


def window_rates(jacobians: ArrayLike, length: int) -> Array:
    """Return ln ρ / L for each product of L = `length` successive matrices."""
    J = checked(jacobians)
    if length not in range(1, len(J) + 1):
        raise ValueError(f"length must be a whole number from 1 to {len(J)}, not {length}")
    P, log_factors = products(J, int(length))
    with np.errstate(divide="ignore"):  # ln 0 is −∞
        return (np.log(spectral_radii(P)) + log_factors) / length


def growth_rate(jacobians: ArrayLike, length: int) -> float:
    """Return h_L, the mean of the `window_rates`. Eq. (1)."""
    return float(window_rates(jacobians, length).mean())


def block_interval(series: Array) -> tuple[float, float]:
    """Return the 95 % interval of a mean. Successive values are not independent, but long blocks are."""
    if len(series) < BLOCKS:
        raise ValueError(f"series needs at least {BLOCKS} values, not {len(series)}")
    blocks = np.split(series, np.arange(1, BLOCKS) * len(series) // BLOCKS)
    reach = STUDENT * np.std([block.mean() for block in blocks], ddof=1) / np.sqrt(BLOCKS)
    return float(series.mean() - reach), float(series.mean() + reach)


def separation_length(periodic: Array, chaotic: Array, longest: int = 64) -> int | None:
    """Return L*, the first L at which two sequences of Jacobians surely have h_L of opposite signs."""
    for L in range(1, longest + 1):
        low, high = np.transpose([block_interval(window_rates(J, L)) for J in (periodic, chaotic)])
        if high.min() < 0 < low.max():
            return L
    return None


def reordered_rate(jacobians: ArrayLike, m: int, random: np.random.Generator) -> float:
    """Cut the matrices into segments of `m`, shuffle the segments once, and return λ₁. Eq. (4)."""
    J = checked(jacobians)
    if m not in range(1, len(J) + 1):
        raise ValueError(f"m must be a whole number from 1 to {len(J)}, not {m}")
    segments = J[: len(J) // m * m].reshape(-1, m, *J.shape[1:])
    return lyapunov(segments.take(random.permutation(len(segments)), axis=0).reshape(-1, *J.shape[1:]))


# Cycles


@njit
def shifted(p: Array, k: int, u: float) -> Array:
    """Return the parameters with `u` added to p[k]."""
    moved = p.astype(np.float64)
    moved[k] += u
    return moved


def monodromy(jacobian: Compiled, X: Array, p: Array) -> Array:
    """Return the product of the Jacobians once round a cycle. Its eigenvalues are the multipliers."""
    P, log_factors = products(jacobians_along(jacobian, X, p), len(X))
    return P[0] * np.exp(log_factors[0])


def cycle(step: Compiled, jacobian: Compiled, guess: ArrayLike, p: Array, period: int) -> Array:
    """Return the points of a cycle near `guess`, by Newton's method on F(F(… x)) − x = 0."""
    x = np.array(guess, np.float64)
    for _ in range(50):
        X = orbit(step, x, p, period + 1)
        M = monodromy(jacobian, X[:-1], p)
        d = len(M)  # any further coordinate, such as the shear w, repeats by itself
        change = np.linalg.solve(np.eye(d) - M, (X[-1] - x)[:d])
        x[:d] += change
        if (np.abs(change) <= 1e-10 * np.abs(X).max(axis=0)[:d] + 1e-300).all():
            return orbit(step, x, p, period)
    raise RuntimeError(f"Newton's method found no cycle of period {period} near {guess!r}")


def doubling_threshold(step: Compiled, jacobian: Compiled, X: Array, p: Array, k: int, trial: float) -> float:
    """Return the value of p[k] at which a multiplier of the cycle `X` is −1, so that det(M + I) = 0.

    The secant method sets out from p[k], where `X` is a cycle, and from a `trial` value close by.
    """

    def miss(value: float) -> float:
        nonlocal X
        moved = shifted(p, k, value - p[k])
        X = cycle(step, jacobian, X[0], moved, len(X))
        M = monodromy(jacobian, X, moved)
        return np.linalg.det(M + np.eye(len(M)))

    old, new, old_miss = p[k], trial, miss(p[k])
    for _ in range(50):
        new_miss = miss(new)
        change = -new_miss * (new - old) / (new_miss - old_miss)
        old, new, old_miss = new, new + change, new_miss
        if abs(change) <= 1e-12 * max(abs(new), abs(trial)):
            return float(new)
    raise RuntimeError(f"the secant method found no doubling near {trial}")


@njit
def capture_time(step: Compiled, start: ArrayLike, p: Array, X: Array, radius: float, steps: int) -> float:
    """Return the first step at which an orbit is within `radius` of a row of `X`, or ∞ if not by `steps`."""
    x = np.asarray(start, np.float64)
    for n in range(steps + 1):
        for point in X:
            square = 0.0
            for i in range(len(x)):
                square += (x[i] - point[i]) ** 2
            if square < radius**2:
                return n
        x = step(x, p)
    return np.inf


# Control


@njit
def forecast(step: Compiled, jacobian: Compiled, x: Array, q: Array, first: Array, p: Array, H: int) -> float:
    """Return the log growth of q over H steps, of which the first has the parameters `first`."""
    total = 0.0
    for n in range(H):
        now = first if n == 0 else p
        q, growth = push(jacobian(x, now), q)
        x, total = step(x, now), total + growth
    return np.inf if escaped(x) or np.isnan(total) else total


@njit
def best_action(
    step: Compiled, jacobian: Compiled, x: Array, q: Array, p: Array, k: int, bound: float, H: int
) -> float:
    """The tangent rule, Eq. (8): of 0 and ±`bound`, the action on p[k] that leaves q shortest in H steps."""
    best, least = 0.0, np.inf
    for u in (0.0, -bound, bound):
        growth = forecast(step, jacobian, x, q, shifted(p, k, u), p, H)
        if growth < least - TIE / 2:
            best, least = u, growth
    return best


@njit
def control(
    step: Compiled, jacobian: Compiled, start: ArrayLike, p: Array, k: int, bound: float, H: int, steps: int
) -> tuple[Array, Array, Array]:
    """Run a map under the tangent rule. Return the states, the Jacobians as realised, and the actions."""
    x = np.asarray(start, np.float64)
    d = len(jacobian(x, p))
    X, J, U, q = np.empty((steps, len(x))), np.empty((steps, d, d)), np.empty(steps), any_direction(d)
    for n in range(steps):
        if escaped(x):
            raise ValueError("the orbit escaped")
        U[n] = best_action(step, jacobian, x, q, p, k, bound, H)
        now = shifted(p, k, U[n])
        copy(x, X[n])
        copy(jacobian(x, now), J[n])
        x, q = step(x, now), push(J[n], q)[0]
    return X, J, U
