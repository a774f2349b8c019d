import re

import mpmath
import numpy as np
import pytest

import cocycle as cc
from cocycle.dynamics.maps import raw_map
from cocycle.dynamics.rules import Free
from cocycle.dynamics.tangent import LINE, POWERS, WithTangents
from cocycle.engine.scan import _build, program
from textbook import FoldedTowel, Standard, orbit

TRIG = cc.discrete_map(lambda x, y: (np.sin(x), np.cos(x)))()


def in_lanes(angles):
    return raw_map(TRIG).batch(np.c_[angles, angles]).advance(1)["x"].T


def test_sine_and_cosine_are_within_two_ulp():
    random = np.random.default_rng(0)
    spread = random.choice([-1, 1], 3000) * 10 ** random.uniform(-20, 10, 3000)
    multiples = np.r_[1:200, random.integers(1, 2**29, 500)] * np.pi / 2  # where cancellation is worst
    angles = np.r_[random.uniform(-10, 10, 3000), spread, multiples, 2.0**30, 1e15, 1e22, 1e300, 5e-324]
    values = in_lanes(angles)
    with mpmath.workdps(40):
        for column, exact in enumerate([mpmath.sin, mpmath.cos]):
            errors = [
                abs(exact(a) - v) / np.spacing(abs(v)) for a, v in zip(angles, values[:, column], strict=True)
            ]
            assert max(errors) < 2
    assert np.array_equal(values, TRIG(np.c_[angles, angles]))


def test_sine_and_cosine_of_nan_and_infinity():
    values = in_lanes(np.array([np.nan, np.inf, -np.inf, 0.0]))
    assert np.isnan(values[:3]).all() and values[3].tolist() == [0, 1]


def test_remainder_is_pythons():
    pairs = np.random.default_rng(0).normal(size=(2000, 2)) * [100, 1]
    pairs = np.r_[pairs, [[-1e-20, 1], [3, 1], [-3, 1], [0.3, 0.1], [6 * np.pi, 2 * np.pi]]]
    np.testing.assert_array_equal(
        cc.discrete_map(lambda x, m: (x % m, m))()(pairs)[:, 0], pairs[:, 0] % pairs[:, 1]
    )


@pytest.mark.parametrize(
    "system, start, name",
    [
        (cc.Henon(), (0.1, 0.1), "a"),
        (cc.Ikeda(beta=3.0866), (0.1, 0.1), "beta"),
        (Standard(k=5.0), (1, 1), "k"),
        (FoldedTowel(), (0.085, -0.121, 0.075), "a"),
    ],
)
def test_an_orbit_has_the_same_bits_wherever_it_runs(system, start, name):
    values = system.parameters[name] - np.linspace(0, 1e-6, 75)
    scans = []
    for threads, order in [(1, slice(None)), (3, slice(None, None, -1))]:
        with cc.configure(threads=threads):
            scans.append(cc.sweep(system, start, steps=4000, transient=500, keep=2, **{name: values[order]}))
    assert np.array_equal(scans[0].lyapunov.blocks, scans[1].lyapunov.blocks[::-1])
    alone = system.replace(**{name: values[40]})
    assert cc.lyapunov(orbit(alone, start, 4000, 500)).value == scans[0].lyapunov.value[40]
    states = orbit(alone, start, 4002, 500).states
    assert np.array_equal(states[-2:], scans[0].states[40])
    assert np.array_equal(alone(states[:-1]), states[1:])


def test_the_lane_loop_is_vectorised():
    formula = raw_map(cc.Ikeda()).formula
    layout = (("x", 2), ("p", 3), (LINE, 2), (POWERS, 1))
    fresh = _build(program(WithTangents(Free(formula), formula), layout, (), ("x",)), 32, store=False)
    fresh.compile("float64[:, ::1], int64[::1], float64[:, :, ::1], int64[::1], int64, int64")
    assembly = fresh.inspect_asm(fresh.signatures[0])
    packed = re.findall(r"\bv?(?:mul|add|sub|fn?m(?:add|sub)\d+)pd\b|\bfm(?:la|ls|ul)\S*\s.*\.2d", assembly)
    scalar = re.findall(r"\bv?(?:mul|add|sub|fn?m(?:add|sub)\d+)sd\b|\bfm(?:add|sub|ul)\s+d\d", assembly)
    assert len(packed) > 100 and not scalar
