"""The multipliers of a cycle, and the one answer to "is it stable?".

They are held in a form that no period overflows and no choice of units blurs.
"""

import functools
from dataclasses import dataclass

import numpy as np

from ..checks import Array
from .floquet import floquet
from .products import monodromy
from .scaled import in_units, natural_units

# Distances from the unit circle.
_INSIDE = 1e-10  # a multiplier this far inside attracts;
NEUTRAL = 1e-9  # one this near, as in a map that keeps area, is not unstable;
MARGINAL = 1e-6  # and one this near may belong to a cycle exactly at a bifurcation
_BLURRING = np.log(1e5)  # rounding in a product of this log size blurs the multipliers near the unit circle
_HUGE = 30.0  # the log of a modulus that is as good as infinite


@dataclass(frozen=True)
class Multipliers:
    """The logarithm of the modulus and the unit phase of each multiplier, largest first."""

    logs: Array
    phases: Array

    @classmethod
    def of(cls, jacobians: Array) -> "Multipliers":
        """Return them quickly. Those far inside the unit circle may lose their digits."""
        if not np.isfinite(jacobians).all():
            raise np.linalg.LinAlgError("the Jacobian is not finite")
        jacobians = in_units(jacobians, natural_units(jacobians))
        product, scale = monodromy(jacobians)
        with np.errstate(divide="ignore"):
            if np.log(np.abs(product).max()) + scale > _BLURRING:
                logs, phases = floquet(jacobians)
            else:
                values = np.linalg.eigvals(product).astype(complex)
                values = values[np.argsort(-np.abs(values), kind="stable")]
                logs, phases = np.log(np.abs(values)) + scale, np.sign(values)
        if len(logs) == 2 and phases[0].imag and abs(logs[0]) < np.sqrt(NEUTRAL):
            # The determinants give the modulus of a pair best. It is exactly 1 if the map keeps area.
            logs = np.full(2, np.linalg.slogdet(jacobians)[1].sum() / 2)
        return cls(logs, phases)

    @property
    def outside(self) -> Array:
        """Mark those outside the unit circle."""
        return self.logs > NEUTRAL

    @property
    def attracting(self) -> bool:
        """Whether all are inside the unit circle."""
        return bool(self.logs[0] < -_INSIDE)

    @property
    def holding(self) -> bool:
        """Whether none is outside it, as for an attractor or the centre of an island."""
        return bool(self.logs[0] <= NEUTRAL)

    @property
    def repelling(self) -> bool:
        """Whether one is so far outside that no bifurcation can explain it."""
        return bool(self.logs[0] > MARGINAL)

    @property
    def values(self) -> Array:
        """As numbers, complex only if some are. One beyond the range of a float is 0 or infinite."""
        parts = self.phases.view(float).reshape(-1, 2)
        with np.errstate(over="ignore", invalid="ignore"):
            parts = np.where(parts == 0, 0, parts * np.exp(self.logs)[:, None])
        return parts.view(complex)[:, 0] if self.phases.imag.any() else parts[:, 0]

    @property
    def _moduli(self) -> Array:
        return np.exp(np.minimum(self.logs, _HUGE))

    def gap(self, target: complex) -> float:
        """Return the distance from `target` to the nearest multiplier."""
        return float(np.abs(self.phases * self._moduli - target).min())

    @functools.cached_property
    def _squashed(self) -> Array:
        """The multipliers drawn into a bounded disc, where the large ones hardly move."""
        return self.phases * np.tanh(self._moduli / 2)

    def _distances(self, other: "Multipliers") -> Array:
        return np.abs(self._squashed[:, None] - other._squashed)

    def movement(self, other: "Multipliers") -> float:
        """Return how far the multipliers have moved between two cycles."""
        distances = self._distances(other)
        return float(max(distances.min(axis=0).max(), distances.min(axis=1).max()))

    def cross_both_ways(self, other: "Multipliers") -> bool:
        """Whether one leaves the unit circle and another enters it, which a count would miss."""
        later = other.outside[self._distances(other).argmin(axis=1)]
        return bool((later & ~self.outside).any() and (self.outside & ~later).any())


def leading_direction(matrices: Array) -> Array:
    """Return the unit eigenvector that belongs to the largest multiplier, which must be real."""
    values, vectors = np.linalg.eig(monodromy(matrices)[0])
    return vectors[:, np.abs(values).argmax()].real
