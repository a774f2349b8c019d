"""Refuses a function whose result depends on anything but its arguments."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import cloudpickle
import numpy as np

from ..checks import Array
from ..errors import TraceError
from .signature import Signature
from .snapshot import Snapshot

_RULE = "a map must depend on its state and parameters alone"
DRAWS = f"it draws random numbers, but {_RULE}; for a noisy orbit use `cocycle.orbit(..., noise=)`"

_ROUNDING = 1e-12  # two calls may differ by this much, as sums made by several threads do
# A function that writes to outside data may only be counting its calls, so it is tried at length.
_PATIENT_ROUNDS = 2000
_PATIENT_SECONDS = 0.3

Outcome = Array | Exception


class NotAFunction(TraceError):
    """The map is random or has a hidden state, so a hand-written Jacobian is no way out."""


def trial_states(dimension: int) -> Array:
    """Return a few fixed, unremarkable states of both signs and several sizes."""
    ranges = [(0, 1), (0, 1), (0, -1), (-1, 1), (-3, 3), (0, 8)]
    draws = np.random.default_rng(0).uniform(size=(len(ranges), dimension))
    return np.array([start + (end - start) * draw for (start, end), draw in zip(ranges, draws, strict=True)])


def outcome(step: Callable[..., Any], *args: Any) -> Outcome:
    """Return the next state, or the exception raised at a state outside the map's domain."""
    try:
        with np.errstate(all="ignore"):
            return step(*args)
    except Exception as error:
        return error


def _same(first: Outcome, second: Outcome) -> bool:
    if isinstance(first, Exception) or isinstance(second, Exception):
        return type(first) is type(second)
    return first.tobytes() == second.tobytes() or np.allclose(first, second, _ROUNDING, 0, equal_nan=True)


def require_same(state: Array, first: Outcome, second: Outcome) -> None:
    """Refuse a function that gave these two outcomes at one state, unless they agree."""
    if not _same(first, second):
        raise NotAFunction(
            f"the function gives different results from call to call: at the state {shown(state)}, first "
            f"{shown(first)} and then {shown(second)}. But {_RULE}: no random numbers, counters or changing "
            "outside values. Make what changes a parameter, a state variable, or a clock with `drive=`"
        )


def shown(values: Outcome) -> str:
    if isinstance(values, Exception):
        return repr(values)
    entries = [repr(value) for value in values[:6].tolist()]
    return f"[{', '.join(entries)}{', …' if len(values) > 6 else ''}]"


def pure_copy(before: Snapshot, function: Any, signature: Signature, values: Mapping[str, Any]) -> Any:
    """Refuse a random or stateful `function`; otherwise return the version of it that a map should keep.

    That is the copy in `before`, taken before the first call, unless the function writes to outside data.
    """
    states = trial_states(len(signature.variables))

    def outcomes(version: Any, order: slice) -> list[Outcome]:
        return [outcome(signature.on_numbers, version, x, values) for x in states[order]][order]

    def try_again() -> None:
        backwards = outcomes(function, slice(None, None, -1))  # so that each state follows a different one
        for state, old, new in zip(states, first, backwards, strict=True):
            require_same(state, old, new)

    first = outcomes(function, slice(None))
    after = Snapshot(function)
    if after.draws != before.draws:
        raise NotAFunction(DRAWS)
    if any("depends on the state" in str(result) for result in first if isinstance(result, TraceError)):
        raise NotAFunction(f"it keeps a value from one call for the next, but {_RULE}")
    try_again()
    writes = after.fingerprint != before.fingerprint
    if writes or after.has_hidden_state:
        deadline = time.monotonic() + _PATIENT_SECONDS
        for _ in range(_PATIENT_ROUNDS):
            try_again()
            if time.monotonic() > deadline:
                break
    faithful = not writes and all(map(_same, first, outcomes(before.function, slice(None))))
    return before.function if faithful and _pickles(before.function) else function


def _pickles(function: Any) -> bool:
    """A copied helper is pickled with all that it reads, which fails if that is a file or a C library."""
    return not isinstance(outcome(cloudpickle.dumps, function), Exception)
