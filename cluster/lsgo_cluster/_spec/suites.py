"""A suite of the user's, as the settings of its problems. Each is made once, described, and let go."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import lsgo
from lsgo._runner import Fingerprint, as_numbers, definition_of
from lsgo_cluster._errors import StudyError
from lsgo_cluster._spec.node import MAX_ENTRIES, Node
from lsgo_cluster._spec.sources import Sources
from lsgo_cluster._worker.suites import made, members_of
from lsgo_cluster._worker.user_code import user_traceback


def read_members(node: Node, suite: dict[str, Any], sources: Sources) -> list[dict[str, Any]]:
    """The settings of each problem. `suite` has those that they share, and `node` names its function."""
    may_grow = any(isinstance(value, list) for value in suite.get("args", {}).values())
    found = []
    with sources.running():
        with _blaming(node, suite["suite"]):
            members = members_of(suite, sources.folder)
        if len(members) > MAX_ENTRIES:
            raise node.error(
                f"this stands for {len(members):,} problems, above the limit of {MAX_ENTRIES:,}."
            )
        for name, member in members.items():
            with _blaming(node, f'making "{name}"'):
                problem = made(name, member)
                settings = suite | {"member": name} | _described(name, problem)
            if may_grow:
                # By this, stored trials outlast a list of sizes that grows. `_study/changes.py` has the rule.
                mark = Fingerprint.of(problem)
                settings["fingerprint"] = {"code": mark.code, "data": mark.data, "sees_all": mark.sees_all}
            found.append(settings)
    return found


@contextmanager
def _blaming(node: Node, what: str) -> Iterator[None]:
    try:
        yield
    except StudyError as error:
        raise node.error(str(error)) from None
    except (Exception, SystemExit) as error:
        raise node.error(f"{what} failed.\n{user_traceback(error)}") from None


def _described(name: str, problem: lsgo.Problem) -> dict[str, Any]:
    """In the keys of an `objective`, for all that reads a study without the user's code."""
    definition = definition_of(problem)
    if definition.cost is None:
        raise StudyError(f'The suite\'s "{name}" has no objective.')
    settings: dict[str, Any] = {"dimension": definition.dimension, "vectorized": definition.vectorized}
    if definition.minimum is not None:
        settings["minimum"] = definition.minimum
    if definition.true_groups is not None:
        settings["has_true_groups"] = True
    judge = definition.judge
    if judge and judge.variables.is_named:
        settings["variables"] = [[each.name, each.description()] for each in judge.variables.each]
    else:
        settings |= {"lower": as_numbers(definition.lower), "upper": as_numbers(definition.upper)}
        if judge and judge.variables.has_discrete:
            settings["integer"] = (judge.variables.kinds == "integer").tolist()
    if judge and (judge.goal.name or judge.goal.kind != "minimize"):
        settings[judge.goal.kind] = judge.goal.name or True
    if judge and judge.limits:
        settings["constraints"] = list(dict.fromkeys(limit.text for limit in judge.limits))
    try:
        return json.loads(json.dumps(settings))
    except TypeError:
        raise StudyError(
            f'A study stores the choices of "{name}", so each must be a number, a text, true or false.'
        ) from None
