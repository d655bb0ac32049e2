"""The data that the page's script draws from. A long table is a list for each column, which keeps the file small."""

import json
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rkodist.middlemile.comparison import Comparison, Loser, wording
from rkodist.middlemile.comparison.wording import unit
from rkodist.middlemile.explain import connections, sorters
from rkodist.middlemile.explain.bottlenecks import METHOD, Bottleneck
from rkodist.middlemile.explain.sorters import MORE_CAPACITY, Sorter
from rkodist.middlemile.explain.wording import caps_note, counted_as, move_name
from rkodist.middlemile.model.coverage import BPS
from rkodist.middlemile.model.network import NO_LIMIT, STATION, Network
from rkodist.middlemile.model.promises import Promises
from rkodist.middlemile.report import notes, outlines
from rkodist.middlemile.report.findings import Findings, departures
from rkodist.storage.files import json_text
from rkodist.storage.history import Step


def page_data(findings: Findings, summary: Mapping[str, Any], history: Sequence[Step]) -> dict[str, Any]:
    """Return all that the page shows, as values that JSON can hold."""
    network = findings.network
    before = findings.next_day_at_start
    comparison = findings.comparison
    return {
        "title": PurePath(network.source).name,
        "summary": json.loads(json_text(summary)),
        "caveats": notes.caveats(network, summary),
        "fragility": notes.fragility_note(summary),
        "clocks": notes.clock_note(network),
        "warnings": notes.warnings(network, summary),
        "input": list(network.account.lines()),
        "headline": notes.headline(findings, summary),
        "terms": notes.terms(findings.weights),
        "unit": f"{unit(network)}s",
        "weights": findings.weights,
        "map": _map(network),
        "paths": _paths(network, findings.promises),
        "nodes": _nodes(network),
        "legs": {
            "origin": network.legs.origin.tolist(),
            "destination": network.legs.destination.tolist(),
            "transit": network.legs.transit.tolist(),
            "lag": network.leg_lag.tolist(),
            "volume": np.rint(network.leg_volume).astype(np.int64).tolist(),
            "slots": departures(findings.plan),
            "start": None if findings.start is None else departures(findings.start),
        },
        # One entry a truck, in the order of the legs and their slots.
        "loads": {
            "packages": _numbers(findings.loads.packages, 0),
            "vehicles": findings.loads.vehicles.tolist(),
            "queue": findings.queue.tolist(),
        },
        "sorters": {
            "rows": list(map(_sorter, findings.sorters)),
            "more": MORE_CAPACITY,
            "method": sorters.METHOD,
        },
        "countedAs": counted_as(network),
        "stations": {
            "node": findings.stations.tolist(),
            "orders": _numbers(findings.orders, 1),
            "nextDay": _numbers(findings.next_day, 4),
            "start": None if before is None else _numbers(before, 4),
        },
        "comparison": None if comparison is None else _comparison(findings, comparison),
        "capsNote": caps_note(summary),
        "trucks": _trucks(findings),
        "bottlenecks": [_bottleneck(network, each) for each in findings.bottlenecks],
        "method": METHOD,
        "connections": _connections(findings),
        "history": [_step(step) for step in history],
    }


def _map(network: Network) -> dict[str, Any] | None:
    """Return the map, or None if no station has coordinates."""
    nodes = network.nodes
    if not np.isfinite(nodes.longitude + nodes.latitude)[nodes.kind == STATION].any():
        return None
    points, land, borders = outlines.map_of(nodes.longitude, nodes.latitude)
    x, y = (_numbers(axis, 1) for axis in points.T)
    return {
        "width": outlines.WIDTH,
        "height": outlines.HEIGHT,
        "x": x,
        "y": y,
        "land": land,
        "borders": borders,
    }


def _paths(network: Network, promises: Promises) -> dict[str, Any]:
    legs = network.paths.legs.tolist()
    routes = [legs[first:end] for first, end in pairwise(network.paths.offsets.tolist())]
    # These are 0 for a path that is not served.
    order_by, days = np.zeros((2, network.n_paths), int)
    order_by[promises.path] = promises.order_by
    days[promises.path] = promises.days
    departs = order_by + network.nodes.processing[network.path_warehouse] - network.path_shift
    return {
        "legs": routes,
        "volume": network.paths.volume.round(1).tolist(),
        "orderBy": order_by.tolist(),
        "days": days.tolist(),
        "departs": departs.tolist(),
    }


def _comparison(findings: Findings, comparison: Comparison) -> dict[str, Any]:
    network = findings.network
    changes = comparison.changes
    steps = comparison.steps
    return {
        "tradeOff": wording.trade_off_note(comparison),
        "stepsNote": wording.steps_note(comparison),
        "worthNote": wording.WORTH_NOTE,
        "losersNote": wording.losers_note(network, comparison),
        "steps": {
            "number": [step.number for step in steps],
            "changes": [step.changes for step in steps],
            "trucks": [step.trucks for step in steps],
            "remark": [wording.remark(step) for step in steps],
            "nextDay": _bps([step.gain.next_day for step in steps]),
            "objective": _bps([step.gain.objective for step in steps]),
            "nextDaySoFar": _bps([step.running_gain.next_day for step in steps]),
            "objectiveSoFar": _bps([step.running_gain.objective for step in steps]),
        },
        "changes": {
            "leg": [change.leg for change in changes],
            "step": [change.step for change in changes],
            "nextDay": _bps([change.worth.next_day for change in changes]),
            "objective": _bps([change.worth.objective for change in changes]),
            "breaksLeftOut": [", ".join(change.breaks_if_left_out) for change in changes],
            "objectiveAlone": _bps([change.gain_alone.objective for change in changes]),
            "breaksAlone": [", ".join(change.breaks_alone) for change in changes],
        },
        "losingStations": _losers(comparison.losing_stations),
        "losingPaths": _losers(comparison.losing_paths) | {"cause": findings.harmful_changes.tolist()},
    }


def _losers(losers: Sequence[Loser]) -> dict[str, Any]:
    return {
        "index": [loser.index for loser in losers],
        "volume": _numbers([loser.volume for loser in losers], 1),
        "lost": _numbers([loser.next_day_lost for loser in losers], 2),
        "before": _numbers([loser.old_next_day for loser in losers], 5),
        "after": _numbers([loser.new_next_day for loser in losers], 5),
        "objective": _bps([loser.new_objective - loser.old_objective for loser in losers], 1),
    }


def _trucks(findings: Findings) -> dict[str, Any] | None:
    if not findings.fleet_sizes:
        return None
    own = findings.plan.sum()
    sizes = [vars(size) | {"isThisPlan": bool(size.trucks == own)} for size in findings.fleet_sizes]
    return {"sizes": sizes, "note": notes.trucks_note(findings)}


def _bottleneck(network: Network, bottleneck: Bottleneck) -> dict[str, Any]:
    moves = [move_name(network, move) for move in bottleneck.moves]
    return bottleneck._asdict() | {"gain": bottleneck.gain * BPS, "moves": moves}


def _sorter(sorter: Sorter) -> dict[str, Any]:
    return {
        "node": sorter.node,
        "rate": sorter.rate,
        "use": round(sorter.use, 3),
        "arriving": np.rint(sorter.arriving).astype(int).tolist(),
        "waiting": np.rint(sorter.waiting).astype(int).tolist(),
        "delay": sorter.delay.tolist(),
        "longestDelay": sorter.longest_delay,
        "packageHours": round(sorter.package_hours),
        "nextDay": sorter.gain and round(sorter.gain.next_day * BPS, 2),
        "objective": sorter.gain and round(sorter.gain.objective * BPS, 2),
    }


def _connections(findings: Findings) -> dict[str, Any] | None:
    if (found := findings.connections) is None:
        return None
    return {
        "method": connections.METHOD,
        "leg": found.leg.tolist(),
        "slot": found.slot.tolist(),
        "onward": found.onward_leg.tolist(),
        "ready": found.ready.tolist(),
        "slack": found.slack.tolist(),
        "missed": _numbers(found.missed, 3),
        "orders": _numbers(found.share * findings.orders.sum(), 1),
        "nextDay": _bps(found.next_day, 2),
        "objective": _bps(found.objective, 2),
    }


def _step(step: Step) -> list[Any]:
    """Return a row of the history: seconds, best objective, island, engine and the island's objective."""
    best = _objective(step.cost)
    own = _objective(step.island_cost)
    return [round(step.seconds, 3), best, int(step.island), step.engine, own]


def _nodes(network: Network) -> dict[str, Any]:
    nodes = network.nodes
    hours = np.packbits(nodes.hours, axis=2).reshape(2 * network.n_nodes, -1)
    return {
        "name": nodes.names,
        "kind": nodes.kind.tolist(),
        "cutoff": nodes.cutoff.tolist(),
        "processing": nodes.processing.tolist(),
        "transfer": network.transfer.tolist(),
        # These three have two entries a node: outbound, then inbound.
        "hours": [bits.tobytes().hex() for bits in hours],
        "perSlot": [most if most < NO_LIMIT else None for most in nodes.per_slot.ravel().tolist()],
        "perHour": [most if most < NO_LIMIT else None for most in nodes.per_hour.ravel().tolist()],
    }


def _numbers(values: ArrayLike, digits: int) -> list[float | None]:
    """Return the values rounded, with None for those that are not finite, since JSON has no such numbers."""
    rounded = np.asarray(values, float).round(digits) + 0.0  # adding 0 turns a negative zero into a plain one
    return [value if math.isfinite(value) else None for value in rounded.tolist()]


def _bps(values: ArrayLike, digits: int = 3) -> list[float | None]:
    return _numbers(np.multiply(values, BPS), digits)


def _objective(cost: float) -> float | None:
    return round(-cost, 6) if math.isfinite(cost) else None
