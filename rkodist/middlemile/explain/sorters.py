"""Each sorter's queue through the day, and what more sorting capacity would buy."""

from typing import NamedTuple

import numpy as np

from rkodist.middlemile.explain.study import Effect, Study
from rkodist.middlemile.model.clock import HOUR
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.sorters import sorter_queues

MORE_CAPACITY = 0.25
MOST_TRIED = 10  # each try scores the whole network, and the report counts against the time of a solve
METHOD = (
    f"A sorter's rate is raised by {MORE_CAPACITY:.0%}, and the trucks into it then move one at a time to their best "
    "slots, within all rules. The figure is the exact gain, less what the same trucks could gain today. Solving "
    f"again can gain more. Only the {MOST_TRIED} sorters with the most queuing are tried."
)


class Sorter(NamedTuple):
    """One sorter's load and queue through the day."""

    node: int
    rate: float  # packages an hour
    use: float  # the share of a day's capacity that its trucks bring
    arriving: np.ndarray  # packages by slot
    waiting: np.ndarray  # by slot: the packages that are not sorted yet, with those that arrive in it
    delay: np.ndarray  # by slot of arrival: the slots that the queue adds to the transfer time
    gain: Effect | None  # of more capacity, where that was tried

    @property
    def longest_delay(self) -> int:
        return int(self.delay[self.arriving > 0].max(initial=0))

    @property
    def package_hours(self) -> float:
        """The delay of all its packages together."""
        return float(self.arriving @ self.delay) / HOUR


def sorters(study: Study, only: int | None = None) -> list[Sorter]:
    """Return the sorters, those with the most queuing first. With `only`, that of one node if it has one."""
    network = study.network
    nodes = network.sorters if only is None else np.intersect1d(network.sorters, [only])
    if not len(nodes):
        return []
    assert network.nodes.sorting is not None
    found = []
    for node, arriving, waiting, slots in zip(*sorter_queues(network, study.plan, nodes), strict=True):
        use = arriving.sum() / network.nodes.sorting[node].sum()
        delay = np.maximum(slots - network.transfer[node], 0)
        found.append(Sorter(int(node), network.nodes.sort_rate[node], use, arriving, waiting, delay, None))
    found.sort(key=lambda sorter: -sorter.package_hours)
    tried = [sorter.node for sorter in found[:MOST_TRIED] if sorter.package_hours > 0]
    gains = dict(zip(tried, _capacity_gains(study, tried), strict=True))
    return [sorter._replace(gain=gains.get(sorter.node)) for sorter in found]


def with_more_capacity(network: Network, node: int) -> Network:
    """Return the network with one sorter's capacity raised by the share MORE_CAPACITY."""
    assert network.nodes.sorting is not None
    sorting = network.nodes.sorting.copy()
    sorting[node] *= 1 + MORE_CAPACITY
    return network.with_nodes(sorting=sorting)


def _capacity_gains(study: Study, nodes: list[int]) -> list[Effect]:
    """Return what more capacity gains at each of these sorters, beyond what retiming its trucks gains today."""
    if not nodes:
        return []
    # This is imported here, so that other explanations do not wait for numba.
    from rkodist.middlemile.solver.sorter_trials import SorterTrials

    trials = SorterTrials(study.network, study.groups, study.weights, study.plan, study.pinned)
    gains = []
    for node in nodes:
        effects = []
        for network in study.network, with_more_capacity(study.network, node):
            effects.append(study.effect_at_sorter(node, network, trials.retimed(node, network)))
        today, eased = effects
        gains.append(Effect(eased.next_day - today.next_day, eased.objective - today.objective))
    return gains
