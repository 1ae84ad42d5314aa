"""The runs whose files are in stored/ and stored-8b97ef5/. As a script, it writes such a folder.

Never write those two again: they show that what the releases c0007ec and 8b97ef5 stored still opens. For a
later release, install it and give another folder: python runs.py FOLDER
"""

import importlib.util
import json
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd

import lsgo
import lsgo_cluster

INPUTS = Path(__file__).with_name("inputs")
LSGO = [sys.executable, "-m", "lsgo_cluster"]
MODEL = runpy.run_path(str(INPUTS / "model.py"), run_name="released_model")
BEAM = runpy.run_path(str(INPUTS / "beam.py"), run_name="released_beam")
OUTPUTS = ["payload", "mass", "sag", "sound", "grade"]


def minimize(name, budget=200, seed=5, **options):
    if name == "design":
        problem = lsgo.Problem(BEAM["beam"], variables=BEAM["VARIABLES"], **BEAM["GOAL"])
        return lsgo.minimize(problem, BEAM["wander"], budget=budget, seed=seed, history=True, **options)
    if name == "benchmark":
        problem = lsgo.benchmark("cec2010/f2", dimension=100)
    else:
        problem = lsgo.Problem(MODEL["patchy" if name == "skipped" else "cost"], -4, 4, 4)
    if name == "skipped":
        options["on_error"] = "skip"
    algorithm = MODEL["paced" if name == "raised" else "climb"]
    return lsgo.minimize(problem, algorithm, budget=budget, seed=seed, **options)


def optimizer(checkpoint, seed=5):
    """The run of minimize("design"), by ask and tell."""
    problem = lsgo.Problem(None, variables=BEAM["VARIABLES"], **BEAM["GOAL"])
    return lsgo.Optimizer(problem, BEAM["wander"], budget=200, seed=seed, checkpoint=checkpoint)


def set_budget(spec, budget):
    """`budget` may be followed by more lines of the spec."""
    before, _, _ = Path(spec).read_text().rpartition("budget:")
    Path(spec).write_text(f"{before}budget: {budget}\n")


def rows_of(history):
    """A history of the beam as plain JSON, without its times."""
    table = pd.DataFrame(history)[
        [*BEAM["VARIABLES"], "evaluation", *OUTPUTS, "value", "feasible", "violation"]
    ]
    return json.loads(table.to_json(orient="values", double_precision=15))


def summary_of_result(result):
    return {"x": result.x.tolist(), "trace": result.trace.T.tolist(), "failed": result.failed_nfev}


def summary_of_study(folder):
    [row] = lsgo_cluster.load(folder).itertuples()
    trace = [row.trace_evaluations.tolist(), row.trace_values.tolist()]
    return {"x": row.best_x.tolist(), "trace": trace, "failed": row.failed_evaluations}


def _calls_of(work, *arguments, **options):
    calls = Path(os.environ["CALLS"])
    calls.write_text("")
    work(*arguments, **options)
    return calls.stat().st_size


def _interrupt(name, calls, **options):
    os.environ["INTERRUPT_AT"] = str(calls)
    with suppress(KeyboardInterrupt):
        _calls_of(minimize, name, **options)
    del os.environ["INTERRUPT_AT"]


def _write_checkpoint(name, file):
    if name == "benchmark":
        minimize(name, checkpoint=file, callback=lambda result: result.nfev >= 120)
    elif name == "raised":
        minimize(name, budget=80, checkpoint=file)
        _interrupt(name, 43, checkpoint=file)
    else:
        _interrupt(name, 123, checkpoint=file)
    copy = shutil.copy(file, f"{name}.copy")
    calls = _calls_of(minimize, name, checkpoint=copy)
    # A run whose budget was raised has no undisturbed twin, so the release's own resumed run stands for it.
    whole = minimize(name, checkpoint=copy) if name == "raised" else minimize(name)
    return summary_of_result(whole) | {"calls": calls}


def _write_optimizer(file):
    """It is left with two designs of a batch told, and three waiting."""
    with optimizer(file) as asking:
        for _ in range(9):
            designs = asking.ask()
            asking.tell(designs, [BEAM["outputs"](design) for design in designs])
        for design in asking.ask()[1::2]:
            asking.tell(design, BEAM["outputs"](design))
        return {"told": asking.result.nfev, "waiting": [design["width"] for design in asking.ask()]}


def _lsgo(*arguments, pause=0):
    subprocess.run([*LSGO, *arguments], env=os.environ | {"PAUSE": str(pause)}, check=True)


def _write_killed_study(name, folder, *flags):
    command = [*LSGO, "run", f"{name}.yaml", *flags, "--out"]
    with subprocess.Popen([*command, folder], env=os.environ | {"PAUSE": "0.07"}) as driver:
        while driver.poll() is None and not list(folder.glob("journals/*2")):
            time.sleep(0.05)
        driver.kill()
    time.sleep(2)  # for its workers to notice
    calls = _calls_of(subprocess.run, [*command, shutil.copytree(folder, f"{folder.name}-copy")], check=True)
    subprocess.run([*command, f"{name}-whole"], check=True)
    return summary_of_study(f"{name}-whole") | {"calls": calls}


def _write_beams(stored):
    """Killed in its first run, killed in an extension, and finished after --redo and --extend."""
    expected = {"beam": _write_killed_study("beam", stored / "beam")}
    expected["history"] = rows_of(lsgo_cluster.load("beam-whole", "history"))
    set_budget("beam.yaml", 20)
    _lsgo("run", "beam.yaml", "--out", stored / "extended")
    shutil.copytree(stored / "extended", stored / "extending")
    _lsgo("run", "beam.yaml", "--out", stored / "extended", "--redo", "wander")
    set_budget("beam.yaml", 70)
    _lsgo("run", "beam.yaml", "--out", stored / "extended", "--extend")
    set_budget("beam.yaml", 100)
    expected["extending"] = _write_killed_study("beam", stored / "extending", "--extend")
    return expected


def _write_slow_study(stored):
    """In its default folder. With no history, it keeps its journal because it is slow."""
    set_budget("objective.yaml", "120\nhistory: false")
    _lsgo("run", "objective.yaml", pause=0.02)
    shutil.rmtree("results/objective/report")
    shutil.copytree("results", stored / "results")


def _write_all(stored):
    stored.mkdir()
    expected = {"bytecode": importlib.util.MAGIC_NUMBER.hex()}
    for name in ("plain", "skipped", "raised", "benchmark", "design"):
        expected[name] = _write_checkpoint(name, stored / f"{name}.ckpt")
    for name in ("objective", "command"):
        expected[name] = _write_killed_study(name, stored / name)
    _lsgo("run", "rewrote.yaml", "--workers", "2", "--out", stored / "rewrote", pause=0.05)
    expected["rewrote"] = summary_of_study(stored / "rewrote")
    _lsgo("import", "rivals.csv", "--budget", "3e6", "--out", stored / "imported")
    expected["optimizer"] = _write_optimizer(stored / "optimizer.ckpt")
    expected |= _write_beams(stored)
    _write_slow_study(stored)
    for name in ("kinds", "parts"):
        _lsgo("run", f"{name}.yaml", "--out", stored / name)
    into_quoted = ["--suite", "cec2010", "--budget", "3e6", "--out", stored / "quoted"]
    _lsgo("import", "means.csv", "--summary", "--runs", "25", *into_quoted)
    _lsgo("import", "milestones.csv", *into_quoted)
    for report in stored.glob("*/report"):
        shutil.rmtree(report)
    for leftover in [*stored.rglob(".lock"), *stored.rglob("*.draft")]:
        leftover.unlink()
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in expected.items()]
    (stored / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    target = Path(sys.argv[1]).absolute()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(shutil.copytree(INPUTS, scratch, dirs_exist_ok=True))
        os.environ["CALLS"] = str(Path(scratch, "calls"))
        # A trial records its machine's name, which is not to be published.
        Path("site").mkdir()
        Path("site/sitecustomize.py").write_text("import platform\nplatform.node = lambda: 'host'\n")
        os.environ["PYTHONPATH"] = str(Path("site").absolute())
        _write_all(target)
