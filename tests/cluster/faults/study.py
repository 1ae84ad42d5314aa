"""One small study with a Python model and a program, its driver, and what the two models note."""

import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import lsgo_cluster

BUDGET, WORKERS = 240, 3  # of each of the two trials
PAUSE = 0.15  # seconds for an evaluation, so that a trial outlasts several writes of its journal
PATIENCE = 300  # seconds for a whole run
# This spares the report, which would take more CPU than the study.
WITHOUT_REPORT = """
import json, signal, sys, lsgo_cluster
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
trials = lsgo_cluster.run("study.json", **json.loads(sys.argv[1]))
sys.exit(len(trials) != len(json.load(open("study.json"))["problems"]))
"""


@dataclass(frozen=True)
class Note:
    event: str  # "evaluation", "refused" in an outage, or "trial" when one starts
    pid: int
    node: str
    point: str
    time: float  # when the test saw it


class Study:
    def __init__(self, folder, out, pause=PAUSE, workers=WORKERS):
        self.folder, self.out, self.notes = folder, out, []
        self.outage, self._calls, self._log = folder / "outage", folder / "calls", folder / "log"
        for name in ("model.py", "solver.sh"):
            shutil.copy(Path(__file__).with_name(name), folder)
        self._calls.touch()
        self._log.touch()
        box = {"dimension": 6, "lower": -1, "upper": 2, "workers": workers, "on_error": "skip"}
        args = {"notes": str(folder), "pause": pause}
        design = {"integer": [True] + [False] * 5, "noisy": True, "history": True}
        parts = {"grouping": "model.py:halves", "optimizer": "sansde", "population": 12, "generations": 3}
        self.spec = {
            "problems": [
                box | {"name": "python", "objective": "model.py:cost", "args": args} | design,
                box | {"name": "program", "command": ["sh", "solver.sh", str(folder), str(pause)]},
            ],
            "algorithms": [parts | {"name": "halves", "notes": str(folder)}],
            "runs": 1,
            "budget": BUDGET,
        }

    def start(self, variables=None, with_report=False, **options):
        """The driver, which ends with status 0 only if every trial is stored. It leads a process group."""
        (self.folder / "study.json").write_text(json.dumps(self.spec))
        options["out"] = str(self.out)
        if with_report:
            flags = [f"--{name}={value}" for name, value in options.items()]
            command = [sys.executable, "-m", "lsgo_cluster", "run", "study.json", "--no-figures", *flags]
        else:
            command = [sys.executable, "-c", WITHOUT_REPORT, json.dumps(options)]
        with self._log.open("a") as log:
            environment = os.environ | (variables or {})
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            return subprocess.Popen(command, cwd=self.folder, env=environment, process_group=0, **streams)

    def say(self, text):
        """Put a line of the test's own among those of the driver."""
        with self._log.open("a") as log:
            print(f"*** {text}", file=log)

    def log(self):
        return self._log.read_text()

    def read_notes(self):
        for line in self._calls.read_text().split("\n")[len(self.notes) : -1]:
            event, pid, node, point = line.split()
            self.notes.append(Note(event, int(pid), node, point, time.monotonic()))

    def noted(self, event, since=0):
        return [note for note in self.notes if note.event == event and note.time >= since]

    def points(self):
        """How many different points have been evaluated."""
        return len({note.point for note in self.noted("evaluation")})

    def bits(self):
        history = lsgo_cluster.load(self.out, "history")
        history = history[history.problem == "python"].drop(columns="seconds")
        return {
            row.problem: {
                "best_value": row.best_value,
                "best_x": row.best_x.tolist(),
                "trace": (row.trace_evaluations.tolist(), row.trace_values.tolist()),
                "evaluations": row.evaluations,
                "failed_evaluations": row.failed_evaluations,
                "first_failure": row.first_failure,
                "history": history[history.problem == row.problem].to_csv(index=False),
            }
            for row in lsgo_cluster.load(self.out).itertuples()
        }


@dataclass(frozen=True)
class Undisturbed:
    bits: dict
    points: int


def run_undisturbed(folder):
    """With one worker and no pauses, neither of which may change a result."""
    folder.mkdir()
    study = Study(folder, folder / "out", pause=0, workers=1)
    driver = study.start(workers=1)
    try:
        assert driver.wait(PATIENCE) == 0, study.log()
    finally:
        driver.kill()
    study.read_notes()
    assert all(0 < trial["failed_evaluations"] < BUDGET / 4 for trial in study.bits().values())
    assert study.bits()["python"]["history"].count("\n") == 1 + BUDGET
    return Undisturbed(study.bits(), study.points())
