import numpy as np


def shelf(design):
    if design["boards"] == 2:
        return float("nan")
    return {"load": 10 * design["boards"] + design["depth"], "cost": design["boards"] * design["depth"]}


def corner(x):
    """Few points keep its limit, so that short runs often end infeasible."""
    return {"height": float(x.sum()), "reach": float(((x - 0.8) ** 2).sum())}


def fit(design):
    return {"r": design["k"] * np.arange(1.0, 7) + design["w"] - 3}


def wander(objective, lower, upper, rng, step=0.3):
    best = rng.uniform(lower, upper)
    while True:
        points = np.clip(best + step * (upper - lower) * rng.normal(size=(5, len(best))), lower, upper)
        best = points[np.nan_to_num(objective(points), nan=np.inf).argmin()]


def fragile(objective, lower, upper, rng):
    if rng.random() < 0.4:
        raise RuntimeError("no mesh")
    wander(objective, lower, upper, rng)


def favour(run, rng):
    for group in (0, 0, 1):
        run.log(gain=run.visit(group))
