"""A map stays what it was when it was made, in this process and in others."""

import gc
import math
import pickle
import subprocess
import sys
import types
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cocycle as cc
from cocycle.tracing.blackbox import BOXES
from textbook import uncompiled

SCALE = 2.0


class Constants:
    gain = 1.0


class Amplifier:
    def apply(self, x):
        return SCALE * x


def scaled(x):
    return SCALE * x


def step(system, x):
    """Take a step without compiling."""
    return uncompiled(system, [x])[0]


def test_a_map_keeps_its_constants_when_it_is_traced_again(monkeypatch):
    table, settings, offset = np.ones(2), types.SimpleNamespace(gain=1.0), 0.0

    @cc.discrete_map
    def Iterated(x, *, times=1):
        for _ in range(times):
            x = scaled(x) * table[0] * settings.gain * Constants.gain + offset
        return x

    system = Iterated()
    monkeypatch.setitem(globals(), "SCALE", 3.0)
    monkeypatch.setattr(Constants, "gain", 5.0)
    table[0], settings.gain, offset = 7.0, 11.0, 1.0
    assert step(system.replace(times=3), 1.0) == 8.0
    assert step(pickle.loads(pickle.dumps(system)).replace(times=2), 1.0) == 4.0
    assert step(Iterated(), 1.0) == 3 * 5 * 7 * 11 + 1


def test_a_constant_that_cannot_be_kept_is_not_taken_up_in_silence(monkeypatch):
    amplifier = Amplifier()
    system = cc.discrete_map(lambda x, *, n=1: amplifier.apply(x) * len(range(n)))()
    assert step(system.replace(n=2), 1.0) == 4.0
    monkeypatch.setitem(globals(), "SCALE", 3.0)
    with pytest.raises(ValueError, match="has changed since it was made"):
        system.replace(n=2)


def test_a_black_box_keeps_its_constants_or_refuses(monkeypatch):
    heights, amplifier = np.array([-8.0, 8.0]), Amplifier()
    family = cc.discrete_map(lambda x: amplifier.apply(np.interp(x, [-8, 8], heights)), jacobian=lambda x: 2)
    system = family()
    heights *= 3
    assert system(1.0) == [2.0]
    copy = pickle.loads(pickle.dumps(system))
    del system
    gc.collect()
    assert copy(1.0) == [2.0]
    monkeypatch.setitem(globals(), "SCALE", 3.0)
    with pytest.raises(cc.TraceError, match="changing outside values"):
        copy(1.0)


def test_black_boxes_are_forgotten():
    family = cc.discrete_map(
        lambda x, *, a=1: a * math.gamma(3 + 0 * x + x - x) * x, jacobian=lambda x, *, a: 2 * a
    )
    before = len(BOXES)
    systems = [family(a) for a in range(10)]  # a whole number is part of its box
    assert len(BOXES) >= 10
    del systems
    gc.collect()
    assert len(BOXES) <= before


def test_parameters_cannot_be_written_to():
    weights, offsets = np.ones(2), [0.0]
    system = cc.discrete_map(lambda x, *, w, c: w[0] * x + c[0])(weights, offsets)
    weights[0] = offsets[0] = system.c[0] = 5.0
    for handed_out in (system.w, system.parameters["w"]):
        with pytest.raises(ValueError, match="read-only"):
            handed_out[0] = 5.0
    assert (system.w[0], system.c) == (1.0, [0.0])
    with pytest.raises(AttributeError):
        system.w = weights


def test_families_and_maps_pickle():
    assert pickle.loads(pickle.dumps(cc.Henon)) is cc.Henon
    assert pickle.loads(pickle.dumps(cc.Ikeda(beta=2))) == cc.Ikeda(beta=2) != cc.Ikeda(beta=3)
    gain = 1.5
    family = cc.discrete_map(lambda x, *, a=1.0, b, f=lambda x: x: gain * a * f(x) + b, wrap={"x": 2})
    opened = pickle.loads(pickle.dumps(family))
    assert repr(opened).startswith("<map family <lambda>(a=1.0, b,") and step(opened(2.0, 0.5), 1.0) == 1.5


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot fork")
def test_a_family_typed_at_the_prompt_goes_to_a_pool():
    typed = """
import math, multiprocessing, cocycle as cc
pool = multiprocessing.get_context("fork").Pool(1)
@cc.discrete_map
def f(x, *, a=1.0):
    return a * math.sin(x) if x > 0 else x

print(pool.map(f, [2.0]) == [f(2.0)], pool.map(cc.Henon, [1.0]))
"""
    shell = subprocess.run([sys.executable, "-i"], input=typed, capture_output=True, text=True, timeout=100)
    assert "True [Henon(a=1.0, b=0.3)]" in shell.stdout, shell.stderr


def test_threads_trace_at_once_and_leave_the_warning_filters_alone():
    @cc.discrete_map
    def Branching(x, *, n=1):
        for k in range(n):
            x = x - k if x > k else 2 * x
        return x

    counts, filters, interval = [1, 2, 3, 4] * 8, list(warnings.filters), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            systems = list(pool.map(Branching, counts))
    finally:
        sys.setswitchinterval(interval)
    assert systems == [Branching(n) for n in counts] and warnings.filters == filters


def test_black_boxes_are_equal_if_they_are_made_of_the_same():
    gain = [0.5]

    @cc.discrete_map(jacobian=lambda x, *, a: a * gain[0])
    def Looping(x, *, a=1.0):
        while x > 1:
            x -= 1
        return a * gain[0] * x

    first = Looping()
    assert first == Looping() == Looping(0.5).replace(a=1.0) == pickle.loads(pickle.dumps(first))
    assert hash(first) == hash(Looping()) and first != Looping(0.5)
    gain[0] = 0.25
    assert Looping() != first and (Looping()(0.5), first(0.5)) == (0.125, 0.25)


def test_a_family_is_checked_again_once_what_it_reads_has_changed():
    single = [False]

    @cc.discrete_map
    def Rounding(x, *, a=0.3):
        return a * (np.float32(x) if single[0] and type(x) in (float, np.float64) else x)

    assert Rounding()(1.0) == 0.3 and Rounding(0.7)(1.0) == 0.7
    single[0] = True
    with pytest.raises(cc.TraceError, match="its trace gives"):
        Rounding()


@pytest.mark.parametrize(
    "message",
    [
        "math domain error",
        "expected a number in range from -1 up to 1, got 2.0",
        "expected a number between -1 and 1, got 2.0",
        "expected argument value not less than 1, got 0.5",
        "expected a finite input, got inf",
        "expected a tuple",
    ],
)
def test_leaving_the_domain_of_math_is_an_escape_in_the_words_of_any_python(message):
    @cc.discrete_map(jacobian=lambda x: 2.0)
    def Doubling(x):
        while x > 100:
            raise ValueError(message)
        return 2 * x + 0 * math.gamma(1 + abs(x) / 100)

    with pytest.raises(ValueError, match="tuple" if "tuple" in message else "escaped"):
        cc.orbit(Doubling(), 1.0, steps=50)
