"""The old names of modules and classes. A pickle holds the name that its class had when it was stored."""

import sys
from importlib import import_module

_MODULES = {
    "cycles.branches": "continuation.branches",
    "cycles.cascades": "continuation.cascades",
    "cycles.manifolds": "manifolds.manifolds",
    "dynamics.basins": "attractors.basins",
    "dynamics.feeds": "dynamics.starts",
    "dynamics.lifetimes": "attractors.lifetimes",
}
_CLASSES = {
    "dynamics.ensembles:Snapshots": "dynamics.ensembles:Runs",
    "dynamics.ensembles:Survey": "dynamics.ensembles:Runs",
    "feedback.loop:_Noise": "dynamics.starts:Noise",
    "feedback.loop:_Signal": "dynamics.starts:Signal",
}


def restore_old_names() -> None:
    for old, new in _MODULES.items():
        sys.modules[f"cocycle.{old}"] = import_module(f"cocycle.{new}")
    for old, new in _CLASSES.items():
        (home, alias), (module, name) = (f"cocycle.{place}".split(":") for place in (old, new))
        setattr(import_module(home), alias, getattr(import_module(module), name))
