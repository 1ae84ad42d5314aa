"""Whether the cluster has, or could ever have, a node for what a problem asks."""

import ray

from lsgo_cluster._errors import StudyError
from lsgo_cluster._running.backends.ray import autoscaler
from lsgo_cluster._study import Entry, Execution

Resources = dict[str, float]


def living_nodes() -> list[Resources]:
    return [node["Resources"] for node in ray.nodes() if node["Alive"]]


def places_on(node: Resources, execution: Execution) -> int:
    """How many workers the node has room for."""
    asked = {"CPU": execution.cpus, "GPU": execution.gpus, "memory": execution.memory}
    return min(int(node.get(key, 0) / amount + 1e-9) for key, amount in asked.items() if amount)


def check_room(problem: Entry, is_fixed: bool) -> str:
    """Refuse a request that no node can ever meet. One that no node meets yet gets a notice."""
    execution, nodes = problem.execution, living_nodes()
    is_usual = execution.cpus <= 1 and not execution.gpus and not execution.memory
    if is_usual or any(places_on(node, execution) for node in nodes):
        return ""
    asked = _words({"CPU": execution.cpus, "GPU": execution.gpus, "memory": execution.memory})
    lack = f"{problem.name} asks for {asked} for each worker, and no node has that much"
    kinds = [] if is_fixed else autoscaler.node_types()
    # A kind of node need not declare its memory.
    if kinds is None or any(
        places_on(kind | {"memory": kind["memory"] or 1e18}, execution) for kind in kinds
    ):
        return f"{lack} yet. Waiting for the autoscaler to bring one."
    there = "; ".join(sorted({_words(node) for node in nodes + kinds if node.get("CPU")})) or "no CPUs"
    raise StudyError(f"{lack}. The cluster's nodes have {there}. Lower its resources, or add such a node.")


def _words(resources: Resources) -> str:
    amounts = {"cpus": resources.get("CPU"), "gpus": resources.get("GPU")}
    words = [f"{key}: {amount:g}" for key, amount in amounts.items() if amount]
    words += [f"memory: {resources['memory'] / 1e9:.3g}GB"] if resources.get("memory") else []
    return "{" + ", ".join(words) + "}"
