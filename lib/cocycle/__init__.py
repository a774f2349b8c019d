"""Lyapunov exponents, ordered-product growth rates, cascades and control for discrete maps.

The public interface is the names below. The modules that they live in may change.
"""

from .attractors.basins import Basins, basins
from .attractors.lifetimes import Lifetimes, lifetimes
from .continuation.branches import Bifurcation, Branch, follow_branch
from .continuation.cascades import Cascade, doubling_cascade
from .cycles.periodic import Cycle, periodic_orbit
from .cycles.search import find_cycles
from .dynamics.catalogue import AlternatingShear, GeneralisedHenon, Henon, Ikeda
from .dynamics.definition import discrete_map
from .dynamics.maps import Map
from .dynamics.orbits import Orbit, orbit
from .dynamics.sweeps import Sweep, sweep
from .errors import ConvergenceError, EscapeError, TraceError
from .estimators.couplings import frame_angle, frame_couplings
from .estimators.covariant import CovariantVectors, covariant_vectors
from .estimators.distributions import Distances, distances
from .estimators.estimate import Estimate, average
from .estimators.exponents import kaplan_yorke_dimension, lyapunov, lyapunov_spectrum
from .estimators.growth import finite_time_exponent, growth_rate, log_singular_value, log_spectral_radius
from .estimators.reordering import reordered_rate
from .estimators.separation import separation_length, sign_length
from .feedback.controllers import ConstantBias, Controller, Replay
from .feedback.ensembles import ControlEnsemble, control_ensemble
from .feedback.pairs import PairSeparation, pair_separation
from .feedback.runs import ControlledOrbit, control
from .feedback.tangent_rule import TangentRule
from .feedback.targeting import OrbitTargeting
from .manifolds.manifolds import Manifold, stable_manifold, unstable_manifold
from .moved import restore_old_names as _restore_old_names
from .series.fit import Fit, fit_map
from .settings import configure

_restore_old_names()

__all__ = [
    "AlternatingShear",
    "Basins",
    "Bifurcation",
    "Branch",
    "Cascade",
    "ConstantBias",
    "ControlEnsemble",
    "ControlledOrbit",
    "Controller",
    "ConvergenceError",
    "CovariantVectors",
    "Cycle",
    "Distances",
    "EscapeError",
    "Estimate",
    "Fit",
    "GeneralisedHenon",
    "Henon",
    "Ikeda",
    "Lifetimes",
    "Manifold",
    "Map",
    "Orbit",
    "OrbitTargeting",
    "PairSeparation",
    "Replay",
    "Sweep",
    "TangentRule",
    "TraceError",
    "average",
    "basins",
    "configure",
    "control",
    "control_ensemble",
    "covariant_vectors",
    "discrete_map",
    "distances",
    "doubling_cascade",
    "find_cycles",
    "finite_time_exponent",
    "fit_map",
    "follow_branch",
    "frame_angle",
    "frame_couplings",
    "growth_rate",
    "kaplan_yorke_dimension",
    "lifetimes",
    "log_singular_value",
    "log_spectral_radius",
    "lyapunov",
    "lyapunov_spectrum",
    "orbit",
    "pair_separation",
    "periodic_orbit",
    "reordered_rate",
    "separation_length",
    "sign_length",
    "stable_manifold",
    "sweep",
    "unstable_manifold",
]
