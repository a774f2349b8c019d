"""``discrete_map``: from a plain function to a family of maps."""

import functools
import inspect
import pickle
import sys
import warnings
import weakref
from collections.abc import Callable, Mapping
from typing import Any, TypedDict, Unpack, overload

import cloudpickle
import numpy as np

from ..checks import by_name, finite, known, positive, scalar
from ..errors import TraceError
from ..tracing import agreement
from ..tracing.blackbox import BlackBox
from ..tracing.expression import Expr, inputs, sources
from ..tracing.formula import Formula
from ..tracing.purity import NotAFunction, pure_copy, trial_states
from ..tracing.signature import Signature
from ..tracing.snapshot import Snapshot
from ..tracing.tracer import is_real, trace
from ..tracing.wraps import wrap_of
from .maps import Map, detached, raw_map

_WAY_OUT = (
    "If it cannot be rewritten, give its Jacobian by hand, `@discrete_map(jacobian=...)`, and it will run "
    "as it is."
)

# For each family, the last formula that passed the checks, and the copy of the family that went with it.
_CHECKED: weakref.WeakKeyDictionary["MapFamily", tuple[Any, "MapFamily"]] = weakref.WeakKeyDictionary()


class MapFamily:
    """What :func:`discrete_map` returns. Call it with parameter values to get a :class:`Map`."""

    _is_snapshot = False  # whether it is one map's own copy, with the constants of the moment it was made

    def __init__(
        self,
        function: Callable[..., Any],
        dimension: int | None,
        jacobian: Callable[..., Any] | None,
        wrap: Mapping[str, float],
        drive: Mapping[str, float],
    ) -> None:
        self.__name__ = getattr(function, "__name__", "map")
        self.__doc__ = function.__doc__
        self.__module__ = function.__module__
        self._function = function
        self._jacobian = jacobian
        self._signature = Signature.of(function, dimension)
        self.__signature__ = self._signature.of_parameters()
        variables = self._signature.variables
        self._wrap: dict[str, float] = {}
        for name, period in wrap.items():
            group = self._signature.group(name)
            known(group[0], variables, f"wrap: {self.__name__}", "state variable")
            self._wrap |= dict.fromkeys(group, positive(f"wrap[{name!r}]", period))
        if drive and tuple(drive) != variables[1:][-len(drive) :]:
            raise ValueError(
                f"drive must name the last state variables of {variables}, in order, and not all"
            )
        self._drive = [scalar(f"drive[{name!r}]", value) for name, value in drive.items()]

    def __repr__(self) -> str:
        return f"<map family {self.__name__}{self.__signature__}>"

    def __reduce__(self) -> str | tuple[Any, ...]:
        """Pickle by name if another process can import this family, and otherwise whole."""
        home = sys.modules.get(self.__module__)
        importable = self.__module__ != "__main__" and getattr(home, "__spec__", None) is not None
        if importable and getattr(home, self.__name__, None) is self:
            return self.__name__
        attributes = {name: value for name, value in vars(self).items() if name != "__signature__"}
        return _unpack, (cloudpickle.dumps(attributes),)

    def __call__(self, *args: Any, **parameters: Any) -> Map:
        values = self._bind(args, parameters)
        try:
            system = self._make(values)
        except TraceError as error:
            advice = "" if isinstance(error, NotAFunction) else f" {_WAY_OUT}"
            raise TraceError(f"{self.__name__} cannot be traced: {error}.{advice}") from error.__cause__
        if self._jacobian is not None:
            for state in trial_states(system.dimension):
                raw_map(system).state("state", state)  # checks the Jacobian against differences
        self._warn_of_clocks(raw_map(system).formula)
        return system

    def _remake(self, system: Map, changes: Mapping[str, Any]) -> Map:
        """Trace again, for a change in a parameter that shapes the formula of `system`."""
        is_traced = raw_map(system).formula.box is None
        if self._is_snapshot and is_traced and self._make(self._bind((), dict(system.parameters))) != system:
            raise ValueError(
                f"{system!r} must be traced again to replace {', '.join(changes)}, but something that it "
                f"reads has changed since it was made. Call {self.__name__} to take up the new value"
            )
        return self(**{**system.parameters, **changes})

    def _bind(self, args: tuple[Any, ...], parameters: dict[str, Any]) -> dict[str, Any]:
        defaults = self._signature.defaults
        given = dict(zip(defaults, args, strict=False))
        if len(args) > len(defaults) or given.keys() & parameters.keys():
            raise TypeError(
                f"{self.__name__} takes each of its parameters once: {', '.join(defaults) or 'none'}"
            )
        for name in parameters:
            known(name, defaults, self.__name__)
        values = defaults | given | parameters
        for name, value in values.items():
            if value is inspect.Parameter.empty:
                raise TypeError(f"{self.__name__} needs a value for its parameter {name!r}")
            if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
                values[name] = value = value.item()
            if is_real(value):
                finite(name, float(value))
            elif isinstance(defaults[name], float) and not (np.iscomplexobj(value) or self._signature.vector):
                raise TypeError(f"{name} must be a real number, not {value!r}; cocycle.sweep takes arrays")
            else:
                values[name] = detached(value)
        return values

    def _make(self, values: dict[str, Any]) -> Map:
        """Trace the function, or wrap it as a black box if it cannot be traced and has a Jacobian."""
        before = Snapshot(self._function)
        try:
            traced = trace(self._function, self._signature, values)
        except TraceError:
            if self._jacobian is None:
                raise
            return self._frozen(before, values)._black_box(values)
        formula = self._formula(traced.outputs)
        # The checks below see what a trace cannot, and no value of a variable parameter changes that.
        key = formula, traced.names, before.fingerprint, tuple(map(type, values.values()))
        if (checked := _CHECKED.get(self)) and checked[0] == key:
            return Map(checked[1], values, traced.names, formula)
        family = self._frozen(before, values)
        try:
            agreement.verify(traced, self._function, self._signature, values)
        except TraceError:
            if self._jacobian is None:
                raise
            return family._black_box(values)
        self._check_drive(traced.outputs)
        if self._jacobian is None and not (traced.catches or before.has_hidden_state or before.draws):
            _CHECKED[self] = key, family
        return Map(family, values, traced.names, formula)

    def _frozen(self, before: Snapshot, values: Mapping[str, Any]) -> "MapFamily":
        """Return a copy of this family that later changes to outside constants do not reach."""
        function = pure_copy(before, self._function, self._signature, values)
        jacobian = self._jacobian
        if jacobian is not None and function is not self._function:
            jacobian = Snapshot(jacobian).function
        return _assemble(vars(self) | {"_function": function, "_jacobian": jacobian, "_is_snapshot": True})

    def _black_box(self, values: dict[str, Any]) -> Map:
        names = tuple(name for name, value in values.items() if isinstance(value, float))
        dimension = len(self._signature.variables)
        operands = inputs("x", dimension) + inputs("p", len(names))
        outputs = self._box(values, names).results("step", operands, dimension)
        return Map(self, values, names, self._formula(outputs))

    def _box(self, values: Mapping[str, Any], names: tuple[str, ...]) -> BlackBox:
        assert self._jacobian is not None
        return BlackBox.of(self._function, self._jacobian, self._signature, values, names)

    @property
    def _free(self) -> int:
        return len(self._signature.variables) - len(self._drive)

    def _formula(self, outputs: list[Expr]) -> Formula:
        """Reduce the declared angles, and recognise the others."""
        wrapped = [
            node % self._wrap[name] if name in self._wrap else node
            for name, node in zip(self._signature.variables, outputs, strict=True)
        ]
        return Formula(wrapped, [wrap_of(node)[0] for node in wrapped], self._free)

    def _check_drive(self, outputs: list[Expr]) -> None:
        variables, free = self._signature.variables, self._free
        if any(register == "x" and index < free for register, index in sources(outputs[free:])):
            raise ValueError(f"drive: {variables[free:]} must not depend on {variables[:free]}")

    def _warn_of_clocks(self, formula: Formula) -> None:
        for index in range(1, formula.free):
            op, _, args = formula.rows[formula.outputs[index]]
            operands = [formula.rows[arg][:2] for arg in args]
            if op == "add" and ("input", ("x", index)) in operands and ("constant", 1.0) in operands:
                name = self._signature.variables[index]
                message = f"{name} counts steps, which adds a zero exponent; use drive={{{name!r}: 0}}"
                warnings.warn(message, RuntimeWarning, stacklevel=3)


def _assemble(attributes: dict[str, Any]) -> MapFamily:
    family = MapFamily.__new__(MapFamily)
    vars(family).update(attributes)
    family.__signature__ = family._signature.of_parameters()
    return family


def _unpack(packed: bytes) -> MapFamily:
    return _assemble(pickle.loads(packed))


class _Options(TypedDict, total=False):
    dimension: int | None
    jacobian: Callable[..., Any] | None
    wrap: Mapping[str, float] | None
    drive: Mapping[str, float] | None


@overload
def discrete_map(function: Callable[..., Any], /, **options: Unpack[_Options]) -> MapFamily: ...
@overload
def discrete_map(**options: Unpack[_Options]) -> Callable[[Callable[..., Any]], MapFamily]: ...
def discrete_map(
    function: Callable[..., Any] | None = None,
    /,
    *,
    dimension: int | None = None,
    jacobian: Callable[..., Any] | None = None,
    wrap: Mapping[str, float] | None = None,
    drive: Mapping[str, float] | None = None,
) -> Any:
    """Turn a plain function into a family of maps, with derivatives derived and compiled.

    The function takes the state as positional arguments and the parameters as keyword-only ones, and
    returns the next state. It is traced each time the family is called, so a map keeps the values
    that outside constants had at that moment.

    Parameters
    ----------
    function
        The step. Leave it out to get a decorator with the options below.
    dimension
        Take the state as one vector of this length, for lattices and networks.
    jacobian
        The Jacobian by hand, with the same arguments as the map. It is checked against differences.
        With it, a function that cannot be traced runs as it is, at the speed of Python.
    wrap
        The period of each angle, by name; the angle is reduced to [0, period) after every step.
        An angle whose formula ends in ``%`` or ``arctan2`` is recognised without it.
    drive
        Names and default starts of trailing variables that force the others and do not depend on
        them. A start may omit them, and Jacobians are the block of the other variables.

    Returns
    -------
    family
        Call it with parameter values to get a :class:`Map`.

    Notes
    -----
    Compiled arithmetic differs from Python's in three small ways. A product is fused with the sum that it
    enters, so ``x*x - y*y`` at x = y may be a rounding error and not 0. A product with the constant 0 is 0,
    even if the other factor is not finite. And ``int(x)`` is a float, exact only up to 2⁵³.

    Derivatives stay finite where the plain chain rule would meet ∞·0 or an overflow: under a clamp, as in
    ``sqrt(max(x, 0))``; in a steep sigmoid written with ``exp``; and in ``x * sqrt(x)`` at 0. They are not
    finite where none exists, as for ``sqrt(x)`` at 0, or where only a cancellation makes the map smooth, as
    for ``cbrt(x**3)``. At a corner the derivative is that of one side. A slope below 10⁻³⁰⁷ is 0.

    A function may take up to 512 paths through its branches. A helper of plain numbers has its own 512, so
    it may branch at every site of a lattice. A path that raises reads as an escape. In a method called as
    ``thing.force(x)``, use NumPy's functions and not those of ``math``. A parameter that shapes the
    formula, as a count does, cannot be swept or used as an actuator. A function that draws random numbers
    or remembers its earlier calls is refused: use ``noise=``, or a state variable.

    A hand-written Jacobian is checked at six fixed states and at each start, so a mistake that shows only
    elsewhere can pass. Parameter derivatives then come from central differences.

    Besides ``%`` and ``arctan2``, an ending in ``math.remainder`` or ``x - m * floor(x / m)`` marks an
    angle. Wrap a drive's clock, as in ``(n + 1) % 2``, or the orbit never repeats.

    Examples
    --------
    >>> @cc.discrete_map
    ... def Duffing(x, y, *, a=2.75, b=0.2):
    ...     return y, -b * x + a * y - y**3
    >>> Duffing(a=2.7)
    Duffing(a=2.7, b=0.2)
    >>> Duffing(a=2.0).jacobian((0.0, 1.0)).tolist()
    [[0.0, 1.0], [-0.2, -1.0]]
    """
    if function is None:
        return functools.partial(discrete_map, dimension=dimension, jacobian=jacobian, wrap=wrap, drive=drive)
    if not callable(function):
        raise TypeError(f"discrete_map takes a function, not {type(function).__name__}")
    return MapFamily(function, dimension, jacobian, by_name("wrap", wrap), by_name("drive", drive))
