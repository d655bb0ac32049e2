"""The docks, hours and cutoffs that hold next-day coverage back most."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.explain.expected_screening import ExpectedScreening
from rkodist.middlemile.explain.limits import IN_HOURS, LABOR, SlotLimits, side_of
from rkodist.middlemile.explain.relaxations import CUTOFF, EXTENSION, RELAXABLE_KINDS, describe, relax
from rkodist.middlemile.explain.screening import Screening
from rkodist.middlemile.explain.study import NOISE, Move, Study
from rkodist.middlemile.model.clock import DAY

METHOD = (
    "Each limit is eased alone, by one step: a dock takes one more truck a slot and an hour, hours open an "
    "hour earlier and close an hour later, or a cutoff comes an hour later with an hour more of receiving "
    "and sorting. Trucks at that node then move one at a time, within all rules and never lowering the "
    "objective. The figure is the exact next-day gain, less what the same trucks could gain today. Solving "
    "again can gain more, since it also moves the trucks that connect. The figures do not add up, and only "
    "the most promising limits are tried."
)
SHOWN = 10
NODES_TRIED_PER_KIND = 5
TRUCKS_TRIED = 6
SLOTS_TRIED = 2
MIN_GAIN = 5e-6  # rounds to 0.1 bps
AnyScreening = Screening | ExpectedScreening


class Bottleneck(NamedTuple):
    """A limit at a node, its value now and when eased, and the gain and the moves that easing it allows."""

    node: int
    limit: str
    now: str
    relieved: str
    gain: float  # in next-day coverage
    moves: tuple[Move, ...]


def bottlenecks(study: Study, only: int | None = None) -> list[Bottleneck]:
    """Return the limits whose easing gains most, the best first. With `only`, return those of that one node."""
    limits = SlotLimits(study.network, study.plan, study.pinned)
    screening = ExpectedScreening(study, EXTENSION, only) if study.times_vary else Screening(study, EXTENSION)
    found = [
        _try(study, limits, screening, *candidate)
        for candidate in _candidates(study, limits, screening, only)
    ]
    return sorted((each for each in found if each.gain >= MIN_GAIN), key=lambda each: -each.gain)[:SHOWN]


def _candidates(
    study: Study, limits: SlotLimits, screening: AnyScreening, only: int | None
) -> Iterator[tuple[int, int, np.ndarray]]:
    """Yield the relaxations to try: a kind of limit, its node, and the trucks that would gain most."""
    network = study.network
    promising = np.flatnonzero(np.maximum(screening.gain, screening.gain_with_extension).max(axis=1) > NOISE)
    leg = screening.leg[promising]
    slot = screening.slot[promising]
    blocks = limits.blocks(leg, slot)
    today = (screening.gain[promising] * (blocks == 0)).max(axis=1, initial=0)
    for kind in RELAXABLE_KINDS:
        node = network.legs.ends[side_of(kind)][leg]
        gain = (screening.gain_with_extension if kind == CUTOFF else screening.gain)[promising]
        relaxed_kinds = np.uint8(IN_HOURS | LABOR if kind == CUTOFF else kind)
        rows = np.flatnonzero((gain * (blocks & ~relaxed_kinds == 0)).max(axis=1) > today + NOISE)
        # A truck meets one node on each side, so relaxing all nodes at once gives the same answer for it.
        free = relax(limits, kind, np.unique(node[rows])).blocks(leg[rows], slot[rows]) == 0
        extra = (gain[rows] * free).max(axis=1) - today[rows]
        order = np.argsort(-extra, kind="stable")[: (extra > NOISE).sum()]
        rows = rows[order]
        extra = extra[order]
        estimate = _estimated_gains(study, kind, node[rows], extra)
        nodes = (
            np.argsort(-estimate, kind="stable")[:NODES_TRIED_PER_KIND].tolist() if only is None else [only]
        )
        for chosen in nodes:
            if estimate[chosen] > NOISE:
                yield kind, chosen, promising[rows[node[rows] == chosen][:TRUCKS_TRIED]]


def _estimated_gains(study: Study, kind: int, node: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Estimate by node what relaxing its limit gains, from what each truck there would gain alone."""
    best = np.zeros(study.network.n_nodes)
    np.maximum.at(best, node, gain)
    # The best truck counts in full and the others by half, as they compete for the room.
    estimate = (best + np.bincount(node, gain, len(best))) / 2
    return estimate + _gain_without_moves(study) if kind == CUTOFF else estimate


def _gain_without_moves(study: Study) -> np.ndarray:
    """Return by station what a later cutoff gains from the trucks that now just miss it."""
    later = study.copy()
    later.set_cutoffs(
        np.minimum(study.network.nodes.cutoff + EXTENSION, DAY), np.arange(study.network.n_paths)
    )
    return later.next_day_by_station - study.next_day_by_station


def _try(
    study: Study, limits: SlotLimits, screening: AnyScreening, kind: int, node: int, trucks: np.ndarray
) -> Bottleneck:
    """Ease one limit and move these trucks in turn. Return the gain over what they could gain without that."""
    relaxed = relax(limits, kind, np.array([node]))
    trial = study.copy()
    gain = 0.0
    if kind == CUTOFF:
        trial.set_cutoffs(relaxed.nodes.cutoff, np.flatnonzero(study.network.path_station == node))
        gain += float(trial.next_day_by_station[node] - study.next_day_by_station[node])
    guesses = screening.gain_with_extension if kind == CUTOFF else screening.gain
    moves = []
    for truck in trucks.tolist():
        leg = int(screening.leg[truck])
        slot = int(screening.slot[truck])
        more, move = _best_move(trial, relaxed, leg, slot, guesses[truck])
        if move is None:
            continue
        today, _ = _best_move(study, limits, leg, slot, screening.gain[truck])
        if more - today > NOISE:
            trial.make(move)
            relaxed.make(move)
            moves.append(move)
            gain += more - today
    return Bottleneck(node, *describe(limits, relaxed, kind, node), gain, tuple(moves))


def _best_move(
    study: Study, limits: SlotLimits, leg: int, old: int, guess: np.ndarray
) -> tuple[float, Move | None]:
    """Return the next-day gain and the move of a truck's best free slot, among the few that `guess` ranks highest.

    A move that lowers the objective does not count. The result is 0 and None if no move gains.
    """
    best: tuple[float, Move | None] = 0.0, None
    if guess.max() <= NOISE:
        return best
    guess = guess * (limits.blocks(np.array([leg]), np.array([old]))[0] == 0)
    values, slots = np.unique(guess, return_index=True)
    for slot in slots[values > NOISE][-SLOTS_TRIED:].tolist():
        effect = study.effect(move := Move(leg, old, slot))
        if effect.next_day > best[0] + NOISE and effect.objective > -NOISE:
            best = effect.next_day, move
    return best
