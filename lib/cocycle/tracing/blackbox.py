"""Maps that cannot be traced: compiled code calls the function and its hand-written Jacobian."""

import dis
import hashlib
import itertools
import pickle
import secrets
import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import cloudpickle
import numpy as np

from ..checks import Array, numeric
from .expression import Expr, items
from .purity import outcome, require_same, trial_states
from .signature import Signature

_STEP = 1e-6  # of central differences
_WITNESSES = 3
_SPOT_CHECK = 64  # one step in this many is taken twice, to find randomness that shows only on the orbit

# The boxes in use, by the token that compiled code passes back.
BOXES: weakref.WeakValueDictionary[int, "BlackBox"] = weakref.WeakValueDictionary()
_registering = threading.Lock()


@dataclass(frozen=True, eq=False, repr=False)
class BlackBox:
    """A function on the flat list (state, then the parameters in `names`)."""

    function: Callable[..., Any]
    hand_jacobian: Callable[..., Any]
    signature: Signature
    names: tuple[str, ...]
    fixed: Mapping[str, Any]
    token: int  # equal for boxes that are made of the same
    number: type = np.float64  # the type in which the functions get their numbers
    witnesses: tuple[tuple[Array, Array], ...] = ()  # some operands, and what they gave at first

    @classmethod
    def of(
        cls,
        function: Callable[..., Any],
        hand_jacobian: Callable[..., Any],
        signature: Signature,
        values: Mapping[str, Any],
        names: tuple[str, ...],
    ) -> "BlackBox":
        """Return the box for these parameter values, of which those in `names` may vary."""
        fixed = {name: value for name, value in values.items() if name not in names}
        number = _number_type(function, signature, values)
        parts = function, hand_jacobian, signature, names, fixed
        box = cls(*parts, _token(parts), number)
        # What a pickle holds only by name may have changed since an equal box was made.
        if outcome(replace(box, witnesses=BOXES[box.token].witnesses).require_unchanged):
            box = cls(*parts, secrets.randbits(62), number)
        points = [
            np.append(x, [values[name] for name in names]) for x in trial_states(len(signature.variables))
        ]
        answers = [(point, outcome(box._next_state, point)) for point in points]
        witnesses = [(point, answer) for point, answer in answers if not isinstance(answer, Exception)]
        object.__setattr__(box, "witnesses", tuple(witnesses[-_WITNESSES:]))
        return box

    def __post_init__(self) -> None:
        with _registering:
            registered = BOXES.setdefault(self.token, self)
        # A copy shares the token of its original, which must then live as long as it does.
        object.__setattr__(self, "_original", None if registered is self else registered)
        object.__setattr__(self, "_steps", itertools.count(1))

    def __repr__(self) -> str:
        return f"BlackBox({self.token})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, (cloudpickle.dumps([getattr(self, part.name) for part in fields(self)]),)

    def _call(self, function: Callable[..., Any], values: Array) -> Any:
        d = len(self.signature.variables)
        numbers = list(map(self.number, values))
        parameters = dict(zip(self.names, numbers[d:], strict=True), **self.fixed)
        return self.signature.call(function, numbers[:d], parameters)

    def _next_state(self, values: Array) -> Array:
        return np.array(self.signature.next_state(self._call(self.function, values)), dtype=float)

    def step(self, values: Array) -> Array:
        state = self._next_state(values)
        if next(vars(self)["_steps"]) % _SPOT_CHECK == 0:
            require_same(values[: len(state)], state, outcome(self._next_state, values))
        return state

    def require_unchanged(self) -> None:
        """Refuse to run if the function reads something that could not be copied, and that has changed."""
        for point, first in self.witnesses:
            require_same(point[: len(self.signature.variables)], first, outcome(self._next_state, point))

    def jacobian(self, values: Array) -> Array:
        d = len(self.signature.variables)
        matrix = numeric("jacobian", self._call(self.hand_jacobian, values))
        if matrix.shape != (d, d) and not matrix.size == d == 1:
            raise ValueError(f"jacobian must return a {d}×{d} matrix, not one of shape {matrix.shape}")
        return matrix.reshape(d, d)

    def sensitivities(self, values: Array) -> Array:
        """Differentiate by each parameter numerically."""
        return self._differences(values, range(len(self.signature.variables), len(values)), _STEP)

    def _differences(self, values: Array, columns: range, step: float) -> Array:
        slopes = []
        for column in columns:
            shift = np.zeros(len(values))
            shift[column] = step * max(abs(values[column]), 0.1)
            rise = self._next_state(values + shift) - self._next_state(values - shift)
            slopes.append(rise / (2 * shift[column]))
        return np.transpose(slopes)

    def results(self, method: str, operands: Sequence[Expr], count: int) -> list[Expr]:
        """Return the flat result of one of the methods above, as expressions."""
        return items(Expr("call", operands, (self, method, count)), count)

    def slopes(self, operands: Sequence[Expr], row: int) -> list[Expr]:
        """Return the derivatives of one coordinate by each operand."""
        d, n = len(self.signature.variables), len(self.names)
        slopes = []
        for method, width in (("jacobian", d), ("sensitivities", n)):
            call = Expr("call", operands, (self, method, d * width))
            slopes += [Expr("item", [call], row * width + column) for column in range(width)]
        return slopes

    def verify(self, values: Array) -> None:
        """Refuse a hand-written Jacobian that disagrees with central differences at this point.

        An entry is judged only where two step sizes agree, so a jump or a corner raises no alarm.
        """
        self.require_unchanged()
        variables = self.signature.variables
        columns = range(len(variables))
        with np.errstate(all="ignore"):
            try:
                fine = self._differences(values, columns, _STEP)
                coarse = self._differences(values, columns, 8 * _STEP)
                ahead = self._differences(values + _STEP, columns, _STEP / 8)
                rounding = 1e-8 * np.abs(self._next_state(values))[:, None]
            except (ArithmeticError, ValueError):
                return  # the point lies outside the map's domain
            try:
                given = self.jacobian(values)
            except ArithmeticError:
                return  # the derivative does not exist here
            slack = 1e-5 * np.abs(fine) + rounding + 1e-12
            smooth = (np.abs(fine - coarse) <= slack) & (np.abs(fine - ahead) <= 1e3 * slack)
            wrong = np.argwhere(smooth & ~(np.abs(given - fine) <= 4 * slack))
        if len(wrong):
            i, j = wrong[0]
            raise ValueError(
                f"jacobian entry [{i}, {j}], the derivative of the next {variables[i]} by {variables[j]}, is "
                f"{given[i, j]:.6g}, but differences of the map give {fine[i, j]:.6g} at the state "
                f"{np.round(values[: len(variables)], 6).tolist()}"
            )


def _token(parts: tuple[Any, ...]) -> int:
    """Name a box by the contents of its parts. One that cannot be pickled counts by its identity."""
    digest = hashlib.blake2b(digest_size=7)
    for part in parts:
        packed: Any = outcome(cloudpickle.dumps, part)
        digest.update(packed if isinstance(packed, bytes) else bytes(str(id(part)), "ascii"))
    return int.from_bytes(digest.digest())


def _unpack(packed: bytes) -> BlackBox:
    return BlackBox(*pickle.loads(packed))


def _number_type(function: Callable[..., Any], signature: Signature, values: Mapping[str, Any]) -> type:
    """Choose NumPy's floats, which overflow without an exception, unless `function` needs Python's.

    It does if it counts with comparisons, as in ``(x > 0) - (x < 0)``. One that negates them with ``~``
    needs NumPy's.
    """
    code = getattr(function, "__code__", None)
    if code and any(instruction.opname == "UNARY_INVERT" for instruction in dis.get_instructions(code)):
        return np.float64
    for x in trial_states(len(signature.variables)):
        python = outcome(signature.on_numbers, function, x, values, float)
        numpy = outcome(signature.on_numbers, function, x, values, np.float64)
        if isinstance(python, Exception):
            continue
        if isinstance(numpy, Exception) or not np.allclose(numpy, python, atol=0, equal_nan=True):
            return float
    return np.float64
