"""Maps and matrices with known answers, shared by the tests."""

import numpy as np

import cocycle as cc
from cocycle.dynamics.maps import raw_map
from cocycle.tracing.operations import NUMERIC

A = np.array([[0.25, 1.5], [0, 0.25]])
B = np.array([[0.25, 0], [-1.5, 0.25]])


@cc.discrete_map
def Logistic(x, *, r=4.0):
    return r * x * (1 - x)


@cc.discrete_map
def Tent(x):
    return 1 - abs(2 * x - 1)


@cc.discrete_map
def DelayedLogistic(x, y, *, r=1.8):
    return r * x * (1 - y), x


@cc.discrete_map
def Cat(x, y):
    return (2 * x + y) % 1, (x + y) % 1


@cc.discrete_map
def Circle(theta, *, omega=0.5, k=0.9):
    return (theta + omega - k / (2 * np.pi) * np.sin(2 * np.pi * theta)) % 1


@cc.discrete_map(wrap={"theta": 2 * np.pi, "p": 2 * np.pi})
def Standard(theta, p, *, k=1.0):
    p = p + k * np.sin(theta)
    return theta + p, p


@cc.discrete_map
def SaturableIkeda(x, y):
    z = complex(x, y)
    return 1 + 0.9 * z * np.exp(1j * (0.4 - 6 / (1 + abs(z) ** 2)))


@cc.discrete_map
def FoldedTowel(x, y, z, *, a=3.8):
    fold = (y + 0.35) * (1 - 2 * z)
    return a * x * (1 - x) - 0.05 * fold, 0.1 * (fold - 1) * (1 - 1.9 * x), 3.78 * z * (1 - z) + 0.2 * y


@cc.discrete_map
def Newton(x, y):
    z = x + 1j * y
    return z - (z**3 - 1) / (3 * z**2)


def orbit(system, start=(0.1, 0.1), steps=100_000, transient=1000):
    return cc.orbit(system, start, steps=steps, transient=transient)


def grid(half_width, count):
    axis = np.linspace(-half_width, half_width, count)
    return np.stack(np.meshgrid(axis, axis), axis=-1)


def differences(function, x, step=1e-6):
    """The Jacobian by central differences."""
    shifts = step * np.eye(len(x))
    return np.transpose(
        [(np.ravel(function(x + s)) - np.ravel(function(x - s))) / (2 * step) for s in shifts]
    )


def uncompiled(system, x):
    """The next state by the map's formula, worked out in NumPy."""
    raw = raw_map(system)

    def operate(op, data, operands):
        return data if op == "constant" else float(NUMERIC[op](*operands))

    with np.errstate(all="ignore"):
        values = raw.formula.replay(x, raw.p, operate)
    return [values[row] for row in raw.formula.outputs]
