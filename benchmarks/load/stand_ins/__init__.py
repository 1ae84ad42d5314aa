"""A few processes that stand in for the thousands of workers of a large cluster.

hook/sitecustomize.py   starts with the driver's session, and calls `actors.install`
actors.py               sends the dispatcher's tasks to a few Ray actors, which give each task a thread
trial.py                what such a thread does in place of an optimisation
ledger.py               how the stand-ins and the benchmark tell each other what they have done
released.py, current.py all that depends on a side's internals
"""
