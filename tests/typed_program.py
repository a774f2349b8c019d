"""mypy reads this, and nothing runs it. Each ignored error must be there, or mypy reports the comment."""
# mypy: warn-unused-ignores

from typing import assert_type

import cocycle as cc
from cocycle import plain
from cocycle.checks import Array

orbit = cc.orbit(cc.Henon(), (0.1, 0.1), steps=1000, noise={"x": 0.001})
scan = cc.sweep(cc.Henon(), (0.1, 0.1), steps=1000, a=[1.0, 1.4])
cycle = cc.periodic_orbit(cc.Henon(), (0.6, 0.2), 1)

assert_type(cc.lyapunov(orbit).value, float)
assert_type(cc.lyapunov(cycle).low, float)
assert_type(cc.lyapunov(orbit.jacobians).error, float)
assert_type(cc.lyapunov(cc.fit_map(orbit.states)).high, float)
assert_type(cc.lyapunov(scan).value, Array)
assert_type(cc.lyapunov_spectrum(orbit).value, Array)
assert_type(cc.growth_rate(orbit, 10).value, float)
assert_type(cc.growth_rate(orbit, [1, 10]).value, Array)
assert_type(cc.finite_time_exponent(scan, 10).value, Array)
assert_type(cc.reordered_rate(orbit, 2).value, float)
assert_type(cc.separation_length(orbit, cycle), int | None)
assert_type(scan.lyapunov.value, Array)
assert_type(plain.lyapunov(orbit.jacobians), float)

cc.lyapunov("x")  # type: ignore[call-overload]
cc.covariant_vectors(scan)  # type: ignore[arg-type]
cc.growth_rate(orbit, 2.5)  # type: ignore[call-overload]
cc.discrete_map(dimenson=3)  # type: ignore[call-overload]
cc.orbit(cc.Henon, (0.1, 0.1), steps=10)  # type: ignore[arg-type]
