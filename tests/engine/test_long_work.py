"""Executors, progress bars, Ctrl-C and memory."""

import _thread
import signal
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest

import cocycle as cc
from cocycle import checks, progress
from cocycle.engine.cache import _Cache
from textbook import grid, orbit

ON_WORKERS = """
import math, multiprocessing, sys
from concurrent.futures import ProcessPoolExecutor
import numpy as np
import cocycle as cc

DAMPING = 0.3

@cc.discrete_map
def Mine(x, y, *, a=1.4):
    return 1 - a * math.pow(x, 2) + y, DAMPING * x

class Push(cc.Controller):
    parameter, bound = "a", 0.01
    def act(self, model, x, memory):
        return x[0] / 50, {}

def work(executor):
    starts = np.random.default_rng(0).uniform(-2, 2, (70, 2))
    scan = cc.sweep(Mine(), (0.1, 0.1), a=np.linspace(1, 1.8, 70), steps=2000, executor=executor)
    found = cc.basins(Mine(a=0.5), starts, steps=500, executor=executor)
    runs = cc.control_ensemble(Mine(), Push(), starts, steps=500, noise=1e-4, executor=executor)
    return scan.lyapunov.blocks, found.labels, runs.lyapunov.blocks, runs.u_rms

if __name__ == "__main__":
    if sys.argv[1] == "pool":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
            remote = work(executor)
    else:
        from distributed import Client
        with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
            remote = work(client.get_executor())
            np.testing.assert_equal(work(client), remote)
    np.testing.assert_equal(remote, work(None))
    print("equal")
"""


@pytest.mark.parametrize("kind", ["pool", "dask"])
def test_workers_give_the_local_result(kind, tmp_path):
    (script := tmp_path / "script.py").write_text(ON_WORKERS)
    run = subprocess.run([sys.executable, script, kind], capture_output=True, text=True, timeout=600)
    assert run.stdout.strip() == "equal", run.stderr


RULE = cc.TangentRule("phi", 1e-4, 10)
ENDLESS = {
    "transient": lambda n: orbit(cc.Henon(), transient=n),
    "lyapunov": lambda n: cc.lyapunov(orbit(cc.Henon(), steps=n)),
    "growth_rate": lambda n: cc.growth_rate(orbit(cc.Henon(), steps=n), 8),
    "sweep": lambda n: cc.sweep(cc.Ikeda(), grid(1, 10), steps=n),
    "basins": lambda n: cc.basins(cc.Henon(0.5), grid(1, 10), steps=n),
    "lifetimes": lambda n: cc.lifetimes(cc.Ikeda(), grid(1, 10), (9, 9), steps=n),
    "control": lambda n: cc.control_ensemble(cc.Ikeda(), RULE, grid(1, 8), steps=n),
}


@pytest.fixture
def interruptible():
    """A shell's background job ignores Ctrl-C, and the calls below would then never end."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("name", ENDLESS)
def test_ctrl_c_stops_a_call_and_its_threads(name, interruptible):
    before, threads = repr(ENDLESS[name](1000)), set(threading.enumerate())
    threading.Timer(0.3, _thread.interrupt_main).start()  # as on Windows, this wakes no blocked wait
    with pytest.raises(KeyboardInterrupt):
        ENDLESS[name](10**13)
    for thread in set(threading.enumerate()) - threads:
        thread.join(30)
        assert not thread.is_alive()
    assert repr(ENDLESS[name](1000)) == before


def test_compiling_stays_off_the_main_thread(monkeypatch):
    # There, Ctrl-C can land in one of LLVM's callbacks and be lost.
    threads = []
    monkeypatch.setattr(_Cache, "load_overload", lambda *_: threads.append(threading.current_thread()))
    cc.discrete_map(lambda x: 0.123456 * x)()(1.0)
    assert threads and threading.main_thread() not in threads


@pytest.mark.parametrize("shown", [True, False])
def test_the_progress_bar(shown, capsys, monkeypatch):
    monkeypatch.setattr(progress, "DELAY", 0)
    with cc.configure(progress=shown):
        cc.sweep(cc.Henon(), grid(0.1, 10), steps=10_000)
    assert ("orbits:" in capsys.readouterr().err) == shown


@pytest.mark.parametrize("estimator", [cc.lyapunov, cc.lyapunov_spectrum, lambda o: cc.growth_rate(o, 64)])
def test_memory_does_not_grow_with_the_run(estimator):
    peaks = []
    for steps in (10**5, 10**5, 4 * 10**6):  # the first compiles
        tracemalloc.start()
        with cc.configure(progress=False):  # a first bar imports tqdm, which takes memory too
            estimator(orbit(cc.Henon(), steps=steps))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 2**19


def test_too_large_a_result_is_refused():
    with pytest.raises(MemoryError, match="32,000.0 GB"):
        orbit(cc.Henon(), steps=10**12).jacobians  # noqa: B018
    with pytest.raises(MemoryError, match="GB"):
        cc.sweep(cc.Henon(), (0, 0), a=np.ones(10**6), b=np.ones((10**6, 1)), steps=100)


def test_a_limit_on_the_process_counts(monkeypatch, tmp_path):
    def assert_refused():
        with pytest.raises(MemoryError, match="limit is 0.1 GB"):
            orbit(cc.Henon(), steps=10**7).jacobians  # noqa: B018

    with monkeypatch.context() as patch:
        patch.setenv("MEM_LIMIT", str(2 * 10**8))
        assert_refused()
    for line, file in [("0::/job/step", "job/memory.max"), ("4:memory:/job", "memory/memory.limit_in_bytes")]:
        root = tmp_path / line[0]
        (root / file).parent.mkdir(parents=True)
        (root / file).write_text("200000000\n")
        (root / "memory.max").write_text("max\n")
        (root / "groups").write_text(f"{line}\n")
        monkeypatch.setattr(checks, "_GROUPS", root / "groups")
        monkeypatch.setattr(checks, "_GROUP_ROOT", root)
        assert_refused()
