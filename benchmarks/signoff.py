"""How far a design can be signed off: `explain`, known evaluations, and steps in a laboratory.

python benchmarks/signoff.py prices circuit lab known
python benchmarks/signoff.py nist --data FOLDER     with the .dat files of NIST's nonlinear regressions
"""

# ruff: noqa: B023
import argparse
import re
import subprocess
import tempfile
import time
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from numpy import arctan, cos, exp, pi, sin

import lsgo


def waves(x, b):
    pairs = zip([12, b[3], b[6]], b[[1, 4, 7]], b[[2, 5, 8]], strict=True)
    return b[0] + sum(c * cos(2 * pi * x / period) + s * sin(2 * pi * x / period) for period, c, s in pairs)


def ratio(x, b):
    top = len(b) // 2 + 1
    return np.polyval(b[:top][::-1], x) / np.polyval([*b[top:][::-1], 1], x)


# By the beginning of a file's name.
NIST = {
    "Bennett": lambda x, b: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD|Misra1a": lambda x, b: b[0] * (1 - exp(-b[1] * x)),
    "Chwirut": lambda x, b: exp(-b[0] * x) / (b[1] + b[2] * x),
    "DanWood": lambda x, b: b[0] * x ** b[1],
    "ENSO": waves,
    "Eckerle": lambda x, b: b[0] / b[1] * exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
    "Gauss": lambda x, b: (
        b[0] * exp(-b[1] * x) + sum(a * exp(-(((x - m) / w) ** 2)) for a, m, w in (b[2:5], b[5:]))
    ),
    "Hahn|Kirby|Thurber": ratio,
    "Lanczos": lambda x, b: b[::2] @ exp(-np.outer(b[1::2], x)),
    "MGH09": lambda x, b: b[0] * (x**2 + x * b[1]) / (x**2 + x * b[2] + b[3]),
    "MGH10": lambda x, b: b[0] * exp(b[1] / (x + b[2])),
    "MGH17": lambda x, b: b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]),
    "Misra1b": lambda x, b: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda x, b: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Misra1d": lambda x, b: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda x, b: b[0] - b[1] * x[0] * exp(-b[2] * x[1]),
    "Rat42": lambda x, b: b[0] / (1 + exp(b[1] - b[2] * x)),
    "Rat43": lambda x, b: b[0] / (1 + exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Roszman": lambda x, b: b[0] - b[1] * x - arctan(b[2] / (x - b[3])) / pi,
}


def nist(folder):
    """From NIST's second start, in a box of 10 times its size, and in one of at least ±10."""
    for file in sorted(Path(folder).glob("*.dat")):
        text = file.read_text()
        _, start, certified, errors = np.loadtxt(re.findall(r"b\d+ =((?: +\S+){4}) *\n", text)).T
        least = float(re.search(r"Sum of Squares: +(\S+)", text)[1])
        y, *x = np.loadtxt(text.rpartition("Data:")[2].splitlines()[1:]).T
        y = np.log(y) if file.stem == "Nelson" else y
        [model] = (model for names, model in NIST.items() if re.match(names, file.stem))
        cells = []
        for reach in (10 * abs(start), 10 * np.maximum(abs(start), 1)):
            problem = lsgo.Problem(
                lambda b: model(np.squeeze(x), b) - y, start - reach, start + reach, least_squares=True
            )
            result = lsgo.minimize(problem, budget=200 * len(start), seed=1, x0=start)
            found = lsgo.explain(problem, result)
            is_reached = (
                abs(result.fun / least - 1) < 1e-3 and (abs(result.x - certified) < 0.1 * errors).all()
            )
            off = abs(np.array([*found.errors.values()]) / errors - 1).max()
            cells.append(f"{off:8.1e} {found.nfev:3} {found.warnings or ''}" if is_reached else "not reached")
        print(f"{file.stem:9} {len(start)}", *cells, sep=" | ")


def rough(model, share):
    """With an error that looks random, but is the same whenever a point is."""

    def outputs(x):
        rng = np.random.default_rng(zlib.crc32(x.tobytes()))
        return {name: y * (1 + share * rng.standard_normal(np.shape(y))) for name, y in model(x).items()}

    return outputs


def hs71(x):
    return {"f": x[0] * x[3] * x[:3].sum() + x[2], "product": x.prod(), "squares": x @ x}


def rosen_suzuki(x):
    return {
        "f": x @ ([1, 1, 2, 1] * x + [-5, -5, -21, 7]),
        "a": x @ (x + np.array([1, -1, 1, -1])),
        "b": x @ ([1, 2, 1, 2] * x + [-1, 0, 0, -1]),
        "c": x @ ([2, 1, 1, 0] * x + [2, -1, 0, -1]),
    }


def can(x):
    return {"f": 2 * pi * x[0] * x.sum(), "volume": pi * x[0] ** 2 * x[1]}


LOADS = np.arange(1.0, 41)
# The model, its box, and each limit with its multiplier. Those of the first two are Hock and Schittkowski's,
# and the others follow from the optimum as a formula of the bound.
PRICED = {
    "HS71": (hs71, [1] * 4, 5, {"product >= 25": 0.55229366, "squares <= 40": 0.16146857}),
    "HS43": (rosen_suzuki, [-5] * 4, 5, {"a <= 8": 1, "b <= 10": 0, "c <= 5": 2}),
    "can": (can, [0.1] * 2, 30, {"volume >= 1000": 2 / (500 / pi) ** (1 / 3)}),
    "linear": (
        lambda x: {"f": -x @ [3, 5], "a": 2 * x[1], "b": x @ [3, 2]},
        [0, 0],
        10,
        {"a <= 12": 1.5, "b <= 18": 1},
    ),
    "40 bars": (
        lambda x: {"f": x.sum(), "sag": (LOADS / x).sum()},
        [0.1] * 40,
        100,
        {"sag <= 20": (np.sqrt(LOADS).sum() / 20) ** 2},
    ),
}


def prices():
    for name, (model, lower, upper, true) in PRICED.items():
        for share in (0, 1e-6):
            sizes, offs, warned = [], [], 0
            outputs = rough(model, share)

            def batches(points):
                sizes.append(len(points))
                return pd.DataFrame(map(outputs, points)).to_dict("list")

            settings = {"minimize": "f", "constraints": list(true)}
            for seed in range(10):
                result = lsgo.minimize(
                    lsgo.Problem(outputs, lower, upper, **settings), budget=100 * len(lower), seed=seed
                )
                sizes.clear()
                found = lsgo.explain(lsgo.Problem(batches, lower, upper, vectorized=True, **settings), result)
                offs += [abs(found.prices[limit] - price) / (price or 1) for limit, price in true.items()]
                warned += bool(found.warnings)
            print(f"{name:8} {share:g} rough: off by {max(offs):.1e}, {warned} warned, batches {sizes}")


AMPLIFIER = """A common-emitter stage and a follower, at three corners of temperature and supply
.model n npn is=1e-14 bf=150 vaf=80 cje=8p cjc=4p tf=0.4n rb=30
vcc vcc 0 12
vin source 0 dc 0 ac 1
rs source in 600
cin in base 10u
r1 vcc base {r1}
r2 base 0 {r2}
rc vcc middle {rc}
re emitter 0 {re}
q1 middle base emitter n
q2 vcc middle out n
rf out 0 {rf}
cl out 0 200p
.control
{corners}
quit
.endc
.end
"""
CORNER = """option temp={}
alter vcc = {}
op
let power = -i(vcc) * v(vcc) * 1000
let level = v(out) / v(vcc)
print power level
ac dec 4 1k 2meg
meas ac gain find vdb(out) at=1e4
meas ac high find vdb(out) at=1e6
"""
CORNERS = "".join(CORNER.format(*each) for each in ((-20, 11.4), (27, 12), (85, 12.6)))
RESISTORS = {"r1": 2e5, "r2": 2e4, "rc": 5e3, "re": 300, "rf": 3e3}
NEEDS = {"gain >=": 20, "high >=": 18, "level >=": 0.4, "level <=": 0.6}


def amplifier(design):
    deck = AMPLIFIER.format(corners=CORNERS, **design)
    printed = subprocess.run(["ngspice", "-b", "-n"], input=deck, capture_output=True, text=True).stdout
    return {
        name: np.array(re.findall(rf"(?m)^{name} *= *(\S+)", printed), float)
        for name in ("power", "level", "gain", "high")
    }


def passing(design, rng, count=300):
    """Checked with nothing of lsgo: independent, even draws, and the limits as they were first stated."""

    def passes(found):
        return min(found["gain"]) >= 20 and min(found["high"]) >= 18 and all(abs(found["level"] - 0.5) <= 0.1)

    copies = ({name: ohms * rng.uniform(0.99, 1.01) for name, ohms in design.items()} for _ in range(count))
    return np.mean([passes(amplifier(each)) for each in copies])


def circuit():
    variables = {
        name: {"lower": x / 10, "upper": x * 10, "scale": "log", "start": x} for name, x in RESISTORS.items()
    }

    def problem(needs):
        limits = [f"{relation} {bound!r}" for relation, bound in needs.items()]
        return lsgo.Problem(amplifier, variables=variables, minimize="max(power)", constraints=limits)

    for seed in (1, 2, 3):
        first = lsgo.minimize(problem(NEEDS), budget=300, seed=seed, workers=2)
        found = lsgo.explain(problem(NEEDS), first, tolerances="1%", seed=seed, workers=2)
        margins = zip(NEEDS.items(), found.margins.values(), strict=True)
        tight = {
            relation: bound + (margin if ">" in relation else -margin)
            for (relation, bound), margin in margins
        }
        second = lsgo.minimize(problem(tight), budget=200, seed=seed, known=first.history, workers=2)
        rows = pd.DataFrame(second.history)
        twice = (rows.duplicated(list(variables)) & ~rows["known"]).sum()
        rng = np.random.default_rng(seed)
        print(
            f"seed {seed}: {first.fun:.3f} mW, of which explain passes {found.passing:.1%} and the check "
            f"{passing(first.design, rng):.1%}; then {second.fun:.3f} mW "
            f"and {passing(second.design, rng):.1%}, with {twice} points paid twice. {found.warnings or ''}"
        )


# Of a bowl that is turned, and whose axes differ by a factor of up to 2.
RESPONSES = {
    "bowl": lambda q: 1 + q,
    "shallow bowl": lambda q: 3 + q,
    "steep walls": lambda q: 1 + q + 3 * q**2,
    "peak of a yield": lambda q: -90 * exp(-q),
}


def experiment(response, seed, noisy):
    """The share of the start's gap that is left, the rounds, and the repeats in each."""
    rng = np.random.default_rng(seed)
    best, start = rng.uniform(20, 80, 6), rng.integers(10, 90, 6)
    axes = np.linalg.qr(rng.normal(size=(6, 6)))[0] * np.geomspace(1, 2, 6) / 100

    def true(x):
        return response((((x - best) @ axes) ** 2).sum(axis=-1))

    variables = {f"v{k}": {"lower": 0, "upper": 100, "step": 1, "start": x} for k, x in enumerate(start)}
    optimizer = lsgo.Optimizer(
        lsgo.Problem(None, variables=variables, noisy=noisy), budget=96, seed=seed, batch=8
    )
    alike = []
    while len(alike) < 12 and (designs := optimizer.ask()[:8]):
        points = pd.DataFrame(designs)
        alike.append(len(points.value_counts().loc[lambda counts: counts > 1]))
        optimizer.tell(designs, true(points.to_numpy()) * rng.normal(1, 0.01, len(points)))
    return (true(optimizer.result.x) - true(best)) / (true(start) - true(best)), sum(alike), max(alike)


def lab():
    for name, response in RESPONSES.items():
        for noisy in (True, False):
            gaps, rounds, most = np.transpose([experiment(response, seed, noisy) for seed in range(25)])
            print(
                f"{name:16} noisy={noisy!s:5} gap {np.median(gaps):.1%}, "
                f"upper quartile {np.quantile(gaps, 0.75):.1%}; "
                f"at most {rounds.max():.0f} rounds repeat a setting, "
                f"and at most {most.max():.0f} setting each"
            )


def known():
    import lsgo_cluster

    points = np.random.default_rng(1).random((100_000, 100))
    table = pd.DataFrame(points).add_prefix("x").assign(mass=points.sum(axis=1), size=points[:, 0])
    settings = {"minimize": "mass", "constraints": "size >= 0.5"}
    problem = lsgo.Problem(None, 0, 1, 100, **settings)
    lsgo.Optimizer(problem, budget=10, known=table[:5]).close()  # which loads the kernels
    began = time.perf_counter()
    lsgo.Optimizer(problem, budget=10, known=table).ask()
    print(f"From a DataFrame to the first question: {time.perf_counter() - began:.1f} s")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.py").write_text("def model(x): return {'mass': x.sum(), 'size': x[0]}")
        files = {"few.csv": table[:5].to_csv, "rows.parquet": table.to_parquet, "rows.csv": table.to_csv}
        for name, write in files.items():
            write(Path(folder, name), index=False)
            entry = {"objective": f"{folder}/model.py:model", "lower": 0, "upper": 1, "dimension": 100}
            spec = {"problems": [entry | settings | {"known": f"{folder}/{name}"}], "algorithms": "auto"}
            began = time.perf_counter()
            lsgo_cluster.run(spec | {"runs": 1, "budget": 10}, out=Path(folder, f"of {name}"))
            print(f"A whole study of 10 evaluations, from {name}: {time.perf_counter() - began:.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=["nist", "prices", "circuit", "lab", "known"])
    parser.add_argument("--data")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)
    parts = {
        "nist": lambda: nist(arguments.data),
        "prices": prices,
        "circuit": circuit,
        "lab": lab,
        "known": known,
    }
    for part in arguments.parts:
        parts[part]()
