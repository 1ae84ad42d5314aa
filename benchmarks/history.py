"""Peak memory of a study that keeps a history, and what a kill loses. Linux only."""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pyarrow.parquet as pq

# It notes the time of each call in eight bytes, so the file's size counts the evaluations.
MODEL = """
import os, struct, time

CALLS = os.open("calls", os.O_WRONLY | os.O_APPEND | os.O_CREAT)

def model(design):
    os.write(CALLS, struct.pack("d", time.time()))
    values = list(design.values())
    return {"mass": sum(value * value for value in values), "span": values[0] + values[1]}
"""
DRIVER = """
from lsgo_cluster._running.backends.local import LocalBackend
from lsgo_cluster._running.driver import run_study
from lsgo_cluster._spec import read_spec
run_study(read_spec("study.json"), "out", LocalBackend(1))
"""


def prepare(folder, budget, history):
    problem = {
        "objective": "model.py:model",
        "variables": {f"v{number}": {"lower": -1, "upper": 2} for number in range(100)},
        "minimize": "mass",
        "constraints": ["span >= 1"],
        "history": history,
    }
    spec = {"problems": [problem], "algorithms": ["decc-g"], "budget": budget, "runs": 1}
    (folder / "study.json").write_text(json.dumps(spec))
    (folder / "model.py").write_text(MODEL)
    (folder / "calls").touch()


def calls(folder):
    return (folder / "calls").stat().st_size // 8


def run(folder, killed_at=None):
    """Returns the peak megabytes of the driver and of the trial."""
    driver = psutil.Popen([sys.executable, "-c", DRIVER], cwd=folder, stderr=subprocess.DEVNULL)
    peaks = {"driver": 0, "trial": 0}
    while driver.poll() is None:
        with suppress(psutil.Error, OSError, TypeError):  # a process has just ended
            for name, process in [("driver", driver), *(("trial", child) for child in driver.children())]:
                status = Path(f"/proc/{process.pid}/status").read_text()
                peaks[name] = max(peaks[name], int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1000)
        if killed_at and calls(folder) >= killed_at:
            children = driver.children()
            driver.kill()
            psutil.wait_procs([driver, *children], timeout=20)
            return peaks
        time.sleep(0.02)
    if driver.returncode:
        sys.exit("The study failed.")
    return peaks


def is_whole(folder, budget):
    files = sorted(folder.glob("out/history/*"))
    numbers = [n for file in files for n in pq.read_table(file, columns=["evaluation"])[0].to_pylist()]
    return numbers == list(range(1, budget + 1))


def memory(budget):
    with tempfile.TemporaryDirectory() as name:
        prepare(folder := Path(name), budget, True)
        peaks = run(folder)
        sizes = {
            part: [f.stat().st_size for f in folder.glob(f"out/{part}/*")] for part in ("history", "journals")
        }
        stored = ", ".join(
            f"{part} {sum(each) / 1e6:.0f} MB in {len(each)} files" for part, each in sizes.items()
        )
        print(
            f"{budget:,} evaluations: trial {peaks['trial']:.0f} MB, driver {peaks['driver']:.0f} MB, "
            f"{stored}, whole: {is_whole(folder, budget)}",
            flush=True,
        )


def kill(budget, history):
    with tempfile.TemporaryDirectory() as name:
        prepare(folder := Path(name), budget, history)
        run(folder, killed_at=0.8 * budget)
        times = memoryview((folder / "calls").read_bytes()).cast("d")
        run(folder)
        lost = calls(folder) - budget
        print(
            f"A kill with history {history}: {lost:,} evaluations repeated, which took "
            f"{times[-1] - times[-max(1, lost)]:.1f} s" + f", whole: {is_whole(folder, budget)}" * history,
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("budgets", nargs="*", type=int, default=[100_000, 1_000_000])
    budgets = parser.parse_args().budgets
    for budget in budgets:
        memory(budget)
    for history in (False, True):
        kill(3 * budgets[0], history)
