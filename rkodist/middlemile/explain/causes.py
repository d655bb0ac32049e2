"""Finds the change that made a path slower."""

import numpy as np

from rkodist.middlemile.explain.study import NOISE, Study
from rkodist.middlemile.model.plan import Plan, changed_legs

MOST_CHANGES_TRIED = 200  # the report counts against the time of a solve
NO_SINGLE_CHANGE = -1


def harmful_changes(study: Study, start: Plan, paths: np.ndarray) -> np.ndarray:
    """Return for each path the changed leg whose return to the start would help it most, or NO_SINGLE_CHANGE.

    That may be a leg of another path, which shares a sorter with it. Only the changes with the most of these paths'
    volume at their far end are tried.
    """
    network = study.network
    volume = np.zeros(network.n_paths)
    volume[paths] = network.paths.volume[paths] + NOISE
    on_leg = np.bincount(network.paths.legs, volume[network.paths.path_of_entry], network.n_legs)
    at_node = np.bincount(network.legs.destination, on_leg, network.n_nodes)
    stake = np.where(
        np.isin(network.legs.destination, network.sorters), at_node[network.legs.destination], on_leg
    )
    changed = changed_legs(start, study.plan)
    changed = changed[stake[changed] > 0]

    cause = np.full(network.n_paths, NO_SINGLE_CHANGE)
    most_help = np.full(network.n_paths, NOISE)
    for leg in changed[np.argsort(-stake[changed], kind="stable")[:MOST_CHANGES_TRIED]]:
        affected, shares = study.shares_with_trucks(leg, start[leg], volume > 0)
        helps = (shares - study.shares[affected]).sum(axis=1)
        is_best = helps > most_help[affected]
        cause[affected[is_best]] = leg
        most_help[affected[is_best]] = helps[is_best]
    return cause[paths]
