"""The generator behind CEC2010's data: `java.util.Random`, with its state set to the seed unscrambled."""

import math


class JavaRandom:
    def __init__(self, state: int) -> None:
        self._state = state
        self._spare_normal: float | None = None

    def _next(self, bits: int) -> int:
        self._state = (self._state * 0x5DEECE66D + 11) % 2**48
        return self._state >> (48 - bits)

    def uniform(self) -> float:
        return (self._next(26) * 2**27 + self._next(27)) / 2**53

    def below(self, count: int) -> int:
        if count.bit_count() == 1:
            return (count * self._next(31)) >> 31
        while True:
            draw = self._next(31)
            if draw - draw % count + count - 1 < 2**31:
                return draw % count

    def normal(self) -> float:
        if (spare := self._spare_normal) is not None:
            self._spare_normal = None
            return spare
        while True:
            u, v = 2 * self.uniform() - 1, 2 * self.uniform() - 1
            square = u * u + v * v
            if 0 < square < 1:
                factor = math.sqrt(-2 * math.log(square) / square)
                self._spare_normal = v * factor
                return u * factor
