"""Python imports this as it starts, in every process that has this folder on its path."""

import sys
from importlib import import_module

if any(word.endswith(".ray.session") for word in sys.orig_argv):
    import_module("benchmarks.load.stand_ins.actors").install()
