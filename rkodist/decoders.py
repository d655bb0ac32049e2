"""Common decoders and their inverses. Each works on the last axis, so on one key vector or on a batch."""

import numpy as np
from numpy.typing import ArrayLike

from rkodist.errors import InputError
from rkodist.search.problem import LARGEST_KEY

__all__ = [
    "choice",
    "encode_choice",
    "encode_in_range",
    "encode_permutation",
    "encode_subset",
    "in_range",
    "permutation",
    "subset",
]


def permutation(keys: ArrayLike) -> np.ndarray:
    """Return the indices that sort the keys in ascending order.

    Examples
    --------
    >>> permutation([0.7, 0.1, 0.4])
    array([1, 2, 0])
    """
    return np.argsort(keys, axis=-1, kind="stable")


def encode_permutation(order: ArrayLike) -> np.ndarray:
    """Return keys that `permutation` decodes to `order`, which holds each of 0 to n - 1 once."""
    order = np.asarray(order)
    if order.ndim == 0 or not (np.sort(order, axis=-1) == np.arange(order.shape[-1])).all():
        raise InputError(f"{order!r:.60} is not a permutation. Give each of 0 to n - 1 once.")
    return (np.argsort(order, axis=-1) + 0.5) / order.shape[-1]


def subset(keys: ArrayLike, size: int | None = None) -> np.ndarray:
    """Return a mask of the `size` lowest keys, or without a size, of the keys below one half.

    Examples
    --------
    >>> subset([0.7, 0.1, 0.4], size=1)
    array([False,  True, False])
    """
    keys = np.asarray(keys)
    if size is None:
        return keys < 0.5
    if not 0 <= size <= keys.shape[-1]:
        raise InputError(f"size is {size}, and there are {keys.shape[-1]} keys. Give at most that many.")
    return np.argsort(permutation(keys), axis=-1) < size


def encode_subset(mask: ArrayLike) -> np.ndarray:
    """Return keys that `subset` decodes to `mask`, either without a size or with the mask's size."""
    mask = np.asarray(mask)
    if mask.ndim == 0 or not np.isin(mask, (0, 1)).all():
        raise InputError(f"{mask!r:.60} is not a mask. Give true or false for each item.")
    return np.where(mask, 0.0, 0.5) + (np.arange(mask.shape[-1]) + 0.5) / (2 * mask.shape[-1])


def choice(keys: ArrayLike, options: ArrayLike) -> np.ndarray:
    """Return an integer from 0 to `options` - 1 for each key. `options` may differ by key.

    Examples
    --------
    >>> choice([0.7, 0.1, 0.4], options=[2, 2, 10])
    array([1, 0, 4])
    """
    if (np.asarray(options) < 1).any():
        raise InputError(f"options is {options!r:.60}. Each key needs at least one option.")
    return np.minimum(np.multiply(keys, options).astype(int), np.subtract(options, 1))


def encode_choice(chosen: ArrayLike, options: ArrayLike) -> np.ndarray:
    """Return keys that `choice` decodes to `chosen`, given the same `options`."""
    chosen = np.asarray(chosen)
    if not ((chosen >= 0) & (chosen < options) & (chosen % 1 == 0)).all():
        raise InputError(f"{chosen!r:.60} is not among {options!r:.30} options. Count them from 0.")
    return (chosen + 0.5) / np.asarray(options)


def in_range(keys: ArrayLike, low: ArrayLike, high: ArrayLike) -> np.ndarray:
    """Return a number from `low` up to `high` for each key. Both bounds may differ by key.

    Examples
    --------
    >>> in_range([0.5, 0.25], low=-4, high=4)
    array([ 0., -2.])
    """
    return np.add(low, np.multiply(keys, np.subtract(high, low)))


def encode_in_range(values: ArrayLike, low: ArrayLike, high: ArrayLike) -> np.ndarray:
    """Return keys that `in_range` decodes to `values`, given the same `low` and `high`."""
    values = np.asarray(values)
    width = np.subtract(high, low)
    if not ((values >= low) & (values <= high)).all():
        raise InputError(f"{values!r:.60} is not within {low!r:.30} and {high!r:.30}. Widen the range.")
    return np.minimum((values - np.asarray(low)) / np.where(width == 0, 1, width), LARGEST_KEY)
