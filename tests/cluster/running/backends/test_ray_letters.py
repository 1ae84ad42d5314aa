"""A trial's news on its way through the mailbox, and its journal on the way back."""

import os
import pickle
import random
import signal
import subprocess
import sys
from concurrent.futures import Future
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import lsgo
import lsgo_cluster
from lsgo_cluster._running.backends.ray import outbox
from lsgo_cluster._running.backends.ray.letters import Order
from lsgo_cluster._running.backends.ray.resuming import JournalQueue
from lsgo_cluster._spec import read_spec
from lsgo_cluster._study.outcomes import Rows, Update

from ...s3_server import S3Server

[TRIAL] = read_spec({"problems": "paper/f1", "algorithms": "decc-g", "runs": 1}).trials()
CROWD = """
import ray, sys
from lsgo_cluster._running.backends.ray.mailbox import Mailbox, box_named

ray.init(sys.argv[1], runtime_env={"env_vars": {"PYTHONPATH": sys.argv[2]}})
mailbox = Mailbox()
box = box_named(mailbox.name)
asking = [box.ask.remote(number, 0) for number in range(2100)]
taken = [had_room for had_room, _ in ray.get([box.post.remote(bytes(20_000)) for _ in range(2100)])]
collected = mailbox.collect(7.0)
mailbox.answer(2099, b"a piece", 3)
print(sum(taken), len(collected.letters), len(collected.wanted), ray.get(box.post.remote(b"")))
print(ray.get(ray.get(asking[-1])[0]))
"""
MODEL = """
    import time

    def cost(x, calls):
        with open(calls, "a") as file:
            file.write(".")
        time.sleep(0.05)
        return float(x @ x)
"""


def finished(result):
    future = Future()
    future.set_result(result)
    return future


@pytest.mark.parametrize("seed", range(4))
def test_letters_hold_all_news_in_order_however_they_are_joined_or_refused(seed, monkeypatch):
    rng, letters = random.Random(seed), []

    def post(content):
        has_room = rng.random() < 0.7
        letters.extend([pickle.loads(content)] * has_room)
        return SimpleNamespace(future=lambda: finished((has_room, rng.choice([0, 0.005]))))

    monkeypatch.setattr(outbox, "box_named", lambda name: SimpleNamespace(post=SimpleNamespace(remote=post)))
    monkeypatch.setattr(outbox, "_RETRY", 0)
    monkeypatch.setattr(outbox, "_FULL", 500)
    box = outbox.Outbox(Order(TRIAL, 1, 0, 1, False, "box", 0))
    for number in range(1, 201):
        width = 1 + number // 70
        box.tell(Rows({"evaluation": np.array([number]), "sag": np.full((1, width), number)}, 0))
        box.tell(Update(number, 0, 1.0, None, 1.0, None, b"%d," % number))
    letters.append(box.close())

    news = [each for letter in letters for each in letter.news]
    rows = [each.columns for each in news if isinstance(each, Rows)]
    assert [letter.number for letter in letters] == list(range(1, len(letters) + 1))
    assert b"".join(getattr(each, "block", b"") for each in news) == b"%d," * 200 % tuple(range(1, 201))
    assert [cell[-1] for each in rows for cell in each["sag"]] == list(range(1, 201))
    assert 3 < len(rows) < 100


@pytest.fixture
def posted(monkeypatch):
    letters = []

    def post(content):
        letters.append(pickle.loads(content))
        if letters[-1].news == ["interrupt"] and len(letters) == 1:
            raise KeyboardInterrupt
        return SimpleNamespace(future=lambda: finished((True, 200)))

    monkeypatch.setattr(outbox, "box_named", lambda name: SimpleNamespace(post=SimpleNamespace(remote=post)))
    return letters


def test_a_trial_that_is_tried_again_shows_its_first_progress_at_once(posted):
    box = outbox.Outbox(Order(TRIAL, 1, 0, 1, False, "box", 200, is_retry=True))
    for block in (b"", b"first", b"second"):
        box.tell(Update(1, 0, 1.0, None, 1.0, None, block))
    assert [letter.news[0].block for letter in [*posted, box.close()]] == [b"first", b"second"]


def test_a_letter_is_posted_again_after_an_interrupt(posted, monkeypatch):
    monkeypatch.setattr(outbox, "_FIRST_WAIT", 0)
    monkeypatch.setattr(outbox, "_RETRY", 60)
    box = outbox.Outbox(Order(TRIAL, 1, 0, 1, False, "box", 0))
    with pytest.raises(KeyboardInterrupt):
        box.tell("interrupt")
    last = box.close()
    assert [letter.number for letter in [*posted, last]] == [1, 1, 2]


def test_few_journals_are_on_their_way_at_once_and_a_lost_trial_frees_its_turn():
    sent = []
    mailbox = SimpleNamespace(answer=lambda attempt, content, after: sent.append(attempt))
    journals = JournalQueue(mailbox, lambda attempt, after: finished((b"" if after else b"all", 1)))
    for attempt in range(2000):
        journals.ask(attempt, 0)
    for _ in range(5):
        journals.advance()
    assert sent == list(range(6))

    journals.forget(0)
    journals.ask(1, 1)
    journals.advance()
    journals.advance()
    assert sent[6:] == [1, 6, 7]


@pytest.fixture(scope="module")
def cluster(start_cluster):
    return start_cluster()


def test_thousands_of_trials_at_the_mailbox_never_shut_out_the_driver(cluster):
    path = os.pathsep.join(str(Path(package.__file__).parents[1]) for package in (lsgo, lsgo_cluster))
    said = subprocess.check_output(
        [sys.executable, "-c", CROWD, cluster.address, path], text=True, timeout=200
    )
    fitting = -(-(32 << 20) // 20_000)
    assert {f"{fitting} {fitting} 2100 (True, 7.0)", "b'a piece'"} <= set(said.splitlines())


@pytest.fixture
def start(cluster, write_file, tmp_path):
    """Starts the driver of one trial of 300 evaluations."""
    if not cluster.nodes:
        cluster.add_node("only")
    write_file("model.py", MODEL)
    write_file("calls", "")
    keys = f"args: {{calls: {tmp_path / 'calls'}}}, dimension: 3, lower: -1, upper: 2, history: true"
    write_file(
        "s.yaml",
        f'problems: {{objective: "model.py:cost", {keys}}}\nalgorithms: decc-g\nruns: 1\nbudget: 300',
    )
    command = [sys.executable, "-m", "lsgo_cluster", "run", "s.yaml", "--no-figures", "--backend", "ray"]
    return lambda out: subprocess.Popen([*command, "--address", cluster.address, "--out", out], cwd=tmp_path)


@pytest.mark.slow
def test_a_stop_loses_no_evaluation_even_on_a_slow_object_store(start, tmp_path, wait_until):
    with S3Server(delay=0.1) as server:
        with start(server.uri("study")) as driver:
            wait_until(lambda: len((tmp_path / "calls").read_text()) > 150)
            driver.terminate()
        assert driver.returncode == 130
        server.delay = 0
        assert start(server.uri("study")).wait() == 0
        assert lsgo_cluster.load(server.uri("study"), "history").evaluation.tolist() == list(range(1, 301))
    assert len((tmp_path / "calls").read_text()) <= 301  # the one that was interrupted


@pytest.mark.slow
def test_a_mailbox_that_dies_with_letters_in_it_leaves_no_gap_in_a_history(start, tmp_path, wait_until):
    with start("out") as driver:
        wait_until(lambda: len((tmp_path / "calls").read_text()) > 10)
        [session] = psutil.Process(driver.pid).children()
        session.send_signal(signal.SIGSTOP)
        try:
            wait_until(lambda: len((tmp_path / "calls").read_text()) > 150)
            [box] = [each for each in psutil.Process().children(recursive=True) if "_Box" in each.name()]
            box.kill()
        finally:
            session.send_signal(signal.SIGCONT)
    assert driver.returncode == 0
    assert lsgo_cluster.load(tmp_path / "out", "history").evaluation.tolist() == list(range(1, 301))
