"""Stored studies -> one frame, on which the whole report rests.

It has a row for each planned trial, imported run and quoted mean. Besides the stored columns, they have:

    kind              "optimization" or "grouping"
    origin            "trial", "imported" or "quoted"
    state             "finished", "failed", "missing", or "unplanned" where an algorithm lacks a problem
    algorithm, name   the algorithm with the mark of its origin, as in "mos (imported)", and without it
    folder, place     where the row is stored, and its place among all rows as they were read
    problem_entry, algorithm_entry, seed, budget, dimension      as the spec has them
    direction         -1 if the problem is maximised, and otherwise 1
    has_limits, has_minimum                                      of the problem
    violation         0 if the run is feasible; `states_violation` tells whether anyone said so
    measured, score   the final score as it was measured, and once errors under `zero_below` count as 0
    sign              a score times this is what the user reads
"""
