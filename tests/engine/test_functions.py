import itertools
import math

import mpmath
import numpy as np
import pytest

import cocycle as cc
from cocycle.dynamics.maps import raw_map
from cocycle.engine.batch import Batch
from cocycle.tracing.expression import Expr

COUNT = 400
EXACT = {
    "exp": mpmath.exp,
    "expm1": mpmath.expm1,
    "tanh": mpmath.tanh,
    "sinh": mpmath.sinh,
    "cosh": mpmath.cosh,
    "log": mpmath.log,
    "log2": lambda x: mpmath.log(x, 2),
    "log10": mpmath.log10,
    "log1p": mpmath.log1p,
    "cbrt": lambda x: mpmath.sign(x) * mpmath.cbrt(abs(x)),
    "asinh": mpmath.asinh,
    "acosh": mpmath.acosh,
    "atanh": mpmath.atanh,
    "pow": mpmath.power,
}
BINARY = ["pow", "mod"]
NAMES = [*EXACT, "mod"]
SIZES = [0, 5e-324, 1e-310, 2.0**-1022, 1e-200, 1e-17, 0.3, 0.5, 1 - 2**-53, 1, 1 + 2**-52, 2, 2.5, 3, 19, 37]
SIZES += [350, 372, 700, 709.78, 709.79, 710.47, 710.48, 745.13, 745.14, 1075, 2.0**52 + 1, 2.0**53, 1e200]
SIZES += [np.finfo(float).max, np.inf]
EDGES = np.r_[SIZES, np.negative(SIZES), np.nan]


def every_function(r):
    return {name: [Expr(name, r["operands"][: 1 + (name in BINARY)])] for name in NAMES}


def computed(name, x, y=0.0):
    """Return the values in lanes, having checked that a single orbit gets the same bits."""
    operands = np.array(np.broadcast_arrays(x, y), float)
    lanes = Batch(every_function, {"operands": operands})
    values = np.concatenate(
        [
            lanes.select(np.arange(first, first + 16) % len(x)).record(np.array([1]), *NAMES)[1][name][0, 0]
            for first in range(0, len(x), 16)
        ]
    )[: len(x)]
    feed = {"operands": lambda step, count, _: operands.T[step : step + count, :, None]}
    single = Batch(every_function, {"none": np.zeros((1, 1))}, feed).record(np.arange(len(x)) + 1, *NAMES)[1]
    assert_identical(values, single[name][:, 0, 0])
    return values


def assert_identical(actual, expected):
    np.testing.assert_array_equal(actual, expected)
    assert np.array_equal(np.signbit(actual)[actual == 0], np.signbit(expected)[actual == 0])


def worst_error(name, *operands):
    """Return the largest error in ulp, over the results that are neither 0 nor out of range."""
    values = computed(name, *operands)
    with np.errstate(all="ignore"):
        reference = getattr(np, name)(*operands)
    regular = np.isfinite([reference, *operands]).all(axis=0) & (reference != 0)
    assert_identical(values[~regular], reference[~regular])
    with mpmath.workdps(40):
        exact = [EXACT[name](*map(mpmath.mpf, point)) for point in np.transpose(operands)[regular]]
        return max(abs(e - v) / math.ulp(float(e)) for e, v in zip(exact, values[regular], strict=True))


@pytest.mark.parametrize("name", [name for name in EXACT if name not in BINARY])
def test_a_function_is_within_two_ulp_and_right_at_the_edges(name):
    random = np.random.default_rng(0)
    signs = random.choice([-1, 1], COUNT)
    ranges = [random.uniform(-limit, limit, COUNT) for limit in (0.5, 1.2, 4, 40, 750)]
    scales = [signs * 10 ** random.uniform(low, high, COUNT) for low, high in [(-323, 308), (-18, 18)]]
    near_one = 1 + signs * 10 ** random.uniform(-16, -1, COUNT)
    assert worst_error(name, np.concatenate([*ranges, *scales, near_one, -near_one, EDGES])) < 2


def test_a_power_is_within_one_ulp_up_to_overflow():
    random = np.random.default_rng(0)
    near_one = 1 + random.uniform(-0.02, 0.02, COUNT)
    bases = np.r_[random.uniform(0, 4, COUNT), 10 ** random.uniform(-323, 308, COUNT), near_one]
    for size in (3, 750):
        powers = random.uniform(-size, size, len(bases)) / np.log(bases)
        assert worst_error("pow", np.r_[bases, -bases], np.r_[powers, np.rint(powers)]) < 1


def test_a_power_at_the_edges():
    assert worst_error("pow", *np.transpose(list(itertools.product(EDGES, EDGES)))) < 1


def test_exact_answers_are_exact():
    bases, powers = np.transpose(list(itertools.product(np.arange(-30.0, 31), np.arange(11.0))))
    assert computed("pow", bases, powers).tolist() == [
        int(x) ** int(y) for x, y in zip(bases, powers, strict=True)
    ]
    x = np.random.default_rng(0).uniform(0, 10, COUNT)
    assert np.array_equal(computed("pow", x, 1.0), x)
    whole = np.arange(-1074, 1024)
    assert np.array_equal(computed("pow", np.full(len(whole), 2.0), whole), np.ldexp(1.0, whole))
    assert np.array_equal(computed("log2", np.ldexp(1.0, whole)), whole)
    assert computed("log10", np.array([float(10**n) for n in range(23)])).tolist() == list(range(23))
    assert computed("cbrt", np.arange(-99.0, 100) ** 3).tolist() == list(range(-99, 100))


def test_the_remainder_is_pythons():
    random = np.random.default_rng(0)
    m = random.normal(size=COUNT) * 10 ** random.uniform(-200, 200, COUNT)
    multiples = m * np.rint(random.normal(size=COUNT) * 10 ** random.uniform(0, 18, COUNT))
    seam = [multiples, np.nextafter(multiples, np.inf), np.nextafter(multiples, -np.inf)]
    pairs = [(x, m) for x in [*seam, m * random.normal(size=COUNT) * 10 ** random.uniform(-30, 30, COUNT)]]
    x, m = np.hstack([*pairs, np.transpose(list(itertools.product(EDGES, EDGES)))])
    expected = [a % b if b else math.nan for a, b in zip(x.tolist(), m.tolist(), strict=True)]
    assert_identical(computed("mod", x, m), np.array(expected))


def test_the_slope_of_tanh_keeps_its_digits_in_saturation():
    x = np.r_[np.linspace(-30, 30, 301), 349.0, 351.0, 354.0]
    slopes = raw_map(cc.discrete_map(lambda x: np.tanh(x))()).jacobians(x[:, None]).ravel()
    np.testing.assert_allclose(slopes, [float(mpmath.sech(v) ** 2) for v in x], rtol=1e-15)
