"""Every supported function, and every hard way to combine them, against mpmath: value, slope and tails."""

import cmath
import math

import mpmath as mp
import numpy as np
import pytest
from scipy import special

import cocycle as cc
from cocycle.dynamics.maps import raw_map
from cocycle.tracing.functions import FUNCTIONS
from textbook import uncompiled


def both(*sizes):
    return [sign * size for size in sizes for sign in (1, -1)]


def single(function, exact, points):
    """A row of the table for a function of one real number."""
    return lambda x, y: function(x), lambda x, y: exact(x), [(x, 0.3) for x in points]


def on_plane(function, exact, points):
    """A row of the table for a function of one complex number."""
    return lambda x, y: function(x + 1j * y), lambda x, y: exact(mp.mpc(x, y)), points


def same(function, points):
    """A row for a function that mpmath's numbers can run as it is."""
    return function, function, points


def written(function, points):
    """A row for a formula in one variable, given the module that holds its functions."""
    return single(lambda x: function(np, x), lambda x: function(mp, x), points)


def sigmoid(x):
    return 1 / (1 + mp.exp(-x))


def trunc(x):
    return mp.sign(x) * mp.floor(abs(x))


REAL = both(1e-200, 1e-9, 0.7, 3.1, 1e9, 1e140)
POSITIVE = [1e-300, 1e-9, 0.7, 3.1, 1e9, 1e300]
UNIT = both(1e-200, 0.3, 0.9, 1 - 1e-12)
GROWING = both(1e-200, 1e-9, 0.7, 40, 300, 700)
STEEP = both(0.001, 0.05, 0.4, 3.5, 7.07)  # times 100, up to the edge of overflow
STEPS = both(0.3, 1.7, 2.49, 1e6 + 0.6)
PAIRS = [(x, y) for x in both(0.7, 12.3) for y in both(0.45, 3.1)]
FAR_PAIRS = [*PAIRS, (3e-200, -4e-200), (3e200, 4e200), (1e-30, 1e30)]
OFF_AXIS = [*PAIRS, (-2.0, 1e-30), (1e-30, 1e-30)]

TABLE = {
    "add": (np.add, lambda x, y: x + y, PAIRS),
    "subtract": (np.subtract, lambda x, y: x - y, PAIRS),
    "multiply": (np.multiply, lambda x, y: x * y, PAIRS),
    "divide": (np.divide, lambda x, y: x / y, FAR_PAIRS),
    "floor_divide": (np.floor_divide, lambda x, y: mp.floor(x / y), [*PAIRS, (1.0, 0.1), (-1e-20, 3.0)]),
    "remainder": (np.remainder, lambda x, y: x - y * mp.floor(x / y), [*PAIRS, (1.0, 0.1)]),
    "fmod": (math.fmod, lambda x, y: x - y * trunc(x / y), [*PAIRS, (-1e-20, 1.0)]),
    "centred_remainder": (math.remainder, lambda x, y: x - y * mp.nint(x / y), [*PAIRS, (-1e-20, 1.0)]),
    "pow power float_power": (
        np.power,
        mp.power,
        [(x, y) for x in (1e-50, 0.7, 1e50) for y in both(0.3, 2.5)],
    ),
    "hypot": (np.hypot, mp.hypot, FAR_PAIRS),
    "hypot of three": (lambda x, y: math.hypot(x, y, x), lambda x, y: mp.norm([x, y, x]), FAR_PAIRS),
    "atan2 arctan2": (np.arctan2, mp.atan2, FAR_PAIRS),
    "copysign": (math.copysign, lambda x, y: abs(x) * mp.sign(y), PAIRS),
    "logaddexp": (
        np.logaddexp,
        lambda x, y: mp.log(mp.exp(x) + mp.exp(y)),
        [*PAIRS, (900, 800), (-900, -400)],
    ),
    "heaviside": (np.heaviside, lambda x, y: int(x > 0), PAIRS),
    "maximum": (np.maximum, max, PAIRS),
    "minimum": (np.minimum, min, PAIRS),
    "fmax": (np.fmax, max, PAIRS),
    "fmin": (np.fmin, min, PAIRS),
    "clip": (lambda x, y: np.array([x]).clip(-1, 2)[0], lambda x, y: min(max(x, -1), 2), PAIRS),
    "max": same(lambda x, y: max(x, y, 0.5), PAIRS),
    "min": same(lambda x, y: min([x, y]), PAIRS),
    "where": (lambda x, y: np.where(x < y, x * y, -y), lambda x, y: x * y if x < y else -y, PAIRS),
    "less less_equal greater greater_equal": (
        lambda x, y: (
            np.less(x, y) + 2.0 * np.less_equal(x, 0) + 4 * np.greater(y, 1) + 8 * np.greater_equal(y, 0)
        ),
        lambda x, y: (x < y) + 2 * (x <= 0) + 4 * (y > 1) + 8 * (y >= 0),
        PAIRS,
    ),
    "equal not_equal": (
        lambda x, y: np.equal(x > 0, y > 0) + 2.0 * np.not_equal(x > 1, y > 0),
        lambda x, y: ((x > 0) == (y > 0)) + 2 * ((x > 1) != (y > 0)),
        PAIRS,
    ),
    "logical_and logical_or logical_xor logical_not": (
        lambda x, y: (
            1.0 * np.logical_xor(np.logical_and(x, y > 0), np.logical_or(x > 1, np.logical_not(y < 1)))
        ),
        lambda x, y: int((y > 0) != (x > 1 or y >= 1)),
        PAIRS,
    ),
    "bitwise_and bitwise_or bitwise_xor invert": (
        lambda x, y: (
            1.0 * np.bitwise_xor(np.bitwise_and(x > 0, y > 0), np.bitwise_or(x > 1, np.invert(y < 1)))
        ),
        lambda x, y: int((x > 0 and y > 0) != (x > 1 or y >= 1)),
        PAIRS,
    ),
    "isnan isinf isfinite": single(
        lambda x: np.isnan(np.sqrt(x)) + 2.0 * np.isinf(np.exp(x)) + 4 * math.isfinite(np.exp(x)),
        lambda x: (x < 0) + (2 if x > 710 else 4),
        [-1, 1, 800],
    ),
    "negative positive": single(lambda x: np.negative(np.positive(x)), lambda x: -x, REAL),
    "absolute fabs": single(lambda x: np.absolute(x) + math.fabs(x), lambda x: 2 * abs(x), REAL),
    "sign": single(np.sign, mp.sign, REAL),
    "square": single(np.square, lambda x: x * x, REAL),
    "reciprocal": single(np.reciprocal, lambda x: 1 / x, both(1e-140, 0.7, 1e140)),
    "sqrt": single(math.sqrt, mp.sqrt, POSITIVE),
    "cbrt": single(np.cbrt, lambda x: mp.sign(x) * mp.cbrt(abs(x)), REAL),
    "exp": single(math.exp, mp.exp, GROWING),
    "exp2": single(np.exp2, lambda x: 2**x, GROWING),
    "expm1": single(np.expm1, mp.expm1, GROWING),
    "log": single(np.log, mp.log, [*POSITIVE, 1 + 1e-12]),
    "log to a base": (math.log, mp.log, [(0.7, 3.1), (1e200, 0.5)]),
    "log2": single(math.log2, lambda x: mp.log(x, 2), POSITIVE),
    "log10": single(np.log10, mp.log10, POSITIVE),
    "log1p": single(np.log1p, mp.log1p, [*POSITIVE, -1e-200, -1 + 1e-12]),
    "sin": single(np.sin, mp.sin, both(1e-200, 0.7, 3.1, 1e9, 1e22)),
    "cos": single(math.cos, mp.cos, both(1e-9, 0.7, 3.1, 1e9, 1e22)),
    "tan": single(np.tan, mp.tan, both(1e-200, 0.7, math.pi / 2, 1e9)),
    "asin arcsin": single(np.arcsin, mp.asin, UNIT),
    "acos arccos": single(math.acos, mp.acos, UNIT),
    "atan arctan": single(np.arctan, mp.atan, REAL),
    "sinh": single(np.sinh, mp.sinh, GROWING),
    "cosh": single(math.cosh, mp.cosh, both(1e-9, 0.7, 40, 700)),
    "tanh": single(np.tanh, mp.tanh, GROWING),
    "asinh arcsinh": single(np.arcsinh, mp.asinh, [*REAL, 1e250]),
    "acosh arccosh": single(np.arccosh, mp.acosh, [1 + 1e-12, 3.1, 1e250]),
    "atanh arctanh": single(math.atanh, mp.atanh, UNIT),
    "erf": single(special.erf, mp.erf, both(1e-200, 0.7, 6, 25)),
    "erfc": single(math.erfc, mp.erfc, both(1e-9, 0.7, 6, 25)),
    "expit": single(special.expit, sigmoid, [*GROWING, -800, 800]),
    "radians deg2rad": single(math.radians, mp.radians, REAL),
    "degrees rad2deg": single(np.rad2deg, mp.degrees, REAL),
    "floor": single(math.floor, mp.floor, STEPS),
    "ceil": single(np.ceil, mp.ceil, STEPS),
    "trunc": single(lambda x: np.trunc(x) + int(x), lambda x: 2 * trunc(x), STEPS),
    "rint": single(np.rint, mp.nint, STEPS),
    "round": single(lambda x: np.round(x, 1), lambda x: mp.nint(10 * x) / 10, STEPS),
    "round as Python does": single(
        lambda x: round(x, 1), lambda x: mp.nint(10 * x) / 10, both(0.15, 0.45, 2.71)
    ),
    "real imag conjugate": on_plane(
        lambda z: np.real(z) * np.imag(z) + np.conjugate(z), lambda z: z.real * z.imag + mp.conj(z), PAIRS
    ),
    "angle phase": on_plane(lambda z: np.angle(z) + cmath.phase(z), lambda z: 2 * mp.arg(z), FAR_PAIRS),
    "rect": (cmath.rect, lambda x, y: x * mp.expj(y), PAIRS),
    "complex abs": on_plane(abs, abs, FAR_PAIRS),
    "complex division": on_plane(
        lambda z: (z + 2j * z.real) / z, lambda z: (z + 2j * z.real) / z, FAR_PAIRS[:-1]
    ),
    "complex whole power": on_plane(lambda z: z**-3, lambda z: z**-3, [*PAIRS, (1e60, 2e60)]),
    "complex real power": on_plane(lambda z: z**2.5, lambda z: z**2.5, [*OFF_AXIS, (0, 0)]),
    "complex power": on_plane(lambda z: z ** (1 + 1j), lambda z: z ** (1 + 1j), PAIRS),
    "complex sqrt": on_plane(cmath.sqrt, mp.sqrt, [*OFF_AXIS, (3e200, 4e200)]),
    "complex exp": on_plane(np.exp, mp.exp, [*PAIRS, (700, 1), (-600, 1)]),
    "complex log": on_plane(cmath.log, mp.log, FAR_PAIRS),
    "complex sin": on_plane(cmath.sin, mp.sin, [*OFF_AXIS, (1, 700)]),
    "complex cos": on_plane(np.cos, mp.cos, [*OFF_AXIS, (1, 700)]),
    "complex tan": on_plane(cmath.tan, mp.tan, [*OFF_AXIS, (1, 300), (1, -800), (math.pi / 2, 1e-3)]),
    "complex sinh": on_plane(np.sinh, mp.sinh, OFF_AXIS),
    "complex cosh": on_plane(cmath.cosh, mp.cosh, OFF_AXIS),
    "complex tanh": on_plane(np.tanh, mp.tanh, [*OFF_AXIS, (300, 1), (-800, 1)]),
    # From here on, the derivative exists although a step on the way to it overflows or is ∞·0.
    "sigmoid": written(lambda m, x: 1 / (1 + m.exp(-100 * x)), [*STEEP, -9, 9]),
    "sigmoid, exp above": written(lambda m, x: 3 * m.exp(100 * x) / (1 + m.exp(100 * x)), STEEP),
    "tanh from exp": written(lambda m, x: (m.exp(100 * x) - 1) / (m.exp(100 * x) + 1), STEEP),
    "softmax": (
        lambda x, y: np.exp(x) / (np.exp(y) + np.exp(x) + np.exp(-y)),
        lambda x, y: mp.exp(x) / (mp.exp(y) + mp.exp(x) + mp.exp(-y)),
        [*PAIRS, (700, 100), (300, 700), (-500, 1), (709, 708)],
    ),
    "softmax, all small": (
        lambda x, y: np.exp(x) / (np.exp(y) + np.exp(x)),
        lambda x, y: mp.exp(x) / (mp.exp(y) + mp.exp(x)),
        [(-709, -710), (-400, -700)],
    ),
    "softplus": written(lambda m, x: m.log1p(m.exp(100 * x)), STEEP),
    "Gompertz": written(lambda m, x: m.exp(-m.exp(100 * x)), [-3.5, 0.01, 7.07, 9]),
    "sech": written(lambda m, x: 1 / m.cosh(100 * x) ** 2, [*STEEP, 9]),
    "Richards": written(lambda m, x: (1 + m.exp(100 * x)) ** -1.5, [0.05, -3.5, 7.07, 9]),
    "Hill": written(lambda m, x: x**40 / (1 + x**40), [0, 0.5, 3, 1e4]),
    "steep Hill": written(lambda m, x: x / (1 + x**300.5), [0.5, 4, 10.5, 20]),
    "root of a clamp": same(lambda x, y: max(x, 0) ** 0.5 + min(y, 0), PAIRS),
    "root of a branch": same(lambda x, y: (y * y * (x if x > 0 else 0)) ** 0.3, PAIRS),
    "root of a mask": same(lambda x, y: ((x > 0) * x) ** 0.5, PAIRS),
    "root of a ramp": same(lambda x, y: ((x + abs(x)) / 2) ** 0.5, PAIRS),
    "angle of a clamp": single(
        lambda x: np.arcsin(np.clip(x, -1, 1)), lambda x: mp.asin(max(-1, min(x, 1))), STEPS
    ),
    "bump": single(
        lambda x: np.exp(-1 / np.maximum(x, 0)), lambda x: mp.exp(-1 / x) * (x > 0) if x > 0 else 0, REAL
    ),
    "length of clamps": (
        lambda x, y: np.hypot(max(x, 0), max(y, 0)),
        lambda x, y: mp.hypot(max(x, 0), max(y, 0)),
        PAIRS,
    ),
    "power at zero": same(lambda x, y: abs(x) ** y, [(0, 2.5), (0, 2.0)]),
    "times a root": same(lambda x, y: x * abs(x) ** 0.5 + x / (1 + abs(x) ** 0.3), [(0, 0), (0.7, 0)]),
    "times its modulus": on_plane(lambda z: z * (1 - abs(z)), lambda z: z * (1 - abs(z)), [*PAIRS, (0, 0)]),
    "smooth in the modulus": (
        lambda x, y: np.cos(np.hypot(x, y)) + abs(x + 1j * y) ** 2.5 + np.sqrt(x * x + y * y) ** 2 + x,
        lambda x, y: mp.cos(mp.hypot(x, y)) + mp.hypot(x, y) ** 2.5 + x * x + y * y + x,
        [*PAIRS, (0, 0)],
    ),
    "power of squares": same(lambda x, y: (x * x + y * y) ** 0.75, [*PAIRS, (0, 0)]),
    "radius from squares": (
        lambda x, y: x * (0.5 - np.sqrt(x * x + y * y)),
        lambda x, y: x * (0.5 - mp.hypot(x, y)),
        [*PAIRS, (0, 0), (1e-170, 2e-170), (5e-324, 0)],
    ),
}

# Where no derivative exists, with a point for each.
ROUGH = {
    "root": (lambda x, y: np.sqrt(x), (0, 1)),
    "root at the corner of a clamp": (lambda x, y: np.sqrt(np.maximum(x, 0)), (0, 1)),
    "small power": (lambda x, y: abs(x) ** 0.7, (0, 1)),
    "cone": (np.hypot, (0, 0)),
    "cone from squares": (lambda x, y: np.sqrt(x * x + y * y), (0, 0)),
    "product of roots": (lambda x, y: np.sqrt(x) * np.sqrt(y), (0, 0)),
    "power through a logarithm": (lambda x, y: np.exp(0.5 * np.log(x)), (0, 1)),
    "Hill below one": (lambda x, y: 1 / (1 + (1 / x) ** 0.7), (0, 1)),
    "times an angle": (lambda x, y: x * np.cos(np.arctan2(y, x)), (0, 0)),
    "edge of arcsin": (lambda x, y: np.arcsin(x), (1, 0)),
}


def as_planar(function):
    def planar(x, y):
        result = function(x, y)
        return result.real, result.imag

    return planar


def side_by_side(functions, points):
    """Run all the functions in one map, so that they compile once. Return values and 2×2 Jacobians."""
    planar = [as_planar(function) for function in functions]
    together = cc.discrete_map(
        lambda x: [part for i, one in enumerate(planar) for part in one(x[2 * i], x[2 * i + 1])],
        dimension=2 * len(planar),
    )
    count, each = max(map(len, points)), np.arange(len(planar))
    states = np.hstack([np.resize(np.array(some, float), (count, 2)) for some in points])
    inside = raw_map(together())
    jacobians = inside.jacobians(states).reshape(count, len(planar), 2, len(planar), 2)
    return inside.step(states).reshape(count, -1, 2).swapaxes(0, 1), jacobians[:, each, :, each]


@pytest.fixture(scope="module")
def computed():
    rows = [(function, points) for function, _, points in TABLE.values()]
    rows += [(function, [point]) for function, point in ROUGH.values()]
    values, jacobians = side_by_side(*zip(*rows, strict=True))
    return dict(zip([*TABLE, *ROUGH], zip(values, jacobians, strict=True), strict=True))


def exact_slopes(exact, x, y):
    dx, dy = (max(abs(value), mp.mpf("1e-330")) * mp.mpf("1e-60") for value in (x, y))
    return [
        (exact(x + dx, y) - exact(x - dx, y)) / (2 * dx),
        (exact(x, y + dy) - exact(x, y - dy)) / (2 * dy),
    ]


@pytest.mark.parametrize("name", TABLE)
def test_value_and_slopes(name, computed):
    function, exact, points = TABLE[name]
    cc.discrete_map(as_planar(function))()  # by itself, it passes the comparison with plain Python
    for point, value, jacobian in zip(points, *computed[name], strict=False):
        with mp.workdps(800 if 0 in point else 400):
            x, y = map(mp.mpf, point)
            wanted = [complex(number) for number in (exact(x, y), *exact_slopes(exact, x, y))]
        floor = (
            1e-100 if 0 in point else 1e-300
        )  # at a zero, a difference is only as small as a root of its step
        got = [complex(*value), complex(*jacobian[:, 0]), complex(*jacobian[:, 1])]
        assert got == pytest.approx(wanted, rel=5e-13, abs=floor), point


@pytest.mark.parametrize("name", ROUGH)
def test_a_derivative_that_does_not_exist_is_not_finite(name, computed):
    values, jacobians = computed[name]
    assert np.isfinite(values[0]).all() and not np.isfinite(jacobians[0]).all()


def test_the_table_calls_every_function(monkeypatch):
    called = set()

    def noted(function):
        return lambda *args: (called.add(function), function(*args))[1]

    versions = dict(FUNCTIONS)  # two names for one function, such as asin and arcsin, count as one
    for name, function in versions.items():
        monkeypatch.setitem(FUNCTIONS, name, noted(function))
    for function, _, _ in TABLE.values():
        cc.discrete_map(as_planar(function))()
    assert [name for name, function in versions.items() if function not in called] == []


def test_ties_nan_and_exact_results_are_pythons():
    def awkward(x, y):
        nan = np.sqrt(-1 - y * y)
        extremes = [
            f(*pair)
            for f in (max, min, np.maximum, np.minimum, np.fmax, np.fmin)
            for pair in ((x, nan), (nan, x))
        ]
        ties = [round(x), round(x, 2), round(x, -1), np.round(x, 2), math.remainder(x, y), x // y, x % y]
        zeros = [np.sign(x), np.sign(nan), np.heaviside(x, y), np.heaviside(nan, y), math.copysign(y, -x)]
        return [*extremes, *ties, *zeros, np.floor(np.log10(y)), np.floor(np.log2(y))]

    pairs = [
        (0.0, 1000.0),
        (2.5, 1.0),
        (3.0, 2.0),
        (-3.5, 1.0),
        (2.675, 8.0),
        (0.125, 0.001),
        (25.0, 0.1),
        (0.285, 0.1),
    ]
    with np.errstate(invalid="ignore"):
        wanted = np.array([awkward(*pair) for pair in pairs], float)
    states = np.zeros_like(wanted)
    states[:, :2] = pairs
    system = cc.discrete_map(lambda x: awkward(x[0], x[1]), dimension=wanted.shape[1])()
    np.testing.assert_array_equal(raw_map(system).step(states), wanted)


def test_max_does_not_hide_an_error_of_domain():
    system = cc.discrete_map(lambda x: max(0.0, math.sqrt(x) - x))()
    assert np.isnan(uncompiled(system, [-1.0])[0])
