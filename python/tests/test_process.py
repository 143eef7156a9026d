"""Callbacks, threads, Ctrl-C and forks."""

import _thread
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from systems import flow

import saddlepoint

# Only so that a deadlock fails the test.
PATIENCE_SECONDS = 120
pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


def is_in_the_library():
    """Whether another thread stands at a call of the compiled module."""
    frames = [frame for thread, frame in sys._current_frames().items() if thread != threading.get_ident()]
    lines = [traceback.extract_stack(frame, limit=1)[0].line for frame in frames]
    return any(call in line for line in lines for call in ("_native.Solver(", "_native.solve(", "_native.update("))


@contextmanager
def once_in_the_library(action):
    """Acts from another thread. No thread is made to hand over the GIL, so that needs the library to release it."""
    is_over, interval = threading.Event(), sys.getswitchinterval()

    def watch():
        while not is_over.wait(0.001):
            if is_in_the_library():
                return action()

    sys.setswitchinterval(PATIENCE_SECONDS)
    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        is_over.set()
        sys.setswitchinterval(interval)
        watcher.join()


def press_ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """A background job starts with the signal ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def test_the_callback_sees_each_iteration_on_the_calling_thread(either):
    solver, seen = saddlepoint.Solver(either.W, method="schur"), []

    def callback(iteration, residual):
        seen.append((iteration, residual, threading.get_ident()))
        return True  # as tqdm's update() may

    either.check(solver.solve(either.b, callback=callback))
    iterations, residuals, threads = zip(*seen, strict=True)
    assert iterations == tuple(range(1, solver.stats["iterations"] + 1))
    assert residuals[-1] < 1e-7 < residuals[0] and set(threads) == {threading.get_ident()}


def test_the_callback_stops_a_solve_with_the_best_iterate(either):
    def callback(iteration, residual):
        if iteration == 4:
            raise StopIteration

    solver, b = saddlepoint.Solver(either.W, method="schur"), np.outer(either.b, [0, 1, 2])
    with pytest.raises(saddlepoint.ConvergenceError) as caught:
        solver.solve(b, callback=callback)
    miss = caught.value
    assert (miss.status, miss.iterations, miss.columns) == (saddlepoint.Status.STOPPED, 4, (1, 2))
    assert miss.x[:, 1].any() and not miss.x[:, 2].any()


def test_an_exception_of_the_callback_reaches_the_caller(either):
    solver = saddlepoint.Solver(either.W, method="schur")
    with pytest.raises(ZeroDivisionError):
        solver.solve(either.b, callback=lambda *_: 1 / 0, max_iterations=2)
    either.check(solver.solve(either.b))


def test_a_callback_cannot_use_its_own_solver(either):
    solver, seen = saddlepoint.Solver(either.W), []
    with pytest.raises(RuntimeError, match="callback"):
        solver.solve(either.b, callback=lambda *_: (seen.append(repr(solver)), solver.solve(either.b)))
    assert "busy" in seen[0]
    either.check(solver.solve(either.b))


def test_threads_take_turns_on_one_solver(either):
    solver = saddlepoint.Solver(either.W, method="schur")

    def use(scale):
        solver.update(either.W)
        either.check(solver.solve(scale * either.b), scale * either.x)
        return solver.stats["order"]

    with ThreadPoolExecutor(3) as pool:
        orders = pool.map(use, range(2, 8))
        assert [use(1), *orders] == [len(either.x)] * 7


def test_the_gil_is_released(large):
    solver, seen = saddlepoint.Solver(large.W, method="schur"), []
    calls = [
        lambda: saddlepoint.Solver(large.W, method="direct"),
        lambda: solver.solve(np.outer(large.b, np.ones(10))),
        lambda: [solver.update(scale * large.W) for scale in (2, 4, 8) * 5],
    ]
    for call in calls:
        # A busy machine may not run the watcher during one call.
        with once_in_the_library(lambda call=call: seen.append(call)):
            for _ in range(100):
                call()
                if call in seen:
                    break
    assert seen == calls


@pytest.mark.parametrize("interrupt", [press_ctrl_c, _thread.interrupt_main])
def test_ctrl_c_stops_a_solve(either, interrupt):
    solver = saddlepoint.Solver(either.W, method="schur")
    b = np.outer(either.b, np.arange(10_000_000 // len(either.x))[::-1])
    with pytest.raises(KeyboardInterrupt), once_in_the_library(interrupt):
        solver.solve(b)
    assert solver.stats["iterations"] > 0, "it went on to the last column, which is zero"
    either.check(solver.solve(either.b))


def interrupt_a_factorization():
    W = flow(30, dimension=3).W
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt), once_in_the_library(press_ctrl_c):
        saddlepoint.Solver(W, method="direct")
    assert is_in_the_library()


def test_ctrl_c_leaves_a_factorization_and_the_process_can_exit():
    command = [sys.executable, "-c", "import test_process; test_process.interrupt_a_factorization()"]
    ended = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, timeout=PATIENCE_SECONDS)
    assert (ended.returncode, ended.stderr) == (0, b"")


def test_a_solve_goes_on_where_no_helper_thread_starts(large, monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    large.check(saddlepoint.solve(large.W, large.b))


def succeeds_in_a_fork(action):
    child = multiprocessing.get_context("fork").Process(target=action)
    child.start()
    child.join(PATIENCE_SECONDS)
    child.kill()
    return child.exitcode == 0


def test_old_and_new_solvers_work_after_a_fork(large):
    solver = saddlepoint.Solver(large.W, threads=2)
    solver.solve(large.b)
    assert solver.stats["threads"] == 2
    assert succeeds_in_a_fork(lambda: large.check(solver.solve(large.b)))
    assert succeeds_in_a_fork(lambda: large.check(saddlepoint.solve(large.W, large.b, threads=2)))
    large.check(solver.solve(large.b))


def test_a_fork_in_the_middle_of_a_solve_gives_an_error(large):
    solver, meeting = saddlepoint.Solver(large.W, threads=2), threading.Barrier(2, timeout=PATIENCE_SECONDS)

    def in_the_child():
        with pytest.raises(RuntimeError, match="forked"):
            solver.solve(large.b)
        large.check(saddlepoint.solve(large.W, large.b))

    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, large.b, callback=lambda k, _: k == 1 and (meeting.wait(), meeting.wait()))
        meeting.wait()
        has_succeeded = succeeds_in_a_fork(in_the_child)
        meeting.wait()
    assert has_succeeded
    large.check(solving.result())
