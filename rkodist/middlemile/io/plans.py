"""The table of a plan."""

import os
from pathlib import Path

from rkodist.middlemile.io.legs import named_legs
from rkodist.middlemile.io.names import UNKNOWN, NodeIndex
from rkodist.middlemile.io.problems import BadCell, Problems, quoted
from rkodist.middlemile.io.schema import PINNED_PLAN, PLAN, Schema, key
from rkodist.middlemile.io.sources import file_table
from rkodist.middlemile.io.times import minutes
from rkodist.middlemile.model.clock import DAY, SLOT_MINUTES, clock_time
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan, empty_plan

# What Excel saves for TRUE and FALSE in its larger European languages.
_TRUE = {"true", "wahr", "waar", "vrai", "vero", "verdadero"}
_FALSE = {"false", "falsch", "onwaar", "faux", "falso"}
_YES = {"1", "x", "y", "yes", "ja", "oui", "si", "pinned", *_TRUE}
_NO = {"0", "n", "no", "nein", "nee", "non", *_FALSE}
_SYMBOLS = {"\u2713": True, "\u2714": True, "1.0": True, "0.0": False, "-": False}


def read_plan(path: str | os.PathLike, network: Network) -> Plan:
    """Read the trucks of a plan, those that break a rule included.

    Parameters
    ----------
    path
        A CSV, TSV or Parquet file or a workbook, with the columns origin, destination and departure.
    network
        The network whose legs the plan names.

    Raises
    ------
    InputError
        Lists the problems of the table, each with its place and remedy.
    """
    return _read(path, network, PLAN)


def read_pinned(path: str | os.PathLike, network: Network) -> Plan:
    """Read only the trucks that a plan marks as ``pinned``. Without that column there are none."""
    return _read(path, network, PINNED_PLAN)


def _read(path: str | os.PathLike, network: Network, schema: Schema) -> Plan:
    problems = Problems()
    table = file_table(Path(path), Path(path).name or str(path), schema, set(network.nodes.names), problems)
    leg = named_legs(table, network.legs, NodeIndex(network.nodes.names), guarded=not table.is_typed)
    slot = table.parse("departure", lambda text: _slot(text, table.is_typed), UNKNOWN, empty_ok=True)
    wanted = slot != UNKNOWN
    if schema is PINNED_PLAN:
        pinned = table.parse("pinned", _is_pinned, False)
        table.report(
            pinned & ~table.given("departure") & table.complete,
            "pinned",
            lambda _: "the row has no truck to pin. Give its departure, or clear the pin.",
        )
        wanted &= pinned
    problems.raise_errors(f"the plan {path}")
    plan = empty_plan(network)
    plan[leg[wanted], slot[wanted]] = True
    return plan


def _slot(text: str, typed: bool) -> int:
    slot, rest = divmod(minutes(text, typed), SLOT_MINUTES)
    if rest:
        raise BadCell(
            f"{quoted(text)} is not on a quarter hour. Write {clock_time(slot)} or {clock_time(slot + 1)}."
        )
    return slot % DAY


def _is_pinned(text: str) -> bool:
    if text in _SYMBOLS:
        return _SYMBOLS[text]
    if key(text) not in _YES | _NO:
        raise BadCell(f"{quoted(text)} is neither yes nor no. Write one of those, or leave the cell empty.")
    return key(text) in _YES
