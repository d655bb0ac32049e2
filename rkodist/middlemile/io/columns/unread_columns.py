"""Warns of unread columns that look as if they change a table's meaning, and says what was assumed instead."""

import re
from collections.abc import Callable
from typing import NamedTuple

from rkodist.middlemile.io.columns.headings import Headings, known_headings
from rkodist.middlemile.io.problems import quoted
from rkodist.middlemile.io.schema import PINNED_PLAN, key, nearest, resembles, words
from rkodist.middlemile.io.table import Table

_DOCKS = ("inbound_per_slot", "outbound_per_slot", "inbound_per_hour", "outbound_per_hour")
# What is assumed when an optional column is absent.
_IF_ABSENT = {
    "utc_offset": "all nodes are taken to be on one clock",
    "processing_minutes": "processing takes 0 minutes",
    "spacing_minutes": "trucks need no gap between them",
    "inbound_hours": "trucks may arrive at any time",
    "outbound_hours": "trucks may leave at any time",
    "sort_shift": "stations sort at any time",
    "sort_rate": "a station's shift sorts just the day's volume, and a sort center has no queue",
    "vehicle_capacity": "a truck is one vehicle, whatever it carries",
    "vehicle_cost": "a vehicle costs its hours on the road",
    "waves": "a leg has at most one truck a day",
    "share": "every row is equally likely",
    "pinned": "no truck is pinned, and solve may move any",
    **dict.fromkeys(_DOCKS, "it sets no limit on the docks"),
}
# If one of these columns is read, another heading that contains its name probably holds a competing value.
_VALUES = (*_IF_ABSENT, "cutoff", "transit_minutes", "volume", "orders", "minutes", "departure")
_BOOKKEEPING = re.compile(r"\b(notes?|comments?|remarks?|updated|modified|changed|created|edited|source)\b")
_NO = re.compile(r"-.*|0+([.,]0*)?|n|no|false|none|out.*")
_YES = {
    "1",
    "y",
    "yes",
    "true",
    "x",
    "active",
    "ok",
    "open",
    "live",
    "done",
    "completed",
    "arrived",
    "delivered",
}
_EVERY_DAY = {"daily", "everyday", "all", "monsun", "mosu", "moso", "17", "1234567", "7"}


def _vary(texts: list[str]) -> bool:
    return len(texts) > 1


class _Rule(NamedTuple):
    """A kind of heading that deserves a warning when its column is not read."""

    tables: str
    words: str  # a pattern for whole words of the heading
    assumed: str = ""  # what is assumed instead. If `column` is absent, its entry in _IF_ABSENT is used
    column: str | None = None  # the column that the heading may be meant as
    matters: Callable[[list[str]], bool] = bool  # whether the column's distinct values call for a warning


_ALL = "nodes legs paths inventory demand order_profile transit_times plan"
_RULES = (
    _Rule(
        "nodes",
        "time ?zone|tz|utc|gmt|offset",
        "only utc_offset sets a node's clock",
        "utc_offset",
        _vary,
    ),
    _Rule(
        "plan trips order_profile", "time ?zone|tz|utc|gmt|offset", "every time is taken as local to its node"
    ),
    _Rule(
        "nodes",
        "dwell|handling|turnaround|process(ing)?|(un)?load(ing)?|(service|sort|sorting|lead) (time|min.*)|cross ?dock",
        "a package spends only processing_minutes in a node",
        "processing_minutes",
    ),
    _Rule("nodes", "headway|gap|interval", "only spacing_minutes keeps trucks apart", "spacing_minutes"),
    _Rule("nodes", "throughput|pph|rate", "only sort_rate limits sorting", "sort_rate"),
    _Rule("nodes", "deadline|cut ?off|cpt|latest", "only the column cutoff sets a deadline"),
    _Rule("nodes", "docks?|doors?|gates|bays?|capacity|limit|max|per (slot|hour)", _IF_ABSENT[_DOCKS[0]]),
    _Rule(
        "nodes", "hours|open(s|ing)?|clos(es?|ing|ures?)|window|shifts?|curfew|breaks?", "it closes no hours"
    ),
    _Rule("legs", "trucks|frequency|departures|trips|runs", "only waves caps the trucks", "waves"),
    _Rule(
        "legs", "earliest|latest|window|curfew|depart(ure)?", "a truck may leave whenever both nodes are open"
    ),
    _Rule(
        "legs",
        "buffer|delay|breaks?|rest|(un)?loading|extra|slack|wait(ing)?|transit|minutes|mins?",
        "a trip takes just its transit_minutes",
    ),
    _Rule("legs", "return|both ways|two way|direction|bidirectional|round ?trip", "a leg runs one way only"),
    _Rule("legs", "capacity|payload", "only vehicle_capacity limits a load", "vehicle_capacity"),
    _Rule("legs", "costs?|price|tariff", "only vehicle_cost prices a trip", "vehicle_cost"),
    _Rule("legs paths plan", "capacity|max|limit", "it limits nothing"),
    _Rule(
        "plan",
        "(un)?lock(ed)?|fix(ed)?|frozen|freeze|hold|keep|pin(ned)?|move|movable|flexible|mandatory|must",
        "only the column pinned holds a truck",
        "pinned",
    ),
    _Rule("nodes plan order_profile trips", "am pm|meridiem", "times are read on the 24-hour clock"),
    _Rule("plan", "earliest|latest|window", "a truck may move to any time at which both nodes are open"),
    _Rule("plan", "dep|departs?|departures|etd", "its times are no trucks"),
    _Rule(
        "plan", "trucks|vehicles|count|quantity|qty", "a row is one truck", None, lambda texts: texts != ["1"]
    ),
    _Rule(
        "inventory",
        "quantity|qty|stock(ed)?|on hand|available|units",
        "every row counts as in stock, even one with none",
        None,
        lambda texts: any(_NO.fullmatch(text.lower()) for text in texts),
    ),
    _Rule(
        "paths demand",
        "priority|weight(ing)?|factor|share|split|promise|sla",
        "every package counts the same",
    ),
    _Rule("paths", "product|sku", "a path carries every product that its warehouse stocks"),
    _Rule(
        "order_profile",
        "station|node|warehouse|product|region|end|until",
        "one profile holds for all orders, and a row lasts until the next",
    ),
    _Rule("transit_times", "percentile|quantile|cumulative|p \\d+", "each row is read as one possible time"),
    _Rule(
        "transit_times",
        "count|freq(uency)?|prob(ability)?|chance|weight|trips|percent(age)?|pct|n",
        "only share weighs the rows",
        "share",
    ),
    _Rule("trips", "count|frequency|weight|trips", "a row is one trip"),
    _Rule("transit_times trips", "delay|late(ness)?", "nothing is added to a trip's time"),
    _Rule("trips", "actual", "the columns that are read are taken as the actual times"),
    _Rule(
        _ALL,
        "(week ?)?days?|dow|week(ly|ends?)?|frequency|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
        "|season|month|calendar|holidays?|valid|effective|wochentage?|verkehrstage|jours?",
        "every row is taken to hold on every day",
        None,
        lambda texts: not set(map(key, texts)) <= _EVERY_DAY,
    ),
    _Rule("paths inventory demand order_profile plan", "date", "all rows are taken as one day", None, _vary),
    _Rule(
        _ALL + " trips",
        "(in)?active|status|(en|dis)abled|cancell?ed|closed|deleted|(in|ex)cluded?|in use|obsolete",
        "every row counts, whatever it says there",
        None,
        lambda texts: not set(map(key, texts)) <= _YES,
    ),
    _Rule(_ALL, "scenario|version|variant|option", "all rows are read together", None, _vary),
    _Rule(_ALL + " trips", "unit|uom", "numbers keep the unit of their own heading"),
)


def derived_columns(table: Table) -> set[str]:
    """Return the keys of the headings whose cells follow from a plan's departures, as in a plan that a run wrote."""
    if table.schema.name != "plan":
        return set()
    written = {"arrival", "arrivalday", "packages", "vehicles"}
    # In a planner's own table, packages and vehicles may mean something else.
    return written if written <= set(map(key, table.others)) else {"arrival", "arrivalday"}


def is_worth_a_look(heading: str, headings: Headings) -> bool:
    """Return whether an unread column's cells have to be kept, to decide on a warning.

    A plan keeps all of them, since they are copied to the plan that a run writes.
    """
    schema = headings.schema
    return (
        schema.name == "plan"
        or not key(heading)
        or bool(_rule(heading, schema.name) or headings.match(heading))
        or any(resembles(heading, column) for column in schema.columns)
    )


def warn_of_unread(table: Table, headings: Headings) -> None:
    """Warn of each unread column of a table that may have been meant to count."""
    absent = [column for column in table.schema.columns if column not in table.columns]
    derived = derived_columns(table)
    for heading, column in table.others.items():
        name = headings.name(heading)
        texts = column.texts[1:]
        is_ours = key(name) in derived or (
            table.schema.name == "plan" and key(name) in known_headings(PINNED_PLAN)
        )
        if is_ours or not texts or headings.is_ignored(heading) or _BOOKKEEPING.search(words(heading)):
            continue
        if doubt := _doubt(table, name, texts, absent, headings):
            table.problems.warnings.append(f"{table.place}, column {quoted(heading)}: ignored{doubt}")


def _doubt(table: Table, heading: str, texts: list[str], absent: list[str], headings: Headings) -> str | None:
    """Return the end of the warning about an ignored column, or None if it needs no warning."""
    silence = "To accept that, list it under ignore in a config file."
    meant = None
    assumed = ""
    if (found := headings.match(heading)) and found.column in absent:
        return (
            f", as it has no unit, so {_IF_ABSENT.get(found.column, 'it is not used')}. "
            f"Add the unit to the heading, as in {quoted(heading + ' (hours)')}."
        )
    if rule := _rule(heading, table.schema.name):
        if not rule.matters(texts):
            return None
        meant = rule.column
        assumed = rule.assumed
    rivals = [name for name in _VALUES if name in table.columns and key(name) in key(heading)]
    if meant is None and not rivals:
        meant = nearest(heading, [column for column in absent if resembles(heading, column)], 0)
    if meant and meant not in table.columns:
        assumed = _IF_ABSENT.get(meant, assumed)
        values = " and offsets such as 1 or -5" if meant == "utc_offset" else ""
        return (
            f"{', so ' + assumed if assumed else ''}. If it is the column {meant}, give it that name{values}, "
            "or map it under [columns] in a config file."
        )
    if found and found.column in _VALUES:
        rivals.append(found.column)
    # A log has many planned times beside the actual ones.
    if rivals and not assumed and table.schema.name != "trips":
        assumed = f"only {quoted(table.headings[rivals[0]])} counts"
    return f", so {assumed}. {silence}" if assumed else None


def _rule(heading: str, table: str) -> _Rule | None:
    spelled = re.sub(r"\b(per|a) day\b", "", words(heading))
    rules = (rule for rule in _RULES if table in rule.tables.split())
    return next((rule for rule in rules if re.search(rf"\b({rule.words})\b", spelled)), None)
