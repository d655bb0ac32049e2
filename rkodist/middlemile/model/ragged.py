"""Rows of unequal length in one flat array. Row r is at ``offsets[r]:offsets[r + 1]``."""

import numpy as np


def spans(offsets: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions of these rows' items in the flat array, and for each its row's index in `rows`."""
    sizes = offsets[rows + 1] - offsets[rows]
    owner = np.repeat(np.arange(len(rows)), sizes)
    return np.arange(len(owner)) + (offsets[rows + 1] - sizes.cumsum())[owner], owner


def add_rows(table: np.ndarray, index: np.ndarray, rows: np.ndarray) -> None:
    """Do ``table[index] += rows``, where an index may repeat. Flat indices take the fast path of `np.add.at`."""
    width = table.shape[1]
    np.add.at(table.reshape(-1), (index[:, None] * width + np.arange(width)).ravel(), rows.ravel())


class Lookup:
    """A map from each integer key to an array of values."""

    def __init__(self, keys: np.ndarray, values: np.ndarray, n_keys: int) -> None:
        self.offsets = np.concatenate([[0], np.bincount(keys, minlength=n_keys).cumsum()])
        self.values = values[np.argsort(keys, kind="stable")]

    def __getitem__(self, key: int) -> np.ndarray:
        return self.values[self.offsets[key] : self.offsets[key + 1]]

    def of_any(self, keys: np.ndarray) -> np.ndarray:
        """Return the distinct values of all these keys, in ascending order."""
        return np.unique(self.values[spans(self.offsets, keys)[0]])
