"""Which part of the project may import which."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import lsgo

ROOT = Path(__file__).parents[1]


def imports(folder):
    """Every (file, dotted name) that the Python files under `folder` import, in functions too."""
    found = []
    for file in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                found += [(file.name, alias.name) for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                found += [(file.name, f"{node.module}.{alias.name}") for alias in node.names]
    assert found
    return found


def test_the_runner_reaches_the_engine_through_its_public_names_and_one_module():
    allowed = {*lsgo.__all__, "_runner"}
    used = [(file, name) for file, name in imports("cluster") if name.startswith("lsgo.")]
    assert [(file, name) for file, name in used if name.split(".")[1] not in allowed] == []


def test_the_engine_knows_nothing_of_studies():
    banned = {"lsgo_cluster", "ray", "pyarrow", "pandas", "yaml"}
    assert [(file, name) for file, name in imports("engine") if name.split(".")[0] in banned] == []


def test_what_runs_in_a_worker_imports_neither_the_backends_nor_the_store():
    banned = ("lsgo_cluster._running", "lsgo_cluster._store", "ray", "pyarrow", "pandas")
    used = imports("cluster/lsgo_cluster/_worker")
    assert [(file, name) for file, name in used if name.startswith(banned)] == []


def test_rays_private_names_stand_in_one_module():
    private = re.compile(r"ray\._[a-z]|ray\.autoscaler|\b_fail_on|\b__RAY")
    files = [
        file.name for file in (ROOT / "cluster").rglob("*.py") if private.search(file.read_text("utf-8"))
    ]
    assert files == ["internals.py"]


def test_the_store_does_not_import_the_worker():
    used = imports("cluster/lsgo_cluster/_store")
    assert [(file, name) for file, name in used if name.startswith("lsgo_cluster._worker")] == []


def test_no_section_of_the_report_imports_another():
    package = "lsgo_cluster._report.sections."
    used = imports("cluster/lsgo_cluster/_report/sections")
    within_design = set(imports("cluster/lsgo_cluster/_report/sections/design"))
    between = {file for file, name in set(used) - within_design if name.startswith(package)}
    assert between == {"__init__.py"}  # the list of sections


def test_each_layer_of_the_engine_imports_only_those_below_it():
    layers = ["_native", "_problems", "_workers", "_door", "_algorithms", "_run"]
    assert {file.parent.name for file in ROOT.glob("engine/lsgo/*/__init__.py")} == {*layers}
    for height, layer in enumerate(layers):
        above = tuple(f"lsgo.{name}." for name in layers[height + 1 :])
        assert [each for each in imports(f"engine/lsgo/{layer}") if each[1].startswith(above)] == []


def test_a_process_that_only_evaluates_loads_no_numba():
    modules = [f"lsgo._workers.{file.stem}" for file in ROOT.glob("engine/lsgo/_workers/[a-z]*.py")]
    program = f"""import sys, lsgo, lsgo_cluster._worker.cost, {", ".join(modules)}
lsgo.Problem(sum, 0, 1, 2, constraints="x0 <= 1")([1, 1])  # as a model's own file may do
sys.exit("numba" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_the_engine_has_no_circle_of_imports():
    graph = {}
    for file in (ROOT / "engine/lsgo").rglob("*.py"):
        nodes = [node for node in ast.walk(ast.parse(file.read_bytes())) if isinstance(node, ast.ImportFrom)]
        name = ".".join(file.relative_to(ROOT / "engine").with_suffix("").parts).removesuffix(".__init__")
        graph[name] = {
            each for node in nodes for each in (node.module, f"{node.module}.{node.names[0].name}")
        }
    graph = {name: used - {"lsgo", name} for name, used in graph.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > len(graph)


def test_every_file_and_folder_that_the_guide_to_the_code_names_exists():
    guide = (ROOT / "docs" / "design.md").read_text(encoding="utf-8")
    paths = [path for top in ("engine", "cluster", "tests") for path in (ROOT / top).rglob("*")]
    names = re.findall(r"`([\w/]+(?:\.py|/))`", guide)
    assert len(names) > 50
    assert [name for name in names if not any(path.match(name) for path in paths)] == []
