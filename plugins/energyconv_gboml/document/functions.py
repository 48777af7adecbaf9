"""Functions that GBOML lacks, said with `mod` and `**`, and the way back."""

from __future__ import annotations

from typing import cast

from energyconv.ir import Expr
from energyconv.ir import expressions as ex
from energyconv.ir.walk import add, negate

SAYABLE = ("abs", "floor", "ceil", "trunc", "min", "max")
LARGEST = 1e150
"""The square of a larger number may overflow."""
_ZERO, _HALF, _ONE, _TWO = map(ex.Number, (0.0, 0.5, 1.0, 2.0))


def spelled(function: str, arguments: tuple[Expr, ...], selects: bool) -> Expr:
    """Return a function of one argument, or `min` or `max` of two.

        abs(x)       (x**2)**0.5
        floor(x)     x - mod(x, 1)
        ceil(x)      x - mod(x, -1)
        trunc(x)     x - mod(x, 2 * 0**(abs(x) - x) - 1), whose divisor has the sign of x
        min(a, b)    a * w + b * (1 - w), where w = 0**(a - b + abs(a - b)) is 1 if a <= b

    These have no rounding error. GBOML cannot multiply vectors, so without `selects` the last is
    `a - (a - b + abs(a - b)) / 2`: exact where a is the result, and else rounded as a - b is.
    """
    if function == "abs":
        return _absolute(arguments[0])
    if len(arguments) == 1:
        divisor = _divisors(arguments[0], _absolute(arguments[0]))[function]
        return ex.Add((arguments[0], ex.Negate(ex.Call("mod", (arguments[0], divisor)))))
    first, second = arguments
    gap = _difference(first, second) if function == "min" else _difference(second, first)
    excess = add((gap, _absolute(gap)))
    if selects and _ZERO not in arguments:
        return _selection(first, second, excess)
    half = ex.Divide(excess, _TWO)
    move = half if function == "max" else ex.Negate(half)
    return move if first == _ZERO else ex.Add((first, move))


def recognised(expr: Expr) -> Expr:
    """Return the function that `spelled` wrote, given that the parts have been recognised."""
    match expr:
        case ex.Power(ex.Power(operand, ex.Number(2.0)), ex.Number(0.5)):
            return ex.Call("abs", (operand,))
        case ex.Add((ex.Multiply(first, ex.Power()), ex.Multiply(second, ex.Add()))):
            for function, pair in (("min", (first, second)), ("max", (second, first))):
                gap = _difference(*pair)
                if expr == _selection(first, second, add((gap, ex.Call("abs", (gap,))))):
                    return ex.Call("min" if function == "min" else "max", (first, second))
        case ex.Add((*terms, ex.Negate(ex.Call("mod", (operand, divisor))))) | ex.Add(
            (ex.Negate(ex.Call("mod", (operand, divisor))), *terms)
        ) if add(terms) == operand:
            for name, known in _divisors(operand, ex.Call("abs", (operand,))).items():
                if divisor == known:
                    return ex.Call(cast(ex.Function, name), (operand,))
    return expr


def _divisors(operand: Expr, absolute: Expr) -> dict[str, Expr]:
    is_positive = ex.Power(_ZERO, ex.Add((absolute, negate(operand))))
    sign = ex.Add((ex.Multiply(_TWO, is_positive), negate(_ONE)))
    return {"floor": _ONE, "ceil": negate(_ONE), "trunc": sign}


def _absolute(expr: Expr) -> Expr:
    return ex.Power(ex.Power(expr, _TWO), _HALF)


def _difference(left: Expr, right: Expr) -> Expr:
    if _ZERO in (left, right):
        return left if right == _ZERO else negate(right)
    return ex.Add((left, negate(right)))


def _selection(first: Expr, second: Expr, excess: Expr) -> Expr:
    weight = ex.Power(_ZERO, excess)
    rest = ex.Add((_ONE, ex.Negate(weight)))
    return ex.Add((ex.Multiply(first, weight), ex.Multiply(second, rest)))
