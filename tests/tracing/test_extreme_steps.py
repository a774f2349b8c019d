"""Rates along orbits on which the plain chain rule, or a tangent vector, leaves the range of a double."""

import numpy as np
import pytest

import cocycle as cc
from cocycle.engine.batch import Batch
from cocycle.engine.rescaling import rescaled_image


def test_a_clamp_and_a_steep_sigmoid_give_their_rates():
    @cc.discrete_map
    def Neuron(x, y, *, bias=0.0):
        fired = 1 / (1 + np.exp(-x / 0.001))
        return 0.5 * x - fired + bias + np.sqrt(np.maximum(y, 0)), 0.1 * y - 1

    # At these fixed points the exponential is 0, just short of overflow, and infinite.
    biases = [2.0, -0.354, -1.0]
    scan = cc.sweep(Neuron(), (0.1, -1.0), bias=biases, steps=256, transient=200)
    assert scan.lyapunov.value == pytest.approx([np.log(0.5)] * 3, abs=1e-3)


def stretching(registers):
    (factor,) = registers["factor"]
    vector, power = rescaled_image(
        lambda v: [factor * v[0] - factor * v[1], factor * v[0] + factor * v[1]],
        registers["x"],
        *registers["power"],
    )
    return {"x": vector, "power": [power]}


def test_one_step_may_stretch_a_long_or_a_short_vector_by_any_double():
    factors, sizes = np.array([1e-305, 1e305, 0.5, 0.0]), np.array([1e-50, 1e50, 1.0, 1.0])
    registers = {"x": np.array([sizes, sizes]), "factor": factors[None], "power": np.zeros((1, 4))}
    end = Batch(stretching, registers).advance(3)
    with np.errstate(divide="ignore"):
        growth = np.log(np.hypot(*end["x"]) / np.hypot(sizes, sizes)) + end["power"][0] * np.log(2)
        assert growth == pytest.approx(3 * np.log(factors * np.sqrt(2)), rel=1e-13)


@pytest.mark.parametrize("factor", [1e-280, 1e-305])
def test_a_rare_and_violent_contraction_keeps_its_rate(factor):
    @cc.discrete_map(drive={"n": 0})
    def Squeezed(x, n, *, factor):
        return x * np.where(n == 99, factor, 0.3), (n + 1) % 100

    run = cc.orbit(Squeezed(factor), 0.0, steps=1000, max_period=0)
    assert cc.lyapunov(run).value == pytest.approx((np.log(factor) + 99 * np.log(0.3)) / 100)
