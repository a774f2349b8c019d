"""The introduction's interactive figure: the miss that decides a lap, on two orbits."""

import base64
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .explorer import ASSETS, script_tag
from .still import COLOURS, DESCRIPTION, MAGNIFICATION, still
from .tracks import Lap


@dataclass(frozen=True, repr=False)
class Stepper:
    """Shows the laps of a periodic and a chaotic orbit, as the last line of a cell.

    The script and the data travel inside the output. In print, and without JavaScript, it is a still picture.
    """

    laps: Mapping[str, Sequence[Lap]]

    def __repr__(self) -> str:
        return DESCRIPTION

    @functools.cached_property
    def _still(self) -> bytes:
        return still(self.laps)

    def _repr_png_(self) -> bytes:
        return self._still

    def _repr_html_(self) -> str:
        shared, own = ((ASSETS / name).read_text("utf-8") for name in ("explorer.css", "stepper.css"))
        picture = base64.b64encode(self._still).decode()
        orbits = [
            {"name": name, "colour": COLOURS[name], "laps": [_data(lap) for lap in laps]}
            for name, laps in self.laps.items()
        ]
        script = script_tag("stepper.js", "startStepper", {"magnification": MAGNIFICATION, "orbits": orbits})
        return (
            f'<div class="explorer stepper"><style>{shared}{own}</style>'
            f'<img class="still" alt="{DESCRIPTION}" src="data:image/png;base64,{picture}">{script}</div>'
        )


def _data(lap: Lap) -> dict[str, Any]:
    arrays = {name: getattr(lap, name).ravel().tolist() for name in ("first", "entering", "rest", "squeezed")}
    return arrays | {"breakEven": lap.break_even}
