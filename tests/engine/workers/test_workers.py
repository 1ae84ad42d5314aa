import importlib
import logging
import os
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil
import pytest

import lsgo

SLEEPER = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]


def bowl(centre=0.5):
    """A closure, as a notebook would make one."""
    return lambda x: float(np.sum((x - centre) ** 2) + (x[0] * x[1]) ** 2)


def run(cost, algorithm="decc-g", budget=400, vectorized=False, **options):
    problem = lsgo.Problem(cost, -1, 2, 6, vectorized=vectorized)
    return lsgo.minimize(problem, algorithm, budget=budget, seed=3, **options)


def bits(result):
    return result.x.tobytes(), result.fun, result.nfev, result.trace.tobytes(), result.stopped


@pytest.fixture(autouse=True)
def _no_process_is_left():
    before = set(psutil.Process().children(recursive=True))
    yield
    left = set(psutil.Process().children(recursive=True)) - before
    assert [each for each in left if "resource_tracker" not in " ".join(each.cmdline())] == []


@pytest.mark.parametrize("stop", [{}, {"target": 0.5}, {"patience": 30}], ids=str)
@pytest.mark.parametrize("algorithm", ["auto", "decc-ndg-cude", "decc-g", "shade-ils", "cma-es"])
def test_workers_that_answer_in_any_order_give_the_bits_of_one(algorithm, stop):
    def uneven(x):
        time.sleep(x[2] % 2e-4)
        return bowl()(x)

    with ThreadPoolExecutor(5) as threads:
        assert bits(run(uneven, algorithm, workers=threads, **stop)) == bits(run(bowl(), algorithm, **stop))


def test_a_closure_gives_the_same_bits_in_processes_and_in_a_process_executor():
    alone = bits(run(bowl()))
    assert bits(run(bowl(), workers=2)) == alone
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        assert bits(run(bowl(), workers=executor)) == alone
        assert executor.submit(abs, -1).result() == 1  # it stays the user's


SETTINGS = """
import ctypes, os, threading, types

scale, unset, options = 1, object(), types.SimpleNamespace(shift=0)
lock, library = threading.Lock(), ctypes.CDLL("msvcrt" if os.name == "nt" else None)

class Limits:
    floor = 0

def weight():
    return 1

def cost(x, given=unset):
    with lock:
        assert given is unset and library.abs(-1) == 1
        return scale * weight() + options.shift + Limits.floor
"""


@pytest.mark.parametrize("wrapped", [False, True])
def test_workers_see_what_was_set_in_a_module_after_its_import(wrapped, tmp_path, monkeypatch):
    (tmp_path / "settings_model.py").write_text(SETTINGS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "settings_model", raising=False)
    model = importlib.import_module("settings_model")

    model.scale, model.weight, model.options.shift, model.Limits.floor = 3, lambda: 2, 10, 100
    cost = (lambda x: model.cost(x)) if wrapped else model.cost
    assert run(cost, budget=2, workers=2).fun == 3 * 2 + 10 + 100


@pytest.fixture
def package(tmp_path, monkeypatch):
    (tmp_path / "plant").mkdir()
    (tmp_path / "plant/config.py").write_text("import datetime\nday = datetime.date(2020, 1, 1)")
    (tmp_path / "plant/__init__.py").write_text(
        "import plant.config\ndef cost(x): return plant.config.day.year"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("plant")
    del sys.modules["plant"], sys.modules["plant.config"]


def test_workers_see_an_opaque_value_that_was_set_deep_in_a_package(package):
    package.config.day = package.config.day.replace(year=1999)
    assert run(package.cost, budget=2, workers=2).fun == 1999


def test_workers_refuse_a_function_that_was_edited_after_its_import(package):
    Path(package.__file__).write_text("import plant.config\ndef cost(x): return 0")
    with pytest.raises(lsgo.InputError, match=r"plant\.cost has been edited"):
        run(package.cost, budget=2, workers=2)


def test_a_vectorised_function_is_shared_among_workers():
    sizes = []

    def costs(points):
        sizes.append(len(points))
        return (points**2).sum(axis=1)

    alone = bits(run(costs, vectorized=True))
    whole, sizes[:] = max(sizes), []
    with ThreadPoolExecutor(5) as threads:
        assert bits(run(costs, vectorized=True, workers=threads)) == alone
    assert (sum(sizes), max(sizes)) == (400, -(-whole // 5))


@pytest.mark.parametrize("algorithm", ["decc-ndg-cude", "decc-dg"])
def test_grouping_probes_are_evaluated_side_by_side(algorithm):
    lock, under_way, most = threading.Lock(), set(), [0]

    def cost(x):
        with lock:
            under_way.add(threading.get_ident())
            most[0] = max(most[0], len(under_way))
        time.sleep(0.002)
        under_way.discard(threading.get_ident())
        return float(x @ x)

    with ThreadPoolExecutor(4) as threads:
        result = lsgo.minimize(lsgo.Problem(cost, -1, 1, 10), algorithm, budget=110, workers=threads)
    assert result.grouping_nfev >= 55
    assert most[0] == 4


def test_a_process_that_only_evaluates_loads_no_heavy_library():
    heavy = {"numba", "scipy", "pandas"}
    assert run(lambda x: len(heavy & set(sys.modules)), budget=2, workers=2).fun == 0


def test_what_cannot_be_sent_is_explained():
    lock = threading.Lock()
    with pytest.raises(lsgo.InputError, match=r"cannot be sent.*ThreadPoolExecutor"):
        run(lambda x: lock.locked(), workers=2)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_exception_passes_through_with_the_result_so_far_and_its_point(workers):
    seen = []
    run(lambda x: seen.append(x.copy()) or bowl()(x))
    count = next(k for k in range(70, 400) if not (seen[k] == seen[:k]).all(axis=1).any())
    fatal = seen[count]

    def cost(x):
        return {}["mesh"] if (x == fatal).all() else bowl()(x)

    with pytest.raises(KeyError, match="mesh") as raised:
        run(cost, workers=workers)
    so_far = raised.value.lsgo_result
    assert (so_far.nfev, so_far.fun) == (count, min(map(bowl(), seen[:count])))
    assert np.array_equal(raised.value.lsgo_point, fatal)


def test_ctrl_c_carries_the_result_so_far():
    values = iter([3.0, 1.0, 2.0])

    def cost(x):
        return next(values, None) or signal_interrupt()

    def signal_interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as raised:
        run(cost, on_error="skip")
    assert (raised.value.lsgo_result.nfev, raised.value.lsgo_result.fun) == (3, 1)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_skipped_failure_is_the_same_as_no_value_and_is_counted(vectorized):
    bad = []

    def raises(x):
        if (x[..., 0] > 1.5).any():
            raise ArithmeticError("no convergence")
        return (x**2).sum(axis=-1)

    def gives_nan(x):
        bad.append(int(np.sum(x[..., 0] > 1.5)))
        return np.where(x[..., 0] > 1.5, np.nan, (x**2).sum(axis=-1))

    result = run(raises, vectorized=vectorized, on_error="skip")
    assert bits(result) == bits(run(gives_nan, vectorized=vectorized))
    assert result.failed_nfev == sum(bad) > 0
    assert result.first_failure == "ArithmeticError: no convergence"
    assert "no convergence" in result.message


def test_a_run_in_which_everything_fails_stops_early_and_says_why():
    with pytest.warns(RuntimeWarning, match="Every evaluation failed.*no licence"):
        result = run(lambda x: sys.exit("no licence"), budget=10**6, on_error="skip")
    assert (result.stopped, result.nfev, result.failed_nfev) == ("failed", 50, 50)


@pytest.mark.filterwarnings("ignore:Some of the grouping")
def test_a_bad_corner_is_not_taken_for_a_broken_objective():
    def cost(x):
        return 1 / int((x > -1).sum() > 4)  # differential grouping starts at the lower corner

    assert lsgo.minimize(lsgo.Problem(cost, -1, 1, 30), "decc-dg", budget=1500, on_error="skip").fun == 1


def test_no_value_anywhere_is_said():
    assert "No point that was tried had a value" in run(lambda x: np.nan).message


def at(*points):
    return lambda objective, lower, upper, rng: objective(np.outer(points, np.ones(len(lower))))


def test_a_timeout_ends_the_evaluation_and_the_programs_that_it_started(tmp_path, is_running):
    note = tmp_path / "pid"

    def cost(x):
        if x[0] == 1:
            note.write_text(str(subprocess.Popen(SLEEPER, start_new_session=True).pid))
            time.sleep(600)
        return x[0]

    result = run(cost, at(2, 1, 1.5), timeout=1, on_error="skip")
    assert (result.nfev, result.failed_nfev, result.fun) == (3, 1, 1.5)
    assert "timeout of 1 s" in result.first_failure
    assert not is_running(int(note.read_text()))


def test_a_worker_that_crashes_is_replaced_and_a_point_that_always_crashes_fails(tmp_path):
    def cost(x):
        if x[0] == -1 or (x[0] == 0 and not (tmp_path / "once").exists()):
            (tmp_path / "once").touch() if x[0] == 0 else None
            os._exit(7)
        return x[0]

    result = run(cost, at(0, -1, 1), workers=2, on_error="skip")
    assert (result.nfev, result.failed_nfev, result.fun) == (3, 1, 0)
    assert "exit status 7" in result.first_failure


def test_what_a_worker_has_started_ends_though_the_worker_crashes(tmp_path, wait_until, is_running):
    def cost(x):
        (tmp_path / str(subprocess.Popen(SLEEPER).pid)).touch()
        os._exit(7)

    with pytest.raises(ChildProcessError, match="exit status 7"):
        run(cost, at(1), timeout=600)
    programs = [int(path.name) for path in tmp_path.iterdir()]
    assert programs
    wait_until(lambda: not any(map(is_running, programs)), 20)


def test_workers_end_when_their_parent_is_killed(tmp_path, wait_until, is_running):
    script = f"""
        import os, pathlib, subprocess, lsgo
        def cost(x):
            program = subprocess.Popen({SLEEPER}, process_group=0)  # as `timeout` leaves its group
            for pid in (os.getpid(), program.pid):
                pathlib.Path(str(pid) + ".pid").touch()
            program.wait()
        lsgo.minimize(lsgo.Problem(cost, 0, 1, 2), "decc-g", budget=100, workers=2)
    """
    with subprocess.Popen([sys.executable, "-c", textwrap.dedent(script)], cwd=tmp_path) as parent:
        wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 4)
        parent.kill()
    wait_until(lambda: not any(is_running(int(path.stem)) for path in Path(tmp_path).glob("*.pid")), 20)


def test_minimize_leaves_the_global_generators_alone():
    np.random.seed(5)
    expected = np.random.random(400)
    np.random.seed(5)
    assert run(lambda x: np.random.random(), on_error="skip").fun == expected.min()


def values_from(workers, cost, count=100):
    found = []
    run(
        cost,
        lambda objective, lower, *_: found.extend(objective(np.tile(lower, (count, 1)))),
        workers=workers,
    )
    return found


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can fork safely")
@pytest.mark.filterwarnings("ignore:This process.*fork")
def test_each_evaluation_has_noise_of_its_own_in_any_process():
    np.random.random()
    with ProcessPoolExecutor(2, get_context("fork")) as executor:
        forked = values_from(executor, lambda x: np.random.random())
    assert len(set(forked)) == 100
    assert values_from(2, lambda x: np.random.random()) == forked


@pytest.mark.filterwarnings("ignore:This process.*fork")
def test_workers_can_be_given_as_in_scipy():
    alone = bits(run(bowl()))
    with get_context("fork" if sys.platform == "linux" else "spawn").Pool(2) as pool:
        for workers in (pool, pool.map, map, -1):
            assert bits(run(bowl(), workers=workers)) == alone
    pool.join()
    with pytest.raises(lsgo.InputError, match="-1 for all cores"):
        run(bowl(), workers=0)


def test_an_executor_that_does_not_tell_its_size_gets_whole_shares_of_a_vectorised_batch(monkeypatch):
    monkeypatch.setattr("lsgo._workers.executors.available_cores", lambda: 4)
    sizes = []
    with ThreadPoolExecutor(2) as threads:
        silent = type("Silent", (), {"submit": staticmethod(threads.submit)})()
        run(lambda x: sizes.append(len(x)) or x[:, 0], at(*[1] * 100), vectorized=True, workers=silent)
    assert sizes == [25] * 4


@pytest.mark.parametrize("options", [{"workers": 2}, {"timeout": 60}], ids=str)
def test_what_a_model_logs_reaches_the_callers_handlers_once(options, caplog):
    def cost(x):
        logging.getLogger("plant.pump").info("flow %g", x[0])
        logging.getLogger("plant.pump").debug("unwanted")
        return 0.0

    with caplog.at_level(logging.INFO, "plant"):
        run(cost, at(1, 2), **options)
    assert sorted(caplog.messages) == ["flow 1", "flow 2"]


def test_a_model_that_floods_a_slow_handler_still_times_out(monkeypatch):
    def cost(x):
        while x[0] == 1:
            logging.getLogger("flood").warning("iterating")
        return 0.0

    slow = logging.Handler()
    slow.emit = lambda record: time.sleep(0.001)
    monkeypatch.setattr(logging.getLogger("flood"), "handlers", [slow])
    assert run(cost, at(2, 1), timeout=0.5, on_error="skip").failed_nfev == 1
