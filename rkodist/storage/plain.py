"""Conversion of a user's values to the types that JSON can hold."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

FLOAT_TAG = "$float"


def plain(value: Any) -> Any:
    """Return the value as numbers, text, lists and dicts. Any other object becomes its text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    return value if value is None or isinstance(value, str | int | float) else str(value)


def encodable(text: str) -> str:
    """Return the text with an escape for each character that UTF-8 lacks, as in a file name that is not UTF-8."""
    return text.encode(errors="backslashreplace").decode()


def tagged(value: Any) -> Any:
    """Return plain data with each infinity and NaN, which strict JSON lacks, as a dict like ``{"$float": "inf"}``."""
    if isinstance(value, dict):
        return {name: tagged(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(tagged, value))
    return {FLOAT_TAG: repr(value)} if isinstance(value, float) and not math.isfinite(value) else value


def untagged(value: Any) -> Any:
    """Return the data that `tagged` was given."""
    if isinstance(value, dict) and value.keys() == {FLOAT_TAG}:
        return float(value[FLOAT_TAG])
    if isinstance(value, dict):
        return {name: untagged(item) for name, item in value.items()}
    return list(map(untagged, value)) if isinstance(value, list) else value
