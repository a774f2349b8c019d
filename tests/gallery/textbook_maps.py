"""Textbook maps as a newcomer types them, each with a start, a careless window and a parameter to sweep."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

TAU = 2 * np.pi


@dataclass(frozen=True)
class Entry:
    step: Callable  # takes arrays as well as traced numbers
    start: tuple
    window: tuple  # a range for each of the first two coordinates
    swept: tuple  # a parameter and its range
    attractors: list  # the period of each that the window reaches, or None
    exponent: float | None = None  # in closed form
    fixed_points: list = field(default_factory=list)  # their first coordinates, in closed form
    wraps: tuple = ()


GALLERY = {}


def entry(*args, **options):
    def register(step):
        GALLERY[step.__name__] = Entry(step, *args, **options)

    return register


def square(half):
    return (-half, half), (-half, half)


@entry((0.3,), [(-3, 3)], ("r", 0, 4.5), [None], np.log(2), [0, 0.75])
def logistic(x, *, r=4.0):
    return (r * x * (1 - x),)


@entry((0.3,), [(-1, 2)], ("m", 0.5, 2.2), [None], np.log(1.7), [0, 1.7 / 2.7])
def tent(x, *, m=1.7):
    return (m * np.minimum(x, 1 - x),)


@entry((0.5,), [(-5, 50)], ("r", 0.5, 4), [2], None, [0, 1])
def ricker(x, *, r=2.2):
    return (x * np.exp(r * (1 - x)),)


@entry((0.5,), [(-10, 10)], ("a", 0.5, 3.2), [1, 1], np.log(0.6), [-(0.8**0.5), 0, 0.8**0.5])
def cubic(x, *, a=1.8):
    return (a * x - x**3,)


@entry((0.1,), [(-100, 100)], ("b", -1, 1), [None])
def gauss(x, *, a=6.2, b=-0.5):
    return (np.exp(-a * x * x) + b,)


@entry((0.1,), [(-2, 2)], ("omega", 0, 1), [2], wraps=(1,))
def circle(x, *, omega=0.5, k=0.9):
    return ((x + omega - k / TAU * np.sin(TAU * x)) % 1,)


@entry((0.1, 0.1), square(10), ("a", 0, 2), [None], None, np.roots([1.4, 0.7, -1]))
def henon(x, y, *, a=1.4, b=0.3):
    return 1 - a * x * x + y, b * x


@entry((0.1, 0.1), square(20), ("a", 0.2, 2), [None], None, [-1 / 1.2, 1 / 2.2])
def lozi(x, y, *, a=1.7, b=0.5):
    return 1 - a * abs(x) + y, b * x


@entry((0.1, 0.1), square(5), ("a", 1, 3), [None], None, [-(1.55**0.5), 0, 1.55**0.5])
def duffing(x, y, *, a=2.75, b=0.2):
    return y, -b * x + a * y - y**3


@entry((0.1, 0.1), square(10), ("u", 0.3, 0.95), [1, None])
def ikeda(x, y, *, u=0.9):
    t = 0.4 - 6 / (1 + x * x + y * y)
    return 1 + u * (x * np.cos(t) - y * np.sin(t)), u * (x * np.sin(t) + y * np.cos(t))


@entry((-0.72, -0.64), square(3), ("a", 0.3, 1.1), [None])
def tinkerbell(x, y, *, a=0.9, b=-0.6013, c=2.0, d=0.5):
    return x * x - y * y + a * x + b * y, 2 * x * y + c * x + d * y


@entry((0.3, 0.2), square(2), ("r", 1.2, 2.4), [None], 0.0, [0, 1 - 1 / 2.1])
def delayed_logistic(x, y, *, r=2.1):
    return r * x * (1 - y), x


@entry((0.3, 0.2), ((-1, 3), (-1, 3)), ("a", 2, 4.2), [1], np.log(2.8 / 3) / 2, [0, 1 / 3, 1 - 1 / 2.8])
def predator_prey(x, y, *, a=2.8, b=3.0):
    return a * x * (1 - x) - x * y, b * x * y


@entry((1.0, 0.5), square(3), ("h", 0.5, 1.7), [None, None], 0.0, [-0.6, 0, 0.6])
def euler_lorenz(x, y, *, h=1.5, a=0.36):
    return x + h * x * (a - y), y + h * (x * x - y)


@entry((0.5, 0.5), square(50), ("h", 0.2, 1.5), [1, 1, 1], np.log(0.3), [-0.5, -0.5, 1])
def damped_newton(x, y, *, h=0.7):
    z = x + 1j * y
    z = z - h * (z**3 - 1) / (3 * z**2)
    return z.real, z.imag


@entry((0.1, 0.1), square(100), ("a", 0.5, 2.5), [None])
def de_jong(x, y, *, a=1.4, b=-2.3, c=2.4, d=-2.1):
    return np.sin(a * y) - np.cos(b * x), np.sin(c * x) - np.cos(d * y)


@entry((0.123, 0.456), square(1), ("k", 0.5, 3), [], np.log((3 + 5**0.5) / 2), wraps=(1, 1))
def cat(x, y, *, k=1.0):
    return (2 * x + k * y) % 1, (x + y) % 1


@entry((0.5, 0.2), square(7), ("k", 0, 8), [], wraps=(TAU, TAU))
def standard(x, p, *, k=6.0):
    return (x + p + k * np.sin(x)) % TAU, (p + k * np.sin(x)) % TAU


@entry((0.5, 0.2), square(30), ("k", 0, 9), [1, 1, None], wraps=(TAU, 0))
def damped_rotor(x, p, *, k=9.0, b=0.3):
    p = b * p + k * np.sin(x)
    return (x + p + np.pi) % TAU - np.pi, p


@entry((-1.0, -2.9), square(10), ("alpha", 3, 5), [None])
def rulkov(x, y, *, alpha=4.3, mu=0.001):
    return alpha / (1 + x * x) + y, y - mu * (x + 1)


@entry((0.085, -0.121, 0.075), square(1), ("a", 2.5, 4.1), [None])
def folded_towel(x, y, z, *, a=3.8):
    fold = (y + 0.35) * (1 - 2 * z)
    return a * x * (1 - x) - 0.05 * fold, 0.1 * (fold - 1) * (1 - 1.9 * x), 3.78 * z * (1 - z) + 0.2 * y
