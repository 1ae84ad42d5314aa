"""Which code is the user's, and when it is no longer the same."""

import importlib
import sys
from pathlib import Path

import numpy as np
import pytest

import lsgo
from lsgo._files import is_installed

MODEL = """
centre = 0

def a(x):
    return float(((x - centre) ** 2).sum())

def b(x):
    return float(abs(x).sum())

def cost(x):
    return a(x) + 10 * b(x)
"""
SWAPPED = MODEL.replace("def a(", "def c(").replace("def b(", "def a(").replace("def c(", "def b(")


@pytest.fixture(params=["plain", "my-packages", "site-packages", "installed"])
def load(request, tmp_path, monkeypatch):
    (folder := tmp_path / request.param).mkdir()
    if request.param == "installed":
        (folder / "whose-1.0.dist-info").mkdir()
        (folder / "whose-1.0.dist-info/RECORD").write_text("whose_model.py,,\n")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(text):
        (folder / "whose_model.py").write_text(text)
        sys.modules.pop("whose_model", None)
        importlib.invalidate_caches()
        return importlib.import_module("whose_model")

    yield load
    del sys.modules["whose_model"]


def run(cost, budget=60, **options):
    return lsgo.minimize(lsgo.Problem(cost, -5, 5, 3), "decc-g", budget=budget, seed=1, **options)


def test_workers_see_a_setting_wherever_the_model_lies(load):
    (model := load(MODEL)).centre = 3
    assert run(model.cost, budget=1, x0=0, workers=2).fun == 27


@pytest.mark.parametrize("edited", [SWAPPED, MODEL.replace("10 *", "11 *")], ids=["swapped", "constant"])
def test_the_checkpoint_of_an_edited_model_is_refused_wherever_it_lies(edited, load, tmp_path):
    run(load(MODEL).cost, checkpoint=tmp_path / "run")
    with pytest.raises(lsgo.InputError, match=r"another objective|where this objective gives"):
        run(load(edited).cost, budget=100, checkpoint=tmp_path / "run")
    again = run(load(MODEL).cost, budget=100, checkpoint=tmp_path / "run")
    assert again.x.tolist() == run(load(MODEL).cost, budget=100).x.tolist()


def test_only_an_installer_makes_code_installed(tmp_path):
    (tmp_path / "one-1.0.dist-info").mkdir()
    (tmp_path / "one-1.0.dist-info/RECORD").write_text("one/__init__.py,sha256=x,1\n")
    assert all(map(is_installed, [Path(np.__file__), Path(importlib.__file__), tmp_path / "one/deep/er.py"]))
    assert not any(map(is_installed, [tmp_path / "mine.py", tmp_path / "site-packages/mine.py"]))
