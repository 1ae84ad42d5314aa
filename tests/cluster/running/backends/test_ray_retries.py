from ray import exceptions

from lsgo_cluster._running.backends.ray.retries import Attempt, Retries
from lsgo_cluster._spec import read_spec
from lsgo_cluster._study.outcomes import Failed


def test_trials_that_run_out_of_memory_take_ever_more_of_a_node_before_that_counts():
    hungry, other = read_spec(
        {"problems": ["paper/f1", "paper/f2"], "algorithms": "decc-g", "runs": 1}
    ).trials()
    retries, attempt, taken = Retries(), Attempt(hungry, workers=1), []
    verdict = ""
    while not isinstance(verdict, Failed):
        taken.append(retries.execution(hungry).cpus)
        attempt.cpus = taken[-1]
        verdict = retries.judge(attempt, exceptions.OutOfMemoryError("killed"), largest_node=6)

    assert taken == [1, 2, 4, 6, 6, 6]
    assert verdict.cause == "its worker ran out of memory on each of 3 attempts"
    assert retries.execution(other).cpus == 1
