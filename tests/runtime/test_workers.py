import importlib
import os
import pickle
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import psutil
import pytest

import orlop as ol
from orlop.runtime import remote
from orlop.runtime.budget import Budget
from orlop.runtime.workers import Pool, TaskFailed


def test_threads_never_share_a_state():
    made, both = [], threading.Barrier(2, timeout=30)

    def setup():
        made.append(object())
        return made[-1]

    def meet(state, item):
        both.wait()
        return id(state)

    with ThreadPoolExecutor(2) as threads, Pool(setup, executor=threads) as pool:
        assert len(set(pool.map(meet, range(6)))) == len(made) == 2


class Distant(Executor):
    """Pickles as a cluster would, and starts afresh after its third task."""

    _max_workers = 1

    def __init__(self):
        self.sizes = []

    def submit(self, function, *arguments):
        sent = pickle.dumps((function, arguments))
        self.sizes.append(len(sent))
        if len(self.sizes) == 4:
            remote.forget(arguments[0])
        function, arguments = pickle.loads(sent)
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(function(*arguments))))
        return future


def test_the_payload_travels_only_to_a_worker_that_lacks_it():
    payload, distant = bytes(100_000), Distant()
    with Pool(lambda: payload, executor=distant) as pool:
        assert pool.map(lambda state, item: len(state) + item, range(8)) == list(range(100_000, 100_008))
    assert [size > 100_000 for size in distant.sizes].count(True) == 2


def test_a_hung_task_is_killed_and_the_next_one_runs(tmp_path):
    def task(_, seconds):
        (tmp_path / str(seconds)).write_text(str(os.getpid()))
        time.sleep(seconds)
        return os.environ["OMP_NUM_THREADS"]

    with Pool(dict, timeout=1.5, keep_going=True) as pool:
        hung, quick = pool.map(task, [100, 0])
    assert isinstance(hung, TaskFailed) and quick == "1"
    assert not any(psutil.pid_exists(int(path.read_text())) for path in tmp_path.iterdir())


def test_a_broken_executor_gives_way_and_a_task_that_always_crashes_is_an_error():
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as executor,
        Pool(dict, executor=executor) as pool,
        pytest.warns(UserWarning, match="local processes carry on"),
        pytest.raises(ol.SolverError, match="died 3 times"),
    ):
        pool.map(lambda state, item: os._exit(1), [0])


def test_code_that_a_worker_cannot_import_is_sent_and_its_errors_come_back(tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def invert(state, item):\n    return 1 / item\n")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        module = importlib.import_module("only_here")
    with Pool(dict, workers=2) as pool:
        assert pool.map(module.invert, [4]) == [0.25]
        with pytest.raises(ZeroDivisionError):
            pool.map(module.invert, [0])
    assert sys.modules["only_here"] is module


def test_work_that_cannot_be_pickled_is_a_clear_error():
    lock = threading.Lock()
    with Pool(lambda: lock, workers=2) as pool, pytest.raises(ol.SolverError, match="cannot be sent"):
        pool.map(print, [0])


def test_a_budget_runs_down_while_it_travels():
    sent = pickle.dumps(Budget(0.02))
    time.sleep(0.03)
    assert pickle.loads(sent).spent
    assert pickle.loads(pickle.dumps(Budget(None))).left is None


@pytest.mark.parametrize("holds", ["text", "a lock"])
def test_an_exception_that_pickle_cannot_rebuild_comes_back_as_itself(holds):
    class SeatError(Exception):
        def __init__(self, product, seats=0):
            super().__init__(f"{product} has only {seats} seats")
            self.held = threading.Lock() if holds == "a lock" else holds

    def task(state, item):
        raise SeatError("Planner", 2)

    with (
        Pool(dict, executor=Distant()) as pool,
        pytest.raises(SeatError, match=r"^Planner has only 2 seats$") as caught,
    ):
        pool.map(task, [0])
    assert "in task" in str(caught.value.__cause__)


def test_the_clock_counts_neither_the_queue_nor_the_setup():
    with (
        ThreadPoolExecutor(1) as threads,
        Pool(lambda: time.sleep(0.7), executor=threads, timeout=0.5) as pool,
    ):
        threads.submit(time.sleep, 0.7)
        assert pool.map(lambda state, item: item, [1, 2]) == [1, 2]
    with Pool(lambda: time.sleep(1), timeout=0.7) as pool:
        assert pool.map(lambda state, item: item, [1]) == [1]


def test_a_timeout_on_threads_stops_the_call_and_its_program():
    programs, stopped = [], threading.Event()

    def task(state, item):
        programs.append(subprocess.Popen(["sleep", "60"]))
        try:
            while True:
                time.sleep(0.01)
        finally:
            stopped.set()

    with ThreadPoolExecutor(1) as threads, Pool(dict, executor=threads, timeout=0.5) as pool:
        with pytest.raises(TaskFailed, match=r"limit of 0\.5 s"):
            pool.map(task, [0])
        assert stopped.wait(5)
        assert programs[0].wait(5) < 0


def test_a_worker_that_grows_keeps_its_state():
    def grow(held, size):
        held.append(b"x" * size)
        time.sleep(1.1 * bool(size))
        return len(held)

    with Pool(list, timeout=60) as pool:
        assert pool.map(grow, [0, 400_000_000, 0]) == [1, 2, 3]
