"""explained/: the latest explanation of each design, beside the small studies that have measured them."""

from typing import Any

from lsgo_cluster._store.best import Candidate
from lsgo_cluster._store.location import Location
from lsgo_cluster._study.outcomes import point_key

FOLDER = "explained"


def write_explanation(location: Location, best: Candidate, explanation: dict[str, Any]) -> None:
    location.write_json(_path(best), explanation)


def read_explanation(location: Location, best: Candidate) -> dict[str, Any]:
    """It has the fields of what `lsgo.explain` returns, and is empty if none is stored."""
    return location.read_json(_path(best))


def _path(best: Candidate) -> str:
    return f"{FOLDER}/{best.trial.identity}-{point_key(best.point, best.value)}.json"
