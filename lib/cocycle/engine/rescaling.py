"""Keeps a tangent vector in range inside a rule, by exact powers of two."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

from ..tracing.expression import Expr, dot, where
from ..tracing.extremes import careful_if

_WIDEST = 2.0**400  # a vector is rescaled when its squared length is above this, or below its inverse
_LARGEST_SHIFT = 1022  # so that 2 to the minus this is still a normal number


def normalised(vector: Sequence[Expr]) -> tuple[list[Expr], Expr]:
    """Return `vector` scaled so that its largest entry is near 1, and the power of two taken out."""
    largest = functools.reduce(lambda a, b: where(a > b, a, b), map(abs, vector))
    shift = Expr("ilogb", [largest])
    shift = where(shift > _LARGEST_SHIFT, _LARGEST_SHIFT, shift)
    return [value * Expr("exp2", [-shift]) for value in vector], shift


def rescaled(vector: Sequence[Expr], exponent: Any = 0) -> tuple[list[Expr], Expr]:
    """Keep `vector` far from overflow and underflow, leaving ``vector * 2**exponent`` unchanged.

    Scaling by a power of two is exact, so it does not matter at which step it happens.
    """
    size = dot(vector, vector)
    scaled, shift = normalised(vector)
    out_of_range = (size > _WIDEST) | (size < 1 / _WIDEST)
    *vector, exponent = careful_if(out_of_range, [*scaled, exponent + shift], [*vector, exponent])
    return list(vector), exponent


def rescaled_image(
    linear: Callable[[Sequence[Expr]], Sequence[Expr]], vector: Sequence[Expr], exponent: Any = 0
) -> tuple[list[Expr], Expr]:
    """Return ``rescaled(linear(vector), exponent)``, for a step that may stretch by up to 10^±308.

    Such a step can overflow or wipe out a vector that is already long or short. So an image that is
    far out of range is made again, from `vector` scaled to about 1.
    """
    image = linear(vector)
    unit, shift_before = normalised(vector)
    unit = [Expr("rounded", [value]) for value in unit]  # or a product would be fused that usually is not
    remade, shift_after = normalised(linear(unit))
    scaled, shift = normalised(image)

    size = dot(image, image)
    out_of_range = ~(size <= _WIDEST) | (size < 1 / _WIDEST)
    alive = dot(vector, vector) > 0  # a vector that is zero or NaN is out of range at every step
    damaged = alive & ~((size > 0) & (size < math.inf))
    careful = careful_if(
        damaged, [*remade, exponent + shift_before + shift_after], [*scaled, exponent + shift]
    )
    *image, exponent = careful_if(out_of_range, careful, [*image, exponent])
    return list(image), exponent
