"""Programs written against a release keep working, and what they pickled keeps opening."""

import io
import os
import pickle
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import cocycle as cc
from released import program

ROOT = Path(__file__).parents[1]
RELEASES = {"0118a5d": ["format 1", "corrected"], "62b75a1": list(program.PARTS)}
MADE_ALIKE = {"format 1", "format 2"}


def unpack(release, folder):
    """Extract the release's library, from the archive in RELEASE_ARCHIVES or else from the git history."""
    if archives := os.environ.get("RELEASE_ARCHIVES"):
        return shutil.unpack_archive(Path(archives, f"{release}.zip"), folder)
    archive = subprocess.run(
        ["git", "archive", "--format=zip", release, "lib"], cwd=ROOT, capture_output=True
    )
    assert archive.returncode == 0, f"this test needs the commit {release}; run `git fetch --unshallow`"
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)


def assert_reads(values, expected):
    for got, wanted in zip(values, expected, strict=True):
        np.testing.assert_allclose(got, wanted, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("release", RELEASES)
def test_a_release_still_holds(release, tmp_path):
    unpack(release, tmp_path)
    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [tmp_path / "lib", ROOT / "tests"]))}
    command = [sys.executable, program.__file__, tmp_path / "stored", *RELEASES[release]]
    subprocess.run(command, env=env, check=True)
    origin, parts, interface = pickle.loads((tmp_path / "stored").read_bytes())
    assert Path(origin).is_relative_to(tmp_path)

    for name, (expected, *pickles) in parts.items():
        make, read = program.PARTS[name]
        for opened in map(pickle.loads, pickles):
            assert_reads(read(opened), expected)
            assert_reads(read(pickle.loads(pickle.dumps(opened))), expected)
        if name in MADE_ALIKE:
            assert_reads(read(pickle.loads(pickle.dumps(make()))), expected)
    scan = pickle.loads(parts["format 1"][1])["sweeps"][0]
    assert cc.growth_rate(scan, 2).value.shape == (3,)  # what is new takes them too

    now = program.interface()
    for name, (members, arguments) in interface.items():
        assert set(members) <= set(now[name][0]), name
        positional = [argument for argument in arguments if argument[1].startswith("POSITIONAL")]
        assert now[name][1][: len(positional)] == positional and set(arguments) <= set(now[name][1]), name
