"""Every name, argument, flag and spec key of the releases up to 8b97ef5 is still accepted."""

import dataclasses
import inspect
import json
import operator
import re

import pytest

import lsgo
import lsgo_cluster

ANY = object()  # a default that only stands for "not given"
# fmt: off
SIGNATURES = {
    "Grouping": lambda groups, separable, nfev: ...,
    "InputError": lambda message, option=None: ...,
    "Optimizer": lambda problem, algorithm=None, *, budget, seed=None, checkpoint=None, **options: ...,
    "Optimizer.ask": lambda self: ...,
    "Optimizer.tell": lambda self, points, values: ...,
    "Optimizer.close": lambda self: ...,
    "Problem.__call__": lambda self, x: ...,
    "Problem": lambda cost, lower=None, upper=None, dimension=None, *, vectorized=False, minimum=None,
        bounds=None, variables=None, integer=None, minimize=None, maximize=None, least_squares=None,
        constraints=None, noisy=False: ...,
    "Result": lambda x, fun, nfev, trace, grouping_nfev, grouping_cut_short, stopped, seed, failed_nfev=0,
        first_failure=None, nan_nfev=0, design=None, outputs=None, feasible=True, violation=0.0, logs=ANY,
        groups=ANY, group_nfev=ANY: ...,
    "benchmark": lambda name, *, dimension=None, instance=None, data=None: ...,
    "compose": lambda groups, base="elliptic", *, overlap=0, conflict=False, weights=None, separable=0,
        rotate=True, transform=False, instance=1: ...,
    "decompose": lambda problem, method, *, seed=None, **options: ...,
    "minimize": lambda problem, algorithm=None, *, budget, seed=None, callback=None, target=None,
        time_limit=None, progress=False, x0=ANY, args=ANY, patience=ANY, workers=ANY, checkpoint=ANY,
        on_error=ANY, timeout=ANY, history=ANY, **options: ...,
    "scipy_method": lambda fun, x0, args=(), *, bounds=None, constraints=(), callback=None, **options: ...,
    "load": lambda results, table="trials": ...,
    "report": lambda *results, out=None, control=None, alpha=0.05, equal_below=None, budget=None,
        target=None, target_range=None, algorithms=None, problems=None: ...,
    "run": lambda spec, out=None, *, backend="local", workers=None, address=None, extend=False: ...,
}
# fmt: on
FLAGS = {
    "run": "--out --backend --workers --address --extend --redo --only --pdb",
    "group": "--method --epsilon --out --backend --workers --address",
    "check": "",
    "try": "--problem",
    "list": "",
    "init": "",
    "best": "--problem --algorithm",
    "history": "--out --problem --algorithm --run",
    "report": "--out --control --alpha --equal-below --budget --target --target-range --algorithms "
    "--problems",
    "export": "--out --format",
    "import": "--out --replace --algorithm --problem --suite --dimension --budget --values --column "
    "--runs-in --decimal --sheet --where --rename --summary --runs",
    "data": "--from",
    "submit": "--address --out --workers --extend",
    "status": "--address",
    "logs": "--address --follow",
    "stop": "--address",
    "fetch": "--address --out",
}
EVERY_KEY = """
    name: every-key
    runs: 2
    budget: 1000*D
    seed: 1
    time_limit: 10m
    files: [data.txt]
    target: 0
    patience: 500
    workdir: private
    history: true
    workers: 2
    resources: {cpus: 1}
    timeout: 90s
    on_error: skip
    grouping: {methods: [dg, {name: unguarded, method: ndg, rounding_guard: false}], epsilons: [0.1]}
    problems:
      - {name: a, benchmark: cec2010/f1, dimension: 100, instance: 1, groups: [[0, 1]], x0: 0, target: 1,
         patience: 9, workdir: shared, history: false}
      - {name: b, objective: "own.py:cost", args: {scale: 2}, vectorized: false, <<: &own {
         dimension: 3, lower: -1, upper: 1, x0: 0, minimum: 0, groups: [[0, 1]], files: [data.txt],
         target: 1, patience: 9, workdir: private, workers: 3, timeout: 5, on_error: raise,
         resources: {cpus: 2, gpus: 1, memory: 4GB}}}
      - {name: c, command: [sh, solver.sh], <<: *own}
      - {name: d, instance: [1, 2], groups: [[0, 1]], x0: 0, target: 1, patience: 9, workdir: shared,
         history: true, compose: {groups: [3, 3], base: [sphere, ackley], overlap: 1, conflict: true,
                                  weights: [1, 2], separable: 2, rotate: false, transform: true}}
      - {name: e, compose: {groups: [[0, 1], [1, 2]], instance: 3}}
      - {name: f, objective: "own.py:cost", args: {scale: 2}, lower: [0, 0], upper: 9, integer: [true, false],
         x0: [[1, 2], [3, 4]], least_squares: true, noisy: true, history: true}
      - name: g
        command: [sh, solver.sh, "{{span:.3e}}", "{input}"]
        templates: {deck.txt: data.txt}
        keep: [deck.txt, "*.png"]
        workdir: fresh
        variables: &variables
          span: {lower: 1, upper: 9, scale: log, start: 2}
          ribs: {lower: 0, upper: [3, 4], size: 2, integer: true}
          depth: {values: [80, 100]}
          material: {choices: [steel, oak]}
        x0: {span: 3, ribs: [1, 2], depth: 80, material: oak}
        minimize: mass
        constraints:
          [stress <= 160e6, 1 < ratio < 2, "abs(sag[0]) <= span", gap == 0 +- 1e-4, met, cracked == false]
      - {name: h, objective: "own.py:cost", args: {scale: 2}, variables: *variables, maximize: payload}
    algorithms:
      - auto
      - {name: based, base: decc-dg, epsilon: 0.1}
      - {name: parts, grouping: erdg, optimizer: shade, schedule: contribution, population: 20}
      - {name: mine, function: "model.py:climb", files: [data.txt]}
      - {name: swept, base: decc-g, sweep: {population: [10, 20]}}
      - {name: own-parts, grouping: "model.py:climb", optimizer: "model.py:climb", schedule: "model.py:turns"}
"""
COEVOLUTION = "grouping optimizer schedule population generations context shared groups"
OPTIONS = {
    "base": {
        "auto": "groups batch",
        **dict.fromkeys(["decc-ndg-cude", "decc-dg", "decc-g", "cc", "cc-overlap"], COEVOLUTION),
        "cbcc-rdg3": "smoothing sigma separable_size group_limit generations groups",
        "shade-ils": "history stage threshold population",
        "mm-es": "population mixing sigma",
        "cso": "population phi",
        "cma-es": "population sigma",
        "sep-cma-es": "population sigma",
    },
    "grouping": {
        "ndg": "separable_size epsilon near rounding_guard",
        "dg": "separable_size epsilon",
        "dg2": "separable_size",
        "erdg": "separable_size",
        "rdg3": "separable_size group_limit",
        "overlap": "separable_size checks",
        "random": "group_size",
    },
    "optimizer": {"cude": "keep_counts", "sansde": "", "shade": "history", "cma-es": "sigma"},
    "schedule": {
        "round-robin": "",
        "weighting": "weighting_generations",
        "contribution": "greedy_visits",
        "spread": "spread_visits",
    },
}
VALUES = {  # any other option takes 10
    **dict.fromkeys(["smoothing", "sigma", "threshold", "phi", "epsilon", "near"], 0.25),
    **{"grouping": "dg", "optimizer": "shade", "schedule": "spread", "context": "rows", "shared": "gain"},
    **{"groups": None, "rounding_guard": False, "keep_counts": False},
}
SUITES = {"paper": 10, "cec2010": 20, "cec2013": 15, "overlap": 6}
SUITES |= {"bbob-largescale": 24, "bbob-constrained": 54, "bbob-mixint": 24}
BUNDLED = "ablation auto bbob cec2010 cec2013 overlap paper quick rivals sensitivity"


@pytest.mark.parametrize("name", SIGNATURES)
def test_each_argument_keeps_its_name_its_place_and_its_default(name):
    public = name.partition(".")[0]
    [package] = [each for each in (lsgo, lsgo_cluster) if public in each.__all__]
    now = inspect.signature(operator.attrgetter(name)(package)).parameters
    released = inspect.signature(SIGNATURES[name]).parameters

    for place, was in enumerate(released.values()):
        if was.kind is was.KEYWORD_ONLY:
            assert now[was.name].kind in (was.KEYWORD_ONLY, was.POSITIONAL_OR_KEYWORD)
        elif was.kind is was.VAR_KEYWORD:
            assert was.kind in [each.kind for each in now.values()]
        else:
            assert (list(now)[place], now[was.name].kind) == (was.name, was.kind)
        if was.default is ANY:
            assert now[was.name].default is not was.empty
        elif was.default is not was.empty:
            assert now[was.name].default == was.default
    for added in (each for each in now.values() if each.name not in released):
        assert added.default is not added.empty or added.kind in (added.VAR_POSITIONAL, added.VAR_KEYWORD)


def test_results_problems_and_errors_keep_their_attributes():
    problem = lsgo.Problem(lambda x: x[0], -1, 2, 3, minimum=-1)
    result = lsgo.minimize(problem, lambda objective, lower, upper, rng: objective(upper), budget=1, seed=7)
    fields = dataclasses.asdict(result)

    assert fields.keys() >= inspect.signature(SIGNATURES["Result"]).parameters.keys()
    assert (fields["fun"], fields["nfev"], fields["seed"]) == (2, 1, 7)
    assert result.message == "The budget was spent."
    assert (problem.dimension, problem.minimum, problem.lower[0], problem.upper[0]) == (3, -1, -1, 2)
    assert issubclass(lsgo.InputError, ValueError)
    assert issubclass(lsgo_cluster.StudyError, Exception)


@pytest.mark.parametrize("command", FLAGS)
def test_each_command_keeps_its_flags(command, call_lsgo):
    shown = call_lsgo(command, "--help")

    assert shown.returncode == 0
    assert set(re.findall(r"--[a-z-]+", shown.stdout)) >= set(FLAGS[command].split())


def test_a_spec_with_every_key_is_valid(call_lsgo, write_file):
    write_file("data.txt", "7")
    write_file("solver.sh", "echo 1")
    write_file("own.py", "def cost(x, scale): return scale * x[0]")
    write_file(
        "model.py", "def climb(objective, lower, upper, rng): objective(lower)\ndef turns(run, rng): ..."
    )

    checked = call_lsgo("check", write_file("spec.yaml", EVERY_KEY))

    assert checked.returncode == 0, checked.stderr


def test_each_built_in_algorithm_and_part_keeps_its_name_and_its_options(call_lsgo, write_file):
    algorithms = [
        {"name": f"{role} {name}", role: name, **{key: VALUES.get(key, 10) for key in options.split()}}
        for role, named in OPTIONS.items()
        for name, options in named.items()
    ]
    spec = write_file("spec.json", json.dumps({"problems": ["paper/f4"], "algorithms": algorithms}))

    checked = call_lsgo("check", spec)

    assert checked.returncode == 0, checked.stderr


def test_the_suites_and_the_bundled_specs_keep_their_names(call_lsgo):
    functions = [f"{suite}/f{number}" for suite, count in SUITES.items() for number in range(1, count + 1)]

    listed = re.findall(r"[\w/-]+", call_lsgo("list").stdout)

    assert set(listed) >= {*functions, *BUNDLED.split()}
