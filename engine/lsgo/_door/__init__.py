"""The door to the objective, where each evaluation is paid for and noted.

An algorithm calls the `Objective` of `objective.py`, which counts in a `Tally` and decides when the run
stops. It asks one of `sources.py` for the values: a benchmark's kernels, the journal, or an evaluator from
`lsgo._workers`. For a design, `designs.py` first turns the algorithm's coordinates into points.

Evaluations are numbered from 0 in the order in which the algorithm asks for them, and reach the door in that
order. So neither the number of workers nor an interruption changes a run.
"""
