"""Random numbers inside kernels, from SplitMix64 (Steele, Lea and Flood, 2014).

Handing NumPy's generator to a kernel costs more than a whole generation's draws, and it yields one number at
a time. SplitMix64 hashes a counter, so eight lanes draw at once. A stream is that counter, seeded from NumPy.
"""

import math

import numpy as np
from numpy.typing import NDArray

from lsgo._arrays import Floats
from lsgo._native import inline
from lsgo._native.elementary import log, sin_pi
from lsgo._native.lanes import WIDTH, Lanes, from_bits, lane_bits, splat, sqrt, store, to_bits

Stream = NDArray[np.uint64]

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


def new_stream(rng: np.random.Generator) -> Stream:
    return rng.integers(2**64, size=1, dtype=np.uint64)


@inline
def _hash(counter: Lanes) -> Lanes:
    counter = (counter ^ (counter >> np.uint64(30))) * _FIRST
    counter = (counter ^ (counter >> np.uint64(27))) * _SECOND
    return counter ^ (counter >> np.uint64(31))


@inline
def uniform(stream: Stream) -> float:
    """Uniform in [0, 1)."""
    stream[0] += _STEP
    return np.int64(_hash(stream[0]) >> np.uint64(11)) * 2.0**-53


@inline
def random_bits(stream: Stream) -> Lanes:
    """Eight draws of 64 bits."""
    counters = (lane_bits() + 1) * _STEP + stream[0]
    stream[0] += np.uint64(WIDTH) * _STEP
    return _hash(counters)


@inline
def uniform_lanes(stream: Stream) -> Lanes:
    """Eight draws, uniform in [0, 1)."""
    return from_bits((random_bits(stream) >> 12) | to_bits(splat(1.0))) - 1.0


@inline
def below(stream: Stream, count: int) -> int:
    """Uniform among 0 .. count - 1."""
    return int(uniform(stream) * count)


@inline
def normal(stream: Stream) -> float:
    """One standard normal, by the polar method."""
    while True:
        u, v = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        square = u * u + v * v
        if 0 < square < 1:
            return u * math.sqrt(-2 * math.log(square) / square)


@inline
def cauchy(stream: Stream) -> float:
    return math.tan(math.pi * (uniform(stream) - 0.5))


@inline
def fill_normal(stream: Stream, out: Floats) -> None:
    """Standard normals in bulk, by Box and Muller."""
    for at in range(0, out.size, 2 * WIDTH):
        radius, angle = sqrt(-2.0 * log(1.0 - uniform_lanes(stream))), 2.0 * uniform_lanes(stream)
        store(out, at, radius * sin_pi(angle), out.size - at)
        store(out, at + WIDTH, radius * sin_pi(angle + 0.5), out.size - at - WIDTH)


@inline
def others(stream: Stream, count: int, target: int) -> tuple[int, int, int, int]:
    """Four distinct indices below `count`, none of them `target`.

    Each is drawn among those left and then stepped over the ones before it, so nothing is ever redrawn.
    """
    a, b = below(stream, count - 1), below(stream, count - 2)
    c, d = below(stream, count - 3), below(stream, count - 4)
    d += d >= c
    c += c >= b
    d += d >= b
    b += b >= a
    c += c >= a
    d += d >= a
    return a + (a >= target), b + (b >= target), c + (c >= target), d + (d >= target)
