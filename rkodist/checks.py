"""Checks on a user's settings. Each error names the setting, its value and the remedy."""

import math
from numbers import Integral, Real

from rkodist.errors import InputError


def check_count(name: str, value: object, least: int = 1, most: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"from {least} up" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} is {value!r}. Give a whole number {span}.")


def check_optional_count(name: str, value: object, least: int = 1, most: float = math.inf) -> None:
    if value is not None:
        check_count(name, value, least, most)


def check_number(name: str, value: object, least: float = -math.inf) -> None:
    if not _finite(value) >= least:
        remedy = "a finite number" if least == -math.inf else f"a number from {least} up"
        raise InputError(f"{name} is {value!r}. Give {remedy}.")


def check_optional_seconds(name: str, value: object) -> None:
    if value is not None and not _finite(value) > 0:
        raise InputError(f"{name} is {value!r}. Give a number of seconds above 0.")


def _finite(value: object) -> float:
    """NaN for anything but a finite number, so that every comparison fails."""
    is_finite = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    return float(value) if is_finite else math.nan  # type: ignore[arg-type]
