"""Blends the stations' fits with the path volumes, into demand that the kernels can score."""

import numpy as np

from rkodist.middlemile.model.groups import DemandGroups
from rkodist.middlemile.surrogate.fitting import Fit
from rkodist.middlemile.surrogate.queries import Lanes

# Even a perfect fit has not seen everything, and no path should be worth nothing.
MOST_TRUST = 0.98


def blend(lanes: Lanes, path_volumes: np.ndarray, fits: dict[int, Fit]) -> tuple[DemandGroups, float]:
    """Return the surrogate's demand groups, and the share of the volume that rests on fits.

    A station's fit is weighted by its trust, and its path volumes make up the rest.
    """
    order = np.argsort(lanes.of_path, kind="stable")
    paths_of_lane = np.split(order, np.flatnonzero(np.diff(lanes.of_path[order])) + 1)
    # A station has few held-out answers, so its trust is noisy, and is averaged with the median of all stations.
    usual_trust = float(np.median([fit.trust for fit in fits.values()])) if fits else 0.0
    own = path_volumes.copy()
    trusted = 0.0
    members = []
    weights = []
    for station, fit in fits.items():
        paths = paths_of_lane[lanes.span(station)]
        trust = min(MOST_TRUST, (fit.trust + usual_trust) / 2)
        trusted += trust * path_volumes[np.concatenate(paths)].sum()
        own[np.concatenate(paths)] *= 1 - trust
        for group, weight in zip(fit.groups, trust * fit.weights, strict=True):
            rivals = np.concatenate([paths[lane] for lane in sorted(group)])
            if len(rivals) == 1:
                own[rivals] += weight
            elif weight > 0:
                members.append(rivals)
                weights.append(weight)
    offsets = np.cumsum([0, *map(len, members)])
    all_members = np.concatenate([np.zeros(0, int), *members])
    return DemandGroups(own, offsets, all_members, np.array(weights)), trusted
