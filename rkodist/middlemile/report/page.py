"""report.html: the styles, the script and the data in one file."""

import base64
import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath
from string import Template
from typing import Any

import numpy as np

from rkodist.middlemile.explain import connections
from rkodist.middlemile.explain.bottlenecks import METHOD, Bottleneck
from rkodist.middlemile.explain.wording import move_name
from rkodist.middlemile.model.coverage import BPS
from rkodist.middlemile.model.network import NO_LIMIT, Network
from rkodist.middlemile.report.findings import Findings, caveats, clock_note, departures, fragility_note
from rkodist.storage.files import json_text
from rkodist.storage.history import Step

ASSETS = Path(__file__).parent / "assets"
SCRIPTS = "base", "overview", "stations", "progress", "docks", "timetable", "connections"


def page(findings: Findings, summary: Mapping[str, Any], history: Sequence[Step]) -> str:
    script = "".join((ASSETS / f"{name}.js").read_text("utf-8") for name in SCRIPTS)
    data = json.dumps(_data(findings, summary, history), separators=(",", ":"), allow_nan=False)
    return Template((ASSETS / "page.html").read_text("utf-8")).substitute(
        style=(ASSETS / "page.css").read_text("utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=data.replace("<", "\\u003c"),  # so that no name can close the script element
    )


def _data(findings: Findings, summary: Mapping[str, Any], history: Sequence[Step]) -> dict[str, Any]:
    network, before = findings.network, findings.next_day_at_start
    return {
        "title": PurePath(network.source).name,
        "summary": json.loads(json_text(summary)),
        "caveats": caveats(network, summary),
        "fragility": fragility_note(summary),
        "clocks": clock_note(network),
        "warnings": network.warnings,
        "paths": network.n_paths,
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
        "stations": {
            "node": findings.stations.tolist(),
            "orders": _numbers(findings.orders, 1),
            "nextDay": _numbers(findings.next_day, 4),
            "start": None if before is None else _numbers(before, 4),
        },
        "bottlenecks": [_bottleneck(network, each) for each in findings.bottlenecks],
        "method": METHOD,
        "connections": _connections(findings),
        "history": [_step(step) for step in history],
    }


def _bottleneck(network: Network, bottleneck: Bottleneck) -> dict[str, Any]:
    moves = [move_name(network, move) for move in bottleneck.moves]
    return bottleneck._asdict() | {"gain": bottleneck.gain * BPS, "moves": moves}


def _connections(findings: Findings) -> dict[str, Any] | None:
    if (found := findings.connections) is None:
        return None
    return {
        "method": connections.METHOD,
        "leg": found.leg.tolist(),
        "slot": found.slot.tolist(),
        "onward": found.onward_leg.tolist(),
        "slack": found.slack.tolist(),
        "missed": _numbers(found.missed, 3),
        "orders": _numbers(found.share * findings.orders.sum(), 1),
        "nextDay": _numbers(found.next_day * BPS, 2),
        "objective": _numbers(found.objective * BPS, 2),
    }


def _step(step: Step) -> list[Any]:
    best, own = _objective(step.cost), _objective(step.island_cost)
    return [round(step.seconds, 3), best, int(step.island), step.engine, own]


def _nodes(network: Network) -> dict[str, Any]:
    nodes = network.nodes
    hours = np.packbits(nodes.hours, axis=2).reshape(2 * network.n_nodes, -1)
    return {
        "name": nodes.names,
        "kind": nodes.kind.tolist(),
        "latitude": _numbers(nodes.latitude, 4),
        "longitude": _numbers(nodes.longitude, 4),
        "cutoff": nodes.cutoff.tolist(),
        "processing": nodes.processing.tolist(),
        # These three have two entries a node: outbound, then inbound.
        "hours": [bits.tobytes().hex() for bits in hours],
        "perSlot": [most if most < NO_LIMIT else None for most in nodes.per_slot.ravel().tolist()],
        "perHour": [most if most < NO_LIMIT else None for most in nodes.per_hour.ravel().tolist()],
    }


def _numbers(values: np.ndarray, digits: int) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.round(digits).tolist()]


def _objective(cost: float) -> float | None:
    return round(-cost, 6) if math.isfinite(cost) else None
