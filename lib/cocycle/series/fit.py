"""``fit_map``: from a measured series to a model that the estimators can read."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import progress
from ..checks import Array, frozen, whole
from ..dynamics.maps import Map
from ..estimators.exponents import lyapunov, lyapunov_spectrum
from ..estimators.sources import Source
from . import evidence as checks
from .filtering import follow, smoothed
from .jacobians import Jacobians, along, rival_slopes
from .maps import as_map
from .model import Model
from .picture import draw_fit
from .record import MAX_COORDINATES, MIN_STEPS, Record, as_record
from .search import Embedding, choose_embedding
from .training import train
from .verdict import RESOLUTION, Evidence, Verdict, judge

E_FOLDINGS, MIN_HORIZON, MAX_HORIZON = 8, 10, 300  # for how long neighbours are watched
PATTERN_STEPS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A map learnt from a record. Estimators take it as they take an orbit.

    Attributes
    ----------
    delays
        The number of successive samples in a state.
    noise
        The standard deviation of the measurement noise in each column, as estimated.
    states
        The state of `map` before each step that touches no gap, cleaned of measurement noise.
    times
        The index in the series of the newest sample in each state.
    """

    delays: int
    noise: Array
    states: Array
    times: Array
    _record: Record
    _model: Model
    _jacobians: Jacobians
    _errors: Array
    _evidence: Evidence
    _verdict: Verdict

    @property
    def verdict(self) -> str:
        """One of "chaotic", "regular" and "undecided"."""
        return self._verdict.name

    @property
    def reason(self) -> str:
        """Why the verdict is what it is, in a sentence."""
        return self._verdict.reason

    @property
    def jacobians(self) -> Array:
        """The Jacobian at each state, by its measured coordinates. As an array it has no model error."""
        return frozen(self._jacobians.matrices(self._jacobians.slopes))

    @functools.cached_property
    def map(self) -> Map:
        """The model as an ordinary map. Each input is a parameter, set to its mean in the record.

        Its state is the latest `delays` samples, newest first, and then the inputs that went with all
        but the newest. It holds only near the recorded states.
        """
        return as_map(self._model, self._record)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw four checks of the fit in the place of `ax`, and return the axes of the first.

        They are the record beside the model's own orbit, its error beside those of simple predictors,
        the errors in time, and the parting of neighbours beside λ₁. `style` goes to the record's points.
        """
        return draw_fit(self, ax, style)  # type: ignore[arg-type]  # it only reads the attributes

    def __repr__(self) -> str:
        return f"Fit({self.verdict}, delays={self.delays}, {len(self.times):,} steps: {self.reason})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(
            {k: frozen(v) if k in ("noise", "states", "times") else v for k, v in state.items()}
        )

    def _source(self) -> Source:
        return self._jacobians._source(self._verdict.doubt)


def _checked_delays(record: Record, delays: Any) -> int | None:
    if delays is not None:
        delays = whole("delays", delays, most=MAX_COORDINATES // record.columns)
    if (usable := len(record.steps(delays or 1).times)) < MIN_STEPS:
        raise ValueError(
            f"series is too short: only {usable} samples follow {delays or 1} other(s) with no gap between, "
            f"and a fit needs {MIN_STEPS}"
        )
    return delays


def _one_thread() -> Any:
    """Limit BLAS for the time being. On small matrices its threads mostly wait for one another."""
    import scipy.linalg  # noqa: F401  (only a library that is loaded can be limited)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, user_api="blas")


def _other_exponent(record: Record, other: Embedding, chosen: Embedding, exponent: float) -> float:
    """Return what corresponds to λ₁ in another embedding. More delays may add a false exponent above it."""
    spectrum = lyapunov_spectrum(along(record, other.pilot, other.best)).value
    return float(spectrum[np.abs(spectrum - exponent).argmin() if other.delays > chosen.delays else 0])


def fit_map(
    series: ArrayLike, *, delays: int | None = None, inputs: Mapping[str, ArrayLike] | None = None
) -> Fit:
    """Learn a map from a measured series, and judge whether it is chaotic.

    One smooth function is fitted to the prediction errors of an extended Kalman filter, which tells
    noise in the measurement from noise in the dynamics. The intervals that estimators give for the fit
    include the spread among models that fit about as well. They warn if the verdict is "undecided".

    Parameters
    ----------
    series
        Equally spaced samples, of shape (N,) or (N, columns), in any units. NaN marks a gap.
    delays
        The number of successive samples that make a state. By default, the fewest that predict well.
    inputs
        For each name, N values of something that was varied a little. Value n acts on the step from
        sample n to sample n + 1.

    Returns
    -------
    Fit
        The model and its verdict. Estimators take it as they take an orbit.

    References
    ----------
    MacKay, Neural Computation 4, 415 (1992), for the choice of the ridge.

    Examples
    --------
    >>> x = cc.orbit(cc.Henon(1.4, 0.3), (0.1, 0.1), steps=1000, transient=100).states[:, 0]
    >>> fit = cc.fit_map(x.round(2))
    >>> fit.verdict, fit.delays, round(cc.lyapunov(fit).value, 1)
    ('chaotic', 2, 0.4)
    """
    record = as_record(series, inputs)
    delays = _checked_delays(record, delays)
    with _one_thread(), progress.task("fitting", 0):
        return _fit(record, *choose_embedding(record, delays))


def _fit(record: Record, chosen: Embedding, others: list[Embedding]) -> Fit:
    steps, scale = record.steps(chosen.delays), record.samples.scale
    finalists = chosen.finalists()
    if len(steps.times) > len(chosen.pilot.times):
        finalists = sorted((train(steps, one) for one in finalists), key=lambda one: one.score)
    best = finalists[0]
    track = follow(steps, best.model, best.noise)
    states = smoothed(steps, best.model, track)[0]
    errors = checks.forecast_errors(steps, track)
    jacobians = along(record, steps, best, rival_slopes(record, chosen.delays, finalists))
    exponent = lyapunov(jacobians)

    pilot, watched = chosen.pilot, steps.excerpt(PATTERN_STEPS)
    rows = np.searchsorted(steps.times, watched.times)
    period, cycle_error = checks.best_period(record, pilot)
    horizon = np.clip(math.ceil(E_FOLDINGS / max(RESOLUTION, exponent.value)), MIN_HORIZON, MAX_HORIZON)
    evidence = Evidence(
        exponent=exponent,
        model_error=checks.model_error(pilot, chosen.best),
        linear_error=checks.linear_error(record, pilot),
        cycle_error=cycle_error,
        period=period,
        spacing=checks.cycle_spacing(pilot, period),
        pattern=checks.pattern(record, watched, errors[rows]),
        stretch=len(steps.times) / (1 + len(jacobians.breaks)),
        unresolved=chosen.width == 0,
        separations=checks.separations(record, watched, states[rows], horizon),
        other_exponents={o.delays: _other_exponent(record, o, chosen, exponent.value) for o in others},
    )

    earlier_inputs = record.inputs.restored(steps.drives[:, 1 + len(record.names) :])
    return Fit(
        delays=chosen.delays,
        noise=frozen(best.deviation * np.sqrt(best.noise.measured) * scale),
        states=frozen(np.hstack([record.samples.restored(states), earlier_inputs])),
        times=frozen(steps.times - 1),
        _record=record,
        _model=best.model,
        _jacobians=jacobians,
        _errors=errors,
        _evidence=evidence,
        _verdict=judge(evidence),
    )
