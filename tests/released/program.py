"""A user's program, written against the releases. Run as a script, it pickles one of each kind of object."""

import inspect
import pickle
import sys

import numpy as np

import cocycle as cc


def made():
    @cc.discrete_map(wrap={"theta": 1.0})
    def Circle(theta, *, omega=0.5, k=0.9, noise=0.0):
        return theta + omega + noise - k / (2 * np.pi) * np.sin(2 * np.pi * theta)

    @cc.discrete_map(dimension=2)
    def Network(x, *, weights=np.eye(2) / 2, passes=2):  # noqa: B008
        for _ in range(passes):
            x = np.maximum(weights @ x, -1) // 0.25 / 16 + abs(x) / 2
        return x

    @cc.discrete_map(jacobian=lambda x, *, a: a)
    def Box(x, *, a=0.5):
        while x > 1:
            x -= 1
        return a * x

    henon, start, short = cc.Henon(), (0.1, 0.1), {"steps": 640, "transient": 1000}
    starts = np.stack(np.meshgrid([0.0, 0.1, 9.0], [0.0, 0.1]), axis=-1)
    saddle = cc.periodic_orbit(henon, (0.6, 0.2), 1)
    targeting = cc.OrbitTargeting("a", 0.05, saddle)
    run = cc.control(henon, cc.TangentRule("a", 0.01, 3), start, **short, noise=1e-6, seed=4)
    return {
        "maps": [henon, Circle(), Network(), Box()],
        "orbits": [
            cc.orbit(henon, start, **short),
            cc.orbit(cc.Henon(1.0), start, **short),
            cc.orbit(Circle(), 0.3, **short),
            run,
            cc.control(cc.Henon(0.2), cc.Replay("a", [0.01, -0.01]), start, **short),
        ],
        "sweeps": [
            cc.sweep(henon, start, a=[1.0, 1.4, 1.8], keep=2, **short),
            cc.sweep(Circle(), 0.3, noise=[0.0, 0.2], **short),
        ],
        "ensemble": cc.control_ensemble(henon, targeting, starts[:, :2], **short),
        "targeting": targeting,
        "estimate": cc.growth_rate(run, [1, 2]),
        "distances": cc.distances([0.0, 1.0], [0.5, 2.0]),
        "basins": cc.basins(cc.Henon(0.5), starts),
        "lifetimes": cc.lifetimes(henon, starts, saddle, steps=1000, radius=0.01),
        "pairs": cc.pair_separation(run, steps=20),
        "branch": cc.follow_branch(saddle, "a", toward=0.3),
        "cascade": cc.doubling_cascade(cc.Henon(0.2), start, "a", toward=1.4, count=3),
    }


class Delayed(cc.Controller):
    parameter, bound = "a", 0.2

    def memory(self, model):
        return {"last": [0.0]}

    def act(self, model, x, memory):
        return -1.5 * (x[0] - memory["last"][0]), {"last": [x[0]]}


def made_with_format_2():
    """What the second release added."""
    henon, start, short = cc.Henon(), (0.1, 0.1), {"steps": 640, "transient": 1000}
    orbit = cc.orbit(henon, start, **short)
    return {
        "orbits": [
            cc.orbit(henon, start, **short, noise=1e-4, seed=3),
            cc.orbit(henon, start, **short, inputs={"a": np.resize([0.1, 0.2, 0.3], 1640)}),
            cc.control(cc.Henon(0.5), Delayed(), (0.9, 0.3), **short),
        ],
        "sweep": cc.sweep(henon, start, a=[1.0, 1.3], noise=[0.0, 1e-4], **short),
        "manifold": cc.unstable_manifold(cc.periodic_orbit(henon, (0.6, 0.2), 1), length=2),
        "directions": cc.covariant_vectors(orbit),
    }


def readings_of_format_2(found):
    for orbit in found["orbits"]:
        yield from (orbit.states, orbit.period or 0, cc.lyapunov(orbit).value)
    yield from (found["sweep"].period, cc.growth_rate(found["sweep"], 3).value)
    yield from (found["manifold"].lengths.round(2), found["directions"].angles(), found["directions"].defined)


def corrected_since():
    """Results that a later library makes otherwise. Stored ones must still read as they did."""
    doubling = cc.discrete_map(lambda x, *, a=1.9: (a * x) % 1)()
    return [
        cc.control(doubling, cc.ConstantBias("a", 0.01), 0.3, steps=200, noise=0.1),
        cc.control(cc.Henon(), cc.TangentRule("a", 0.01, 3), (0.1, 0.1), steps=200),
    ]


def readings(found):
    """What a program may read from the objects, much of it computed only when it is asked for."""
    ensemble, branch, cascade = found["ensemble"], found["branch"], found["cascade"]
    for system in found["maps"]:
        x = np.full(system.dimension, 0.3)
        yield from (system(x), system.jacobian(x), hash(system) == hash(system.replace()))
    yield found["maps"][2].replace(passes=1)([0.3, 0.7])
    for orbit in found["orbits"]:
        yield from (orbit.states, orbit.jacobians, orbit.period or 0, cc.lyapunov(orbit).value)
    yield from (found["orbits"][3].actions, found["orbits"][3].u_rms, found["orbits"][4].stabilisation_time())
    for scan in (*found["sweeps"], ensemble):
        yield from (scan.lyapunov.blocks, scan.escaped, scan.states, scan.period, *scan.parameters.values())
    yield from (ensemble.u_rms, ensemble.f_act, ensemble[0, 1].states, found["targeting"].gain)
    yield from (found["estimate"].low, found["estimate"][1].high, found["distances"].wasserstein)
    yield from (found["basins"].labels, found["basins"].counts, found["basins"].attractors[0].period)
    yield from (found["lifetimes"].times, found["pairs"].rates, found["pairs"].median)
    yield from (branch.values[[0, -1]], branch.multipliers[[0, -1]], branch.bifurcations[0].value)
    yield from (cascade.thresholds, cascade.periods, cascade.accumulation, cascade.cycles[0].stable)


def interface():
    """Each public name with its arguments, and the public members of each class."""
    found = {}
    for name in cc.__all__:
        thing = getattr(cc, name)
        members = [m for m in (*dir(thing), *getattr(thing, "__annotations__", ())) if m[0] != "_"]
        is_error = isinstance(thing, type) and issubclass(thing, Exception)
        arguments = [] if is_error else inspect.signature(thing).parameters.values()
        found[name] = members, [(a.name, a.kind.name) for a in arguments if a.name[0] != "_"]
    return found


PARTS = {
    "format 1": (made, readings),
    "format 2": (made_with_format_2, readings_of_format_2),
    "corrected": (corrected_since, lambda runs: [run.states for run in runs]),
    "fit": (
        lambda: cc.fit_map(cc.orbit(cc.Henon(), (0.1, 0.1), steps=300).states[:, 0].round(2)),
        lambda fit: [
            fit.jacobians,
            fit.noise,
            cc.lyapunov(fit).high,
            fit.map(fit.states[:5]),
            len(fit.reason),
        ],
    ),
}

if __name__ == "__main__":
    from released import program  # under its own name, by which a pickle finds `Delayed`

    parts = {}
    for name in sys.argv[2:]:
        make, read = program.PARTS[name]
        objects = make()
        fresh = pickle.dumps(objects)
        values = list(read(objects))
        parts[name] = values, fresh, pickle.dumps(objects)  # the second holds what reading has cached
    with open(sys.argv[1], "wb") as file:
        pickle.dump((cc.__file__, parts, interface()), file)
