import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core.compiler import CompileResult

import cocycle
from cocycle.engine.cache import kernel

SCRIPT = """
import sys, cocycle as cc
K = float(sys.argv[1])
print(cc.sweep(cc.discrete_map(lambda x: K * x)(), 1.0, steps=64).lyapunov.value)
"""


def launch(folder, constant=0.5, **env):
    env = {**os.environ, "COCYCLE_CACHE_DIR": str(folder), **env}
    return subprocess.Popen([sys.executable, "-c", SCRIPT, str(constant)], env=env, stdout=subprocess.PIPE)


def factor(process):
    output = process.communicate()[0]
    assert process.returncode == 0
    return pytest.approx(np.exp(float(output)))


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.iterdir()}


def test_shared_reused_repaired_and_never_stale(tmp_path):
    folder = tmp_path / "cache"
    assert [factor(process) for process in [launch(folder), launch(folder)]] == [0.5, 0.5]
    written = stamps(folder)
    assert written
    if os.name == "posix":
        assert all(stat.S_IMODE(path.stat().st_mode) & 0o077 == 0 for path in [folder, *folder.iterdir()])
    assert factor(launch(folder)) == 0.5 and stamps(folder) == written
    for path in folder.iterdir():
        path.write_bytes(path.read_bytes()[:500])
    assert factor(launch(folder)) == 0.5
    assert all(path.stat().st_size > 500 for path in folder.iterdir())
    assert factor(launch(folder, 0.25)) == 0.25


def test_an_upgraded_library_compiles_afresh(tmp_path):
    folder, copy = tmp_path / "cache", shutil.copytree(Path(cocycle.__file__).parent, tmp_path / "cocycle")
    assert factor(launch(folder, PYTHONPATH=str(tmp_path))) == 0.5
    written = stamps(folder)
    with (copy / "engine" / "lanes.py").open("a") as source:
        source.write("# a new release\n")
    assert factor(launch(folder, PYTHONPATH=str(tmp_path))) == 0.5
    assert len(stamps(folder)) == 2 * len(written)


def test_a_home_that_cannot_be_written(tmp_path):
    (home := tmp_path / "home").touch()  # a file, which stops root too
    assert factor(launch("", HOME=str(home), XDG_CACHE_HOME="")) == 0.5


@pytest.mark.skipif(
    os.name != "posix", reason="Windows has no mode bits, and the folder is not checked there"
)
def test_a_folder_that_others_can_write_is_not_used(tmp_path):
    tmp_path.chmod(0o777)
    assert factor(launch(tmp_path)) == 0.5 and not stamps(tmp_path)


def test_a_numba_whose_private_methods_have_changed(tmp_path, monkeypatch):
    def doubled(x):
        return 2 * x

    doubled.__module__ = "cocycle.engine.cache"
    monkeypatch.setenv("COCYCLE_CACHE_DIR", str(tmp_path / "cache"))
    assert kernel(doubled)(2) == 4 and stamps(tmp_path / "cache")
    monkeypatch.delattr(CompileResult, "_rebuild")
    monkeypatch.delattr(CompileResult, "_reduce")
    assert kernel(doubled)(3) == 6
    monkeypatch.delattr("numba.core.serialize.dumps")
    assert kernel(doubled)(3) == 6


def test_without_the_compiler_the_error_says_why():
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    run = subprocess.run([sys.executable, "-c", SCRIPT, "0.5"], env=env, capture_output=True, text=True)
    assert "RuntimeError" in run.stderr and "NUMBA_DISABLE_JIT" in run.stderr.splitlines()[-1]
