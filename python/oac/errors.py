"""The one error type for bad input, and the checks that raise it most often."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, TypeVar

Kind = TypeVar("Kind")


class OacError(ValueError):
    """Bad input or an impossible request. The message is one line that names the cause.

    Examples
    --------
    >>> try:
    ...     oac.Task("mean", nodes=0, levels=16)
    ... except oac.OacError as error:
    ...     print(error)
    the number of nodes must be a whole number from 1 to 10,000, not 0
    """


def whole_number(name: str, value: Any, low: int, high: int | None = None) -> int:
    """Return `value` if it is an integer from `low` to `high`."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= low and (high is None or number <= high):
            return number
    span = f"of at least {low}" if high is None else f"from {low} to {high:,}"
    raise OacError(f"{name} must be a whole number {span}, not {value!r:.40}")


def real_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` if it is a finite number from `low` to `high`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number: Any = value
        if abs(number) < 1e308 and low <= number <= high:
            return float(number)
    span = f" from {low:g} to {high:g}" if high < math.inf else f" of at least {low:g}"
    span = span if low > -math.inf or high < math.inf else ""
    raise OacError(f"{name} must be a finite number{span}, not {value!r:.40}")


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    raise OacError(f"unknown {name} {value!r:.40}; choose from {', '.join(choices)}")


def instance_of(name: str, value: Any, kind: type[Kind]) -> Kind | None:
    """Return `value` if it is None or one of `kind`."""
    return None if value is None else required(name, value, kind)


def required(name: str, value: Any, kind: type[Kind]) -> Kind:
    """Return `value` if it is one of `kind`."""
    if isinstance(value, kind):
        return value
    raise OacError(f"{name} must be an oac.{kind.__name__}, not {value!r:.40}")
