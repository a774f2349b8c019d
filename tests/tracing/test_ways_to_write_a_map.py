"""Each map here is compared with the plain function, and its Jacobian with differences."""

import cmath
import functools
import math
from dataclasses import dataclass
from math import cos, sin

import numba
import numpy as np
import pytest
import sympy
from numpy import tanh

import cocycle as cc
from cocycle.dynamics.maps import raw_map
from cocycle.engine.batch import evaluate
from cocycle.engine.registers import STATE, VALUE
from cocycle.tracing import recording
from textbook import differences, uncompiled

SCALE = 0.7
WEIGHTS = np.random.default_rng(0).normal(size=(5, 5))


def bump(x, width=2):
    return math.exp(-width * x**2)


def tent(x):
    if x < 0.5:
        return 2 * x
    return 2 - 2 * x


@numba.njit
def compiled_helper(x):
    return math.sin(x) + 1


class Spring:
    stiffness = 0.3

    def force(self, x):
        return -self.stiffness * math.sin(x)


FORCE = Spring().force
WIDE_BUMP = functools.partial(bump, width=0.5)


SHAPES = {"wave": math.sin, "bump": bump}


def side(x):
    return "wave" if x > 0 else "bump"


def branching(x, y):
    if x > 0 and y < 0.2:
        return x * y, 1
    elif -1 < x <= y or not y > -0.5:
        x += y
    else:
        return [np.sin(x), y**2]
    return x, -y


def guarded(x, y):
    if x > 50:
        raise ValueError("too far")
    assert y < 50
    return y, x * x


def filling(x, y):
    out = np.zeros(2)
    out[0] = math.cos(x)
    out[1] += y * x
    return out


def importing(x, y):
    import math as m
    from math import atan

    return m.sin(x), atan(y)


def substeps(x, y):
    for _ in range(40):
        y -= 0.01 * math.sin(x)
        x += 0.01 * y
    return x, y


def closure(k, f=math.cos):
    return lambda x, y: (k * f(x), y + x)


PLANAR = {
    "imported names": lambda x, y: (sin(x) + tanh(y), cos(x * y)),
    "powers": lambda x, y: (x**3 + y**-2 + 2**x, abs(x) ** 1.5 + (1 + y * y) ** x + np.sqrt(3 + y)),
    "min and max": lambda x, y: (min(x, y, 0.3) + max([x, 0]), np.maximum(x, y) + np.clip(x, -0.5, 0.5)),
    "where": lambda x, y: (np.where((x > 0) & (y < 0), x * y, -y), (x > y) * x + np.heaviside(y, 0.5)),
    "piecewise": lambda x, y: (
        np.piecewise(x, [x < 0, x < -1], [lambda v: v * v, 3, np.sin]),
        np.select([y < 0, y < 1], [x, y], 2 * y),
    ),
    "conditional": lambda x, y: (x if x > y else -y, float(y)),
    "counted comparisons": lambda x, y: (
        x * ((x > 0) - (x < 0)),
        y * ((x > 0) + (y > 0)) + ((x > 0) ^ (y > 0)),
    ),
    "table of functions": lambda x, y: (SHAPES["wave"](x), SHAPES[side(y)](x)),
    "seeded constants": lambda x, y: (y * np.random.default_rng(3).normal(), x),
    "if and else": branching,
    "guards": guarded,
    "helpers": lambda x, y: (SCALE * bump(x) + tent(y), compiled_helper(x) + FORCE(y) + WIDE_BUMP(x)),
    "closure": closure(1.5),
    "local import": importing,
    "list": lambda x, y: [y, 2],
    "array": lambda x, y: np.array([y, x * y], dtype=float) / 2,
    "filled array": filling,
    "matrix": lambda x, y: np.array([[2, 1], [np.cos(x), 1]]) @ np.array([x, y]) + np.linalg.norm([x, y]),
    "dot": lambda x, y: np.dot([[2, 1], [1, 1]], [x, y]) + np.sum([x, y]),
    "substeps": substeps,
    "complex": lambda x, y: ((z := complex(x, y) ** 2 / (1j + x) + 0.3j).real, z.imag),
    "complex result": lambda x, y: np.exp(1j * x) * np.conj(x + 1j * y) + np.angle(x - 1j * y),
    "cmath": lambda x, y: (
        cmath.sin(x + 1j * y) + cmath.sqrt(x + 1j * y) + cmath.rect(x, y) + cmath.log(y + 1j)
    ),
    "complex parts": lambda x, y: (np.real(np.tanh(x + 1j * y)), np.imag(np.cos(x + 1j * y)) + abs(x + 2j)),
}


def in_place(x):
    out = np.empty_like(x)
    for i in range(len(x)):
        out[i] = x[i - 1] * math.sin(x[i])
    out[1:] += x[:-1]
    out[out < 0] = 0
    return out


VECTOR = {
    "ring": lambda x: 0.8 * np.sin(x) + 0.1 * (np.roll(x, 1) + np.roll(x, -1)),
    "network": lambda x: np.tanh(WEIGHTS @ x + WEIGHTS.dot(x) + x @ WEIGHTS),
    "mean field": lambda x: x * (1 - x) + x.mean() + np.mean(x**2) + np.sum(np.cos(x)) - x.max() + np.min(x),
    "where": lambda x: np.where(x < 0.2, 2 * x, 1 - x) % 1 + np.clip(x, 0, 0.5) + np.abs(x),
    "sites": lambda x: [tent(site) for site in x],
    "slices": lambda x: np.concatenate([x[1:] * x[:-1], [x[0] + max(x)]]),
    "pairs": lambda x: x + np.sin(x[:, None] - x).sum(axis=1) + np.abs(np.exp(1j * x).mean()),
    "masks": lambda x: x * ((x > 0) + (x > 1)) + ((x > 0).astype(int) + (x > 1)) + x.clip(min=0),
    "in place": in_place,
}


def on_plain_numbers(function, x):
    result = function(*x.tolist()) if len(x) == 2 else function(x)
    return [result.real, result.imag] if isinstance(result, complex) else result


def step(system, *x):
    """Take a step without compiling."""
    return uncompiled(system, x)


@dataclass(frozen=True)
class SideBySide:
    """The steps and Jacobians of several formulas without parameters, so that they compile once."""

    formulas: tuple

    def __call__(self, registers):
        values = []
        for formula in self.formulas:
            x = registers[STATE][: formula.dimension]
            values += [*formula.step(x, []), *(entry for row in formula.jacobian(x, []) for entry in row)]
        return {VALUE: values}


CASES = {name: (function, 2) for name, function in PLANAR.items()}
CASES |= {f"vector {name}": (function, 5) for name, function in VECTOR.items()}
STATES = np.random.default_rng(1).uniform(-1.4, 1.4, (12, 5))


@pytest.fixture(scope="module")
def compiled():
    formulas = [raw_map(cc.discrete_map(function, dimension=d)()).formula for function, d in CASES.values()]
    values = evaluate(SideBySide(tuple(formulas)), STATES, np.empty(0))
    ends = np.cumsum([d + d * d for _, d in CASES.values()])
    return dict(zip(CASES, np.hsplit(values, ends[:-1]), strict=True))


@pytest.mark.parametrize("name", CASES)
def test_a_way_to_write_a_map(name, compiled):
    function, d = CASES[name]
    plain = functools.partial(on_plain_numbers, function)
    for x, values in zip(STATES[:, :d], compiled[name], strict=True):
        np.testing.assert_allclose(values[:d], plain(x), rtol=1e-12, atol=1e-13)
        np.testing.assert_allclose(values[d:].reshape(d, d), differences(plain, x), rtol=1e-5, atol=1e-6)


def test_the_zeros_of_a_matrix_do_not_count_toward_the_limits(monkeypatch):
    monkeypatch.setattr(recording, "MAX_REPEATED", 100)
    shift = np.eye(30, k=1) / 2
    assert step(cc.discrete_map(lambda x: shift @ x, dimension=30)(), *range(30))[:3] == [0.5, 1.0, 1.5]


def test_a_branching_helper_scales_to_a_long_lattice():
    lattice = cc.discrete_map(VECTOR["sites"], dimension=40)()
    x = np.random.default_rng(0).uniform(size=40)
    assert step(lattice, *x) == [tent(site) for site in x]


@pytest.mark.parametrize("system", [cc.Henon(), cc.GeneralisedHenon(eta=0.1), cc.Ikeda()], ids=repr)
def test_derivatives_agree_with_sympy(system):
    column, point = system.equations(), {"x": 0.3, "y": -0.7, **system.parameters}
    symbols = {name: sympy.Symbol(name, real=True) for name in point}
    exact = column.jacobian(list(symbols.values())).subs({symbols[name]: point[name] for name in point})
    ours = [system.parameter_derivative((0.3, -0.7), name) for name in system.parameters]
    np.testing.assert_allclose(
        np.column_stack([system.jacobian((0.3, -0.7)), *ours]), np.array(exact, float), atol=1e-14
    )


def test_equations_of_a_branching_map():
    column = sympy.lambdify(sympy.symbols("x y", real=True), cc.discrete_map(branching)().equations())
    for x in np.random.default_rng(0).uniform(-1, 1, (20, 2)):
        np.testing.assert_allclose(column(*x).ravel(), branching(*x))


def test_equations_hold_every_operation():
    def mixed(x, y):
        z = 1 / (x + 1j * y)
        return abs(z) + math.erfc(x) + np.log2(y) * np.log10(y), round(x, 1) + round(x) + x // 0.3 + z.imag

    symbols = sympy.symbols("x y", real=True)
    column = cc.discrete_map(mixed)().equations().subs(zip(symbols, (2.5, 0.7), strict=True))
    np.testing.assert_allclose(np.array(column, float).ravel(), mixed(2.5, 0.7))


def test_squared_modulus_is_smooth_at_zero():
    assert np.linalg.det(cc.Ikeda(B=0.5).jacobian((0, 0))) == pytest.approx(0.25)


def test_integer_parameters():
    @cc.discrete_map
    def Iterated(x, *, r=2, times=3, power=2):
        for _ in range(times):
            x = r * x**power
        return x

    assert step(Iterated(), -1.0) == [128.0]
    assert step(Iterated().replace(times=1, r=3), 2.0) == [12.0]
    assert raw_map(Iterated()).names == ("r", "power")
    with pytest.raises(ValueError, match="'times' cannot vary"):
        cc.sweep(Iterated(), 0.1, times=[1, 2], steps=64)


def test_array_complex_and_function_parameters():
    @cc.discrete_map
    def Mixed(x, y, *, c=0.5j, gains=(1.0, 2.0), shape=math.sin, n=2):
        return (x + 1j * y) ** n + c + gains[1] * shape(x)

    expected = (0.3 + 0.4j) ** 3 + 0.5j + 4 * math.sin(0.3)
    assert step(Mixed(gains=np.array([0, 4]), n=3), 0.3, 0.4) == pytest.approx([expected.real, expected.imag])


def test_bits_of_an_integer_parameter():
    @cc.discrete_map
    def Signed(x, *, n=3, gain=2):
        return gain * (-x if n & 1 else x) + (n | 4) + (n ^ 1) + ~n

    for n in (2, 3):
        assert step(Signed().replace(n=n), 1.0) == [2 * (-1) ** n + (n | 4) + (n ^ 1) + ~n]
    assert raw_map(Signed()).names == ("gain",)
    assert step(cc.discrete_map(lambda x, *, n=3: x * (1 << n) + {3: 0.5}[n])(), 1.0) == [8.5]


def test_a_guard_in_a_helper_is_kept():
    def check(x):
        if x > 5:
            raise ValueError("too far")

    def checked(x):
        check(x)
        return x

    system = cc.discrete_map(checked)()
    assert step(system, 1.0) == [1.0] and np.isnan(step(system, 6.0))


@pytest.mark.parametrize(
    "function, period",
    [
        (lambda x: x - math.floor(x), 1),
        (lambda x: (x + 3) % 6 - 3, 6),
        (lambda x: math.remainder(2 * x, 3), 3),
        (lambda x: math.fmod(2 * x, 3), 3),
        (lambda x: x - 4 * round(x / 4), 4),
        (lambda x: x - 4 * round(x / 5), 0),
        (lambda x: 2 * (x % 1), 0),
    ],
)
def test_angles_are_recognised(function, period):
    assert raw_map(cc.discrete_map(function)()).wraps == [period]


def test_a_complex_number_is_true_unless_it_is_zero():
    system = cc.discrete_map(lambda x, y: (1.0 if x + 1j * y else 2.0, x))()
    assert system([(0, 0), (0, 1), (1, 0)])[:, 0].tolist() == [2, 1, 1]


REDUCTIONS = {
    "2-norm": lambda v: np.linalg.norm(v, ord=2),
    "1-norm": lambda v: np.linalg.norm(v, 1),
    "3-norm": lambda v: np.linalg.norm(v, 3),
    "largest": lambda v: np.linalg.norm(v, np.inf),
    "rows": lambda v: np.linalg.norm(v.reshape(2, 2), axis=1, keepdims=True)[1],
    "Frobenius": lambda v: np.linalg.norm(v.reshape(2, 2), "fro"),
    "max kept": lambda v: np.max(v, keepdims=True),
    "min of all, kept": lambda v: np.min(v.reshape(2, 2), keepdims=True)[0],
    "max from": lambda v: np.max(v, initial=0.5),
    "max of columns": lambda v: v.reshape(2, 2).max(axis=0, keepdims=True)[0, 1],
    "sum kept": lambda v: np.sum(v, keepdims=True) + np.mean(v, axis=0, keepdims=True),
}


@pytest.mark.parametrize("name", REDUCTIONS)
def test_reductions_take_numpys_arguments(name):
    state, size = np.array([0.3, -0.4, 0.1, 0.25]), REDUCTIONS[name]
    system = cc.discrete_map(lambda v: v / (2 + size(v)), dimension=4)()
    assert uncompiled(system, state) == pytest.approx(state / (2 + size(state)))


@pytest.mark.parametrize(
    "size, cause",
    [
        (lambda v: np.linalg.norm(v.reshape(2, 2), 2), "norm of a matrix"),
        (lambda v: np.clip(v, 0, 1, casting="no"), "`clip` has no traced version with casting="),
    ],
)
def test_an_argument_without_a_traced_version_is_named(size, cause):
    with pytest.raises(cc.TraceError, match=cause):
        cc.discrete_map(lambda v: v * size(v), dimension=4)()


@pytest.mark.parametrize("inner", [np.sign, lambda x: np.heaviside(x, 0.5), lambda x: np.fmax(np.sign(x), x)])
@pytest.mark.parametrize(
    "outer", [np.maximum, np.fmod, np.copysign, lambda a, b: np.where(a < b, a, np.sign(a))]
)
def test_equations_of_a_map_that_may_give_nan(inner, outer):
    system = cc.discrete_map(lambda x, y: (outer(inner(x), y), x))()
    column = system.equations()
    at_point = column.subs({symbol: {"x": -0.5, "y": 0.75}[symbol.name] for symbol in column.free_symbols})
    assert float(at_point[0]) == pytest.approx(outer(inner(-0.5), 0.75))
    system._repr_latex_()
