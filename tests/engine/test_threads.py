"""Calls from users' threads."""

import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cocycle as cc
from cocycle import progress
from cocycle.engine.parallel import on_threads
from textbook import grid

AFTER_MAIN = """
import threading, cocycle as cc
def work():
    threading.main_thread().join()
    with cc.configure(threads=2):
        scan = cc.sweep(cc.Henon(), (0.1, 0.1), a=[0.5] * 70, steps=1000)
        print(scan.period[0], scan.lyapunov.high[0] < 0, cc.basins(cc.Henon(0.5), [(0.1, 0.1)]).counts)
threading.Thread(target=work).start()
"""


def test_a_thread_that_outlives_the_main_one():
    ran = subprocess.run([sys.executable, "-c", AFTER_MAIN], capture_output=True, text=True, timeout=300)
    assert ran.stdout.strip() == "2 True [1]", ran.stderr


def test_threads_agree_and_leave_the_warning_filters_alone(monkeypatch):
    def work(a):
        scan = cc.sweep(cc.Henon(a), grid(0.1, 9), steps=500)
        return scan.lyapunov.value, scan.period, cc.basins(cc.Henon(a), grid(1, 5), steps=500).labels

    values = [0.2, 0.5, 1.0, 1.4]
    expected, filters = list(map(work, values)), list(warnings.filters)
    with monkeypatch.context() as patch, ThreadPoolExecutor(4) as pool:
        patch.setattr(warnings, "catch_warnings", None)  # which no thread can use safely
        np.testing.assert_equal(list(pool.map(work, values)), expected)
    assert warnings.filters == filters


def test_an_error_on_one_thread_stops_the_others():
    began = threading.Event()

    def endless():
        began.set()
        while True:
            progress.report(0)

    def failing():
        began.wait()
        raise KeyError("the cause")

    for calls in ([endless, failing], [failing, endless]):
        with (
            cc.configure(threads=2),
            progress.task("", 0) as task,
            pytest.raises(KeyError, match="the cause"),
        ):
            on_threads(calls, task)


FORKING = """
import os, threading, time
import cocycle as cc
from numba.core.compiler_lock import global_compiler_lock

def compiling():
    with global_compiler_lock:
        held.set()
        time.sleep(1)

held = threading.Event()
threading.Thread(target=compiling).start()
held.wait()
if not os.fork():
    threading.Timer(120, os._exit, [1]).start()
    os._exit(cc.Henon()((0, 0)).tolist() != [1, 0])
print(os.wait()[1])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
def test_a_fork_during_a_compile_leaves_the_child_able_to_compile():
    ran = subprocess.run([sys.executable, "-c", FORKING], capture_output=True, text=True, timeout=300)
    assert ran.stdout.strip() == "0", ran.stderr
