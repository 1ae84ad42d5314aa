"""What a problem's settings say of its kind and its variables, even before all of them are checked."""

from typing import Any

import numpy as np

from lsgo._runner import Variables

GOALS = ("minimize", "maximize", "least_squares")


def is_design(settings: dict[str, Any]) -> bool:
    return not settings.keys().isdisjoint(("variables", "integer", "constraints", *GOALS))


def variables_of(settings: dict[str, Any]) -> Variables:
    """Those that were given no names are x0, x1 and so on."""
    if "variables" in settings:
        return Variables.named(dict(settings["variables"]))
    lower, upper = (np.full(settings["dimension"], settings[end], float) for end in ("lower", "upper"))
    return Variables.unnamed(lower, upper, settings.get("integer"))
