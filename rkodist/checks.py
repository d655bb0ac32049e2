"""Checks on a user's settings. Each error names the setting, its value and the remedy."""

import math
import re
from numbers import Integral, Real

from rkodist.errors import InputError

SECONDS_IN = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def check_count(name: str, value: object, least: int = 1, most: float = math.inf) -> None:
    """Raise an `InputError` unless `value` is an integer from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"from {least} up" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} is {value!r}. Give a whole number {span}.")


def check_optional_count(name: str, value: object, least: int = 1, most: float = math.inf) -> None:
    if value is not None:
        check_count(name, value, least, most)


def check_number(name: str, value: object, least: float = -math.inf) -> None:
    """Raise an `InputError` unless `value` is a finite number of at least `least`."""
    if not _finite(value) >= least:
        remedy = "a finite number" if least == -math.inf else f"a number from {least} up"
        raise InputError(f"{name} is {value!r}. Give {remedy}.")


def check_optional_seconds(name: str, value: object) -> None:
    if value is not None and not _finite(value) > 0:
        raise InputError(f"{name} is {value!r}. Give a number of seconds above 0.")


def parse_duration(text: str) -> float:
    """Return the seconds in a text such as 90s or 1h30m."""
    part = r"(\d+\.?\d*|\.\d+)\s*(min|[smhd]|$)\s*"
    plain = text.strip().lower()
    if not re.fullmatch(f"({part})+", plain):
        raise InputError(f"The time {text!r} cannot be read. Write it as 60s, 10m, 8h or 1h30m.")
    return sum(float(number) * SECONDS_IN[unit] for number, unit in re.findall(part, plain))


def _finite(value: object) -> float:
    """Return `value` as a float, or NaN if it is not a finite number, so that every comparison fails."""
    is_finite = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    return float(value) if is_finite else math.nan  # type: ignore[arg-type]
