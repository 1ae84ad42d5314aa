"""A design, and algorithms for it. As in model.py, all arithmetic is exact, and an edit makes runs stale."""

import math
import os
import time
from pathlib import Path

import numpy as np

VARIABLES = {
    "width": {"lower": 1, "upper": 5, "start": 4},
    "ribs": {"lower": 0, "upper": [1, 2], "size": 2},
    "depth": {"values": [2, 4, 8]},
    "count": {"lower": 1, "upper": 4, "integer": True},
    "material": {"choices": ["steel", "oak"]},
}
GOAL = {"maximize": "payload", "constraints": ["mass <= 32", "sag <= 4", "sound"]}


def outputs(design):
    density, strength = {"steel": (2, 8), "oak": (0.5, 1)}[design["material"]]
    area = design["width"] * design["depth"] * design["count"]
    return {
        "payload": math.nan if design["count"] == 4 else strength * area + sum(design["ribs"]),
        "mass": density * area,
        "sag": 5 - np.array(design["ribs"]) - design["count"],
        "sound": design["width"] > 1.25,
        "grade": design["material"].upper(),
    }


def beam(design):
    with Path(os.environ["CALLS"]).open("a") as calls:
        calls.write(".")
        if calls.tell() == int(os.environ.get("INTERRUPT_AT", -1)):
            raise KeyboardInterrupt
    time.sleep(float(os.environ.get("PAUSE", 0)))
    return outputs(design)


def drawn(design):
    Path("drawing.txt").write_text(f"{design['width']} {design['material']}")
    return beam(design)


def misfit(x, scale):
    return {"residuals": scale * (x - 1)}


def wander(objective, lower, upper, rng, batch=5):
    while True:
        shares = rng.integers(0, 65, (batch, len(lower))) / 64
        values = objective(lower + shares * (upper - lower))
        objective.log(answered=np.isfinite(values).sum())


def in_turn(run, rng):
    for group in range(len(run.groups)):
        run.log(gain=run.visit(group))
