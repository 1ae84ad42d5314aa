"""Where the user's function is called: in this process, in a pool of others, or by the user's executor.

Each of these is an `Evaluator`, which turns a `Batch` into `Records` (see `records.py`). None of them knows
of budgets or journals. A process that only evaluates imports this folder, so nothing here may load Numba.
"""
