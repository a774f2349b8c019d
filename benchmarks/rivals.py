"""Installs the peers apart from the project, and talks to them."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import plain_numba
from timing import timed
from work import WORKS

PEERS = {"JAX": "0.12.1", "tsdynamics": "6.1.1", "pynamicalsys": "1.7.0"}
HERE = Path(__file__).parent
ENVIRONMENT = HERE.parent / ".venv-peers"
ONE_CORE = dict.fromkeys(
    ["NUMBA_NUM_THREADS", "RAYON_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1"
)


def _succeeds(*command: Any) -> bool:
    return subprocess.run(command, capture_output=True).returncode == 0


def _install(name: str) -> bool:
    python = ENVIRONMENT / "bin" / "python"
    if not python.exists():
        found = [os.environ.get("PEER_PYTHON"), *(shutil.which(f"python3.{minor}") for minor in (13, 12, 14))]
        found += map(str, sorted(Path.home().glob(".pyenv/versions/3.1[2-4].*/bin/python"), reverse=True))
        any(one and _succeeds(one, "-m", "venv", ENVIRONMENT) for one in [*found, sys.executable])
    return python.exists() and _succeeds(python, "-m", "pip", "install", f"{name}=={PEERS[name]}")


class Peer:
    """A peer in a process that stays open, so that it compiles once and its rounds alternate with ours."""

    def __init__(self, name: str, python: Path | str, **variables: str) -> None:
        self.name, self.has_arrays = name, name in ("JAX", "NumPy")
        command = [str(python), str(HERE / "peer.py"), name.lower()]
        process: Any = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | ONE_CORE | variables,
        )
        self.process = process
        self.routes: list[str] = json.loads(process.stdout.readline())

    def run(self, index: int, route: str, **changes: Any) -> tuple[float, Any]:
        print(json.dumps([index, route, changes]), file=self.process.stdin, flush=True)
        seconds, answer = json.loads(self.process.stdout.readline())
        return seconds, answer


class PlainLoop:
    """Stands in for a peer that cannot be installed."""

    name, routes, has_arrays = "Numba loop", ["Gram–Schmidt at every step"], False

    def run(self, index: int, route: str, **changes: Any) -> tuple[float, Any]:
        work = WORKS[index]
        if not hasattr(plain_numba, work.system):
            return 0.0, None
        values, steps = changes.get("values", work.values), changes.get("steps", work.steps)
        step, start = getattr(plain_numba, work.system), np.array(work.start)
        return timed(
            lambda: [plain_numba.spectrum(step, start, value, work.count, steps) for value in values]
        )


Rival = Peer | PlainLoop


def rivals() -> list[Rival]:
    installed = [name for name in PEERS if _install(name)]
    found: list[Rival] = [Peer(name, ENVIRONMENT / "bin" / "python") for name in installed]
    if missing := [name for name in PEERS if name not in installed]:
        print(
            f"{', '.join(missing)} could not be installed, so a plain Numba loop stands in. The peers need "
            "Python 3.12 or later: delete .venv-peers and name such a Python in PEER_PYTHON.",
            file=sys.stderr,
        )
        found.append(PlainLoop())
    return [*found, Peer("NumPy", sys.executable)]
