"""Sine, exponential and logarithm on lanes, to a few units in the last place. The C library's are scalar."""

import math

import numpy as np

from lsgo._native import inline
from lsgo._native.lanes import Lanes, fma, from_bits, rint, splat, to_bits, where

# sin(pi r) / r on |r| <= 1/2 as a polynomial in r², highest power first. Taylor's series needs eleven terms.
# Subtracting multiples of Chebyshev's T20(2 r) and T18(2 r) cancels the last two, and leaves nine as exact.
_SINE = (
    7.697886543560502e-07,
    -2.1903501885245193e-05,
    0.0004662998178599415,
    -0.0073704305062301766,
    0.08214588657313622,
    -0.5992645293189465,
    2.5501640398773,
    -5.167712780049969,
    3.141592653589793,
)
_EXPM1 = tuple(1 / math.factorial(k) for k in range(13, 0, -1))
_ATANH = tuple(2 / k for k in range(21, 0, -2))
_LN2 = math.log(2)
_LN2_HEAD = float(np.float32(_LN2))  # short, so that whole multiples of it are exact
_LN2_TAIL = -1.904654299957768e-09
_INTEGERS = 2.0**52  # added to a whole number, leaves it in the low bits
_MANTISSA = 2**52 - 1


@inline
def _polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    value = splat(coefficients[0])
    for coefficient in coefficients[1:]:
        value = fma(value, x, coefficient)
    return value


@inline
def _sin_pi_near_zero(r: Lanes) -> Lanes:
    return r * _polynomial(r * r, _SINE)


@inline
def sin_pi_squared(z: Lanes) -> Lanes:
    """sin²(pi z)."""
    sine = _sin_pi_near_zero(z - rint(z))
    return sine * sine


@inline
def sin_pi(z: Lanes) -> Lanes:
    """sin(pi z), for |z| under 2^51."""
    whole = rint(z)
    sign_if_odd = to_bits(whole + 1.5 * _INTEGERS) << 63
    return from_bits(to_bits(_sin_pi_near_zero(z - whole)) ^ sign_if_odd)


@inline
def _exponential_parts(x: Lanes) -> tuple[Lanes, Lanes]:
    """A power of two p and a small f with exp(x) = p (1 + f). Overflow gives an infinite p."""
    x = where(x < -708.0, -708.0, where(x > 710.0, 710.0, x))
    k = rint(x * (1 / _LN2))
    r = fma(k, -_LN2_TAIL, fma(k, -_LN2_HEAD, x))
    return from_bits(to_bits(k + (_INTEGERS + 1023)) << 52), r * _polynomial(r, _EXPM1)


@inline
def exp(x: Lanes) -> Lanes:
    power, fraction = _exponential_parts(x)
    return power * (fraction + 1.0)


@inline
def expm1(x: Lanes) -> Lanes:
    power, fraction = _exponential_parts(x)
    return fma(power, fraction, power - 1.0)


@inline
def log(x: Lanes) -> Lanes:
    """The logarithm of a positive, normal number. Zero gives about -709."""
    exponent = from_bits((to_bits(x) >> 52) | to_bits(splat(_INTEGERS))) - (_INTEGERS + 1023)
    mantissa = from_bits((to_bits(x) & _MANTISSA) | to_bits(splat(1.0)))
    large = mantissa > math.sqrt(2)
    mantissa, exponent = where(large, mantissa * 0.5, mantissa), where(large, exponent + 1.0, exponent)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return fma(exponent, _LN2, s * _polynomial(s * s, _ATANH))
