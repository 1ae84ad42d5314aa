"""Compiled code as a fresh process meets it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import lsgo
from lsgo._files import cache_folder

# One small kernel is enough to see where machine code goes.
ONE_KERNEL = """
import numpy as np, lsgo
from lsgo._problems.spaces import Subspace, _fill_in
assert Subspace(np.zeros(2), np.array([1])).points(np.ones((1, 1))).tolist() == [[0, 1]]
print(lsgo.__file__, len(_fill_in.stats.cache_hits))
"""
AFTER_WARM_UP = """
import importlib, pkgutil, sys, lsgo
from numba.extending import is_jitted
from lsgo._algorithms.catalog import ALGORITHMS
from lsgo._run.warm_up import compile_kernels

modules = [importlib.import_module(found.name) for found in pkgutil.walk_packages(lsgo.__path__, "lsgo.")]
kernels = {
    f"{value.__module__}.{value.__name__}": value
    for module in modules for value in vars(module).values()
    if is_jitted(value) and not value.targetoptions.get("forceinline")
}

def versions():
    return {(name, signature) for name, kernel in kernels.items() for signature in kernel.signatures}

compile_kernels()
warm = versions()
assert len(warm) > 30
missed = kernels.keys() - dict(warm)
assert missed <= {"lsgo._problems.compiled.shares.distort"}, missed  # only other kernels call that one
for problem in (lsgo.benchmark("paper/f4", dimension=100), lsgo.Problem(lambda x: x @ x, -1, 2, 3)):
    for name in ALGORITHMS:
        lsgo.minimize(problem, name, budget=25_000, seed=1)
    lsgo.minimize(problem, budget=1000, seed=1, checkpoint=f"{sys.argv[1]}/{problem.dimension}")
print(sorted(map(str, versions() - warm)))
"""


def python(*arguments, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "XDG_CACHE_HOME"}
    environment = inherited | {"LSGO_CACHE_DIR": cache_folder()} | environment
    environment = {name: str(value) for name, value in environment.items()}
    done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_kernels_stay_inside_their_arrays_and_read_nothing_unset():
    kernels_called = python(Path(__file__).with_name("fenced_run.py"))
    assert int(kernels_called) >= 14


def test_nothing_is_left_to_compile_after_the_warm_up(tmp_path):
    assert python("-c", AFTER_WARM_UP, tmp_path) == "[]"


def test_a_read_only_install_with_an_unwritable_home_compiles_once(tmp_path):
    site, temporary, home = tmp_path / "site", tmp_path / "tmp", tmp_path / "home"
    shutil.copytree(Path(lsgo.__file__).parent, site / "lsgo", ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not bind root, so files stand where the folders would go.
    for folder in [path for path in site.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    home.touch()
    temporary.mkdir()
    installed = sorted(site.rglob("*"))

    environment = {"PYTHONPATH": site, "TMPDIR": temporary, "LSGO_CACHE_DIR": ""}
    environment |= {"HOME": home, "USERPROFILE": home}
    package = site / "lsgo" / "__init__.py"
    assert python("-c", ONE_KERNEL, **environment) == f"{package} 0"
    assert python("-c", ONE_KERNEL, **environment) == f"{package} 1"
    assert sorted(site.rglob("*")) == installed
