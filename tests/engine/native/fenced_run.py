"""Runs every kernel with its arrays against pages that cannot be touched, so a stray access ends the process.

Numba's own bounds checks cannot see vector loads and stores. Fresh arrays are filled with rubbish too, and
the results must be the same bits as without.
"""

import ctypes
import faulthandler
import mmap
import sys
from functools import cache

import numpy as np
from numba.extending import is_jitted

import lsgo
from lsgo._algorithms.optimizers import OPTIMIZERS

_empty = np.empty
PAGE, ROOM = mmap.PAGESIZE, 2**22


def forbid(address):
    page = ctypes.c_void_p(address), ctypes.c_size_t(PAGE)
    if sys.platform == "win32":
        no_access, before = 1, ctypes.c_ulong()
        assert ctypes.windll.kernel32.VirtualProtect(*page, no_access, ctypes.byref(before))
    else:
        assert ctypes.CDLL(None).mprotect(*page, 0) == 0


@cache
def fenced_bytes(position):
    memory = np.frombuffer(mmap.mmap(-1, ROOM + 2 * PAGE), np.uint8)
    for fence in (0, PAGE + ROOM):
        forbid(memory.ctypes.data + fence)
    return memory[PAGE:-PAGE]


def moved_to_fence(array, position, at_end):
    if not isinstance(array, np.ndarray) or not array.flags.c_contiguous:
        return array
    copy = np.ndarray(array.shape, array.dtype, fenced_bytes(position), ROOM - array.nbytes if at_end else 0)
    copy[...] = array
    return copy


def fenced(kernel, at_end, called):
    def call(*arguments):
        called.add(kernel)
        copies = [moved_to_fence(each, position, at_end) for position, each in enumerate(arguments)]
        answer = kernel(*copies)
        for original, copy in zip(arguments, copies, strict=True):
            if copy is not original and original.tobytes() != copy.tobytes():
                original[...] = copy
        return answer

    return call


def rubbish(*arguments, **options):
    array = _empty(*arguments, **options)
    array.reshape(-1).view(np.uint8).fill(0x7F)  # a huge double, and a huge index
    return array


def work(problems):
    values = []
    for problem in problems:
        for optimizer in OPTIMIZERS:
            size = 1 + len(values) % 19
            options = {"population": 5 + len(values) % 5, "generations": 1, "weighting_generations": 1}
            options |= {"optimizer": optimizer, "group_size": size + problem.dimension // 4}
            values.append(lsgo.minimize(problem, "decc-g", budget=170, seed=1, **options).fun)
        values.append(lsgo.minimize(problem, "decc-dg", budget=4 * problem.dimension, seed=1).fun)
        # On few variables auto fits slow models that use no kernel, unless it has a batch to fill.
        values.append(lsgo.minimize(problem, "auto", budget=3_000, seed=1, batch=20).fun)
        values.append(lsgo.minimize(problem, any_variables, budget=400, seed=1).fun)
    return values


def any_variables(objective, lower, upper, rng):
    while True:
        variables = rng.permutation(len(lower))[: rng.integers(1, len(lower) + 1)]
        part = objective.restrict(rng.uniform(lower, upper), variables)
        part(rng.uniform(part.lower, part.upper, (rng.integers(20), len(variables))))
        objective.probe(rng.uniform(lower, upper), variables, part.x0)


def main():
    faulthandler.enable()
    sizes = {1: 1, 2: 7, 3: 8, 19: 9, 20: 17, 4: 51, 5: 50, 11: 103, 12: 101, 13: 100, 16: 100, 18: 100}
    problems = [lsgo.benchmark(f"cec2010/f{number}", dimension=size) for number, size in sizes.items()]
    problems += [lsgo.Problem(lambda x: (x**2).sum(), -1, 2, size) for size in (1, 2, 6, 13)]
    problems += [lsgo.compose([2, 9, 13, 6], ["rosenbrock", "schwefel", "ackley", "elliptic"], overlap=1)]
    expected = work(problems)
    modules = [module for name, module in sys.modules.items() if name.startswith("lsgo.")]
    kernels = [(each, *item) for each in modules for item in vars(each).items() if is_jitted(item[1])]
    np.empty, called = rubbish, set()
    for at_end in (False, True):
        for module, name, kernel in kernels:
            setattr(module, name, fenced(kernel, at_end, called))
        assert work(problems) == expected
    print(len(called))


if __name__ == "__main__":
    main()
