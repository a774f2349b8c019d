"""The spectral radius of a 3×3 matrix from its characteristic polynomial, with a bound on its error.

The coefficients are products around cycles of entries, which no change of units alters. Near a repeated
eigenvalue the roots of a polynomial lose half their digits or more. The bound shows that, and such a
matrix is left to LAPACK.
"""

from collections.abc import Sequence

from ..engine.elementary import fma, rounded, with_sign
from ..tracing.expression import Expr, apply, dot, lift, where

TOLERANCE = 2.0**-40  # of the radius
_ROUNDING = 2.0**-51  # of a short sum of products, relative to the sum of their sizes
_SMALLEST = 2.0**-100  # of the roots beside the entries: the sixth powers of smaller ones underflow
_CLUSTERED = 0.25  # diagonal entries this close to their mean have it subtracted first, which is exact
_HALLEY_STEPS = 3  # each cubes an error that starts under 16 %


def _root(x: Expr) -> Expr:
    return apply("sqrt", abs(x))


def _larger(a: Expr, b: Expr) -> Expr:
    return where(a > b, a, b)


def _minor(a: Expr, b: Expr, c: Expr, d: Expr) -> Expr:
    """Return ad - bc to two ulp, however much cancels (Kahan's method)."""
    product = rounded(b * c)
    return fma(a, d, -product) + fma(-b, c, product)


def _coefficients(m: Sequence[Sequence[Expr]]) -> list[tuple[Expr, Expr]]:
    """Return the trace, the sum of the principal minors and the determinant, each with its terms' size."""

    def cofactor(r: int, c: int) -> Expr:
        return _minor(m[r - 2][c - 2], m[r - 2][c - 1], m[r - 1][c - 2], m[r - 1][c - 1])

    terms = (
        [m[i][i] for i in range(3)],
        [cofactor(i, i) for i in range(3)],
        [rounded(m[0][i] * cofactor(0, i)) for i in range(3)],
    )
    return [(lift(sum(parts)), lift(sum(map(abs, parts)))) for parts in terms]


def _lone_root(p: Expr, q: Expr) -> Expr:
    """Return the real root of t³ - 3pt - 2q that lies farthest from the other two."""
    size = abs(q)
    cardano = apply("cbrt", size + _root(q * q - p * p * p))
    t = cardano + p / cardano
    for _ in range(_HALLEY_STEPS):
        value, slope = t * (t * t - 3 * p) - 2 * size, 3 * (t * t - p)
        t = t - value * slope / (slope * slope - 3 * t * value)
    return with_sign(t, q)


def pair_radius(middle: Expr, gap: Expr) -> Expr:
    """Return the larger modulus of `middle` ± √`gap`."""
    complex_pair = gap < 0
    root = _root(where(complex_pair, middle * middle - gap, gap))
    return where(complex_pair, root, root + abs(middle))


def cubic_radius(m: Sequence[Sequence[Expr]]) -> Expr:
    """Return the spectral radius of a matrix whose largest entry is near 1, or NaN if it is in doubt."""
    mean = (m[0][0] + m[1][1] + m[2][2]) * (1 / 3)
    spread = lift(sum(abs(m[i][i] - mean) for i in range(3)))
    shift = where(spread < _CLUSTERED * abs(mean), mean, 0)
    shifted = [[m[r][c] - shift * (r == c) for c in range(3)] for r in range(3)]
    (trace, trace_size), (minors, minors_size), (det, det_size) = _coefficients(shifted)

    centre = rounded(trace * (1 / 3))  # the eigenvalues are shift + centre + t
    p = centre * centre - minors * (1 / 3)
    q = centre * (centre * centre - 0.5 * minors) + 0.5 * det
    t = _lone_root(p, q)
    middle, gap = shift + centre - 0.5 * t, 3 * (p - 0.25 * t * t)
    radius = _larger(abs(shift + centre + t), pair_radius(middle, gap))

    reach = abs(centre) + _larger(abs(t), _root(p))  # the scale of the roots
    noise = _ROUNDING * dot([1, reach, reach * reach], [det_size, minors_size, trace_size + reach])
    t_error = noise / (3 * (t * t - p))
    gap_error = 3 * reach * t_error
    highest = _larger(pair_radius(middle, gap - gap_error), pair_radius(middle, gap + gap_error))
    error = _larger(highest - radius, abs(t_error))
    return where((error <= TOLERANCE * radius) & (reach > _SMALLEST), radius, float("nan"))
