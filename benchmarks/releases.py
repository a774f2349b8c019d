"""Today's library beside the releases, each in a process of its own, taking turns."""

import functools
import io
import subprocess
import sys
import tempfile
import zipfile

import numpy as np
from rivals import HERE, Peer
from timing import Rows, alternate, figure, require, spread
from work import WORKS, agree

FIRST, SECOND = "0118a5d", "62b75a1"
OTHER_WORK = [  # its title, its route, and the release to compare with
    ("200 short orbits, each of a new map", "new maps", FIRST),
    ("200 short orbits, by `replace`", "replace", FIRST),
    ("Manifolds, Hénon just past its flip", "weak Hénon", SECOND),
    ("Manifolds, standard map at k = 10⁻⁴", "weak standard", SECOND),
]


def export(commit: str, folder: str) -> str:
    """Copy a commit's files into `folder`, and return their root."""
    command = ["git", "archive", "--format=zip", f"--prefix={commit}/", commit]
    archive = subprocess.run(command, cwd=HERE.parent, capture_output=True, check=True).stdout
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return f"{folder}/{commit}"


def _released(commit: str, folder: str) -> Peer:
    return Peer("cocycle", sys.executable, PYTHONPATH=f"{export(commit, folder)}/lib")


def against_the_releases() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        today = Peer("cocycle", sys.executable)
        releases = {commit: _released(commit, folder) for commit in (FIRST, SECOND)}
        rows = [(work.title, "work", SECOND, index) for index, work in enumerate(WORKS)]
        for title, route, commit, index in [*rows, *((*row, 0) for row in OTHER_WORK)]:
            runs = (functools.partial(one.run, index, route) for one in (today, releases[commit]))
            (now, then), answers = alternate(*runs, rounds=3 if title.startswith("Manifolds") else 15)
            require(agree(answers[0], answers[1], WORKS[index].steps), f"{title}, beside {commit}")
            yield [title, commit, spread(now / then)]
        (now,), _ = alternate(functools.partial(today.run, 0, "islands"), rounds=3)
        yield ["Manifolds, a chain of five islands", "–", f"{figure(np.median(now))} s, alone"]
