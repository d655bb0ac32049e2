"""The tables of inventory, demand and the order profile."""

import re

import numpy as np

from rkodist.middlemile.io.problems import BadCell, quoted
from rkodist.middlemile.io.schema import nearest, words
from rkodist.middlemile.io.table import Table, merged
from rkodist.middlemile.io.tables.names import UNKNOWN, NodeIndex, canonical
from rkodist.middlemile.io.tables.near_misses import difference, lookalikes, warn_of_lookalikes
from rkodist.middlemile.io.tables.nodes import check_kind
from rkodist.middlemile.io.tables.plausibility import warn_of_shares
from rkodist.middlemile.io.values.numerals import amounts
from rkodist.middlemile.io.values.times import DAY_MINUTES, minutes
from rkodist.middlemile.model.clock import DAY, SLOT_MINUTES
from rkodist.middlemile.model.network import STATION, WAREHOUSE, Demand, Nodes

_TOTAL = re.compile(
    r"\b((sub|grand)?tota(a?l|ls|le|ux)|sum|summa|suma|somme|(zwischen|gesamt)?(summe|ergebnis)|gesamt|razem|toplam)\b"
    r"|^all( products| items)?$|合計|小計|合计|小计|总计|итого"
)


def read_demand(inventory: Table, demand: Table, nodes: Nodes, index: NodeIndex) -> Demand | None:
    """Return the stock and the orders, with repeated rows merged, or None if the demand table has no rows."""
    products: dict[str, int] = {}

    def number(product: str) -> int:
        return products.setdefault(canonical(product), len(products))

    warehouse = index.column(inventory, "warehouse")
    check_kind(inventory, "warehouse", warehouse, nodes, WAREHOUSE)
    stocked = inventory.parse("product", number, UNKNOWN)
    in_stock = list(products)

    station = index.column(demand, "station")
    check_kind(demand, "station", station, nodes, STATION)
    product = demand.parse("product", number, UNKNOWN)
    orders = amounts(demand, "orders")
    if not len(demand):
        return None

    is_unstocked = product >= len(in_stock)
    _report_totals(demand, product, is_unstocked, _is_sum_of_others(station, orders))
    similar = lookalikes(products)
    warn_of_lookalikes(inventory, "product", similar, "product")
    warn_of_lookalikes(demand, "product", {}, "product")
    demand.report(
        is_unstocked,
        "product",
        lambda row: _unstocked(demand.text("product", row), in_stock, similar),
        alike=product,
        warn=True,
    )
    stock, _ = merged(_repeats(inventory, "warehouse", warehouse, stocked, "It counts once"), stocked)
    wanted, orders = merged(_repeats(demand, "station", station, product, "The orders are added up"), orders)
    return Demand(tuple(products), warehouse[stock], stocked[stock], station[wanted], product[wanted], orders)


def _report_totals(demand: Table, product: np.ndarray, is_unstocked: np.ndarray, is_sum: np.ndarray) -> None:
    """Report the rows of demand that are totals of other rows.

    One whose name a warehouse stocks may well be a product, so it gets only a warning.
    """
    is_total = demand.where("product", lambda text: _TOTAL.search(words(text)))
    is_total = is_total & (is_sum | _is_label(demand, is_unstocked))
    demand.report(
        is_total & is_unstocked,
        "product",
        lambda row: (
            f"{quoted(demand.text('product', row))} is a total, so its orders would count twice. Delete the row."
        ),
        alike=product,
    )
    demand.report(
        is_total & ~is_unstocked,
        "product",
        lambda row: (
            f"{quoted(demand.text('product', row))} has as many orders as the other rows together. It is stocked, "
            "so it counts as a product. Delete the row if it is a total."
        ),
        alike=product,
        warn=True,
    )


def _is_sum_of_others(station: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """Return a mask of the rows with as many orders as the rest of their station, or of the table."""
    own = np.bincount(station + 1, orders)[station + 1]
    return (orders > 0) & (np.isclose(2 * orders, own) | np.isclose(2 * orders, orders.sum()))


def _is_label(demand: Table, is_unstocked: np.ndarray) -> np.ndarray:
    """Return a mask of the unstocked rows whose product is just a word for "total".

    A real product may have the word in its name, as Total Care has, but is not called just that.
    """
    return is_unstocked & demand.where(
        "product",
        lambda text: _TOTAL.fullmatch(words(text).replace("sub ", "sub").replace("grand ", "grand")),
    )


def _unstocked(product: str, in_stock: list[str], similar: dict[str, str]) -> str:
    """Return the warning about a product that no warehouse stocks."""
    fault = f"no warehouse stocks {quoted(product)}, so its orders are never covered."
    if product in similar:
        return f"{fault} It {difference(product, similar[product])}. If they are one, spell them alike."
    near = nearest(product, in_stock[:10_000], 0.8)
    return f"{fault} Add it to inventory{f', or write {quoted(near)} if that is meant' if near else ''}."


def _repeats(table: Table, name: str, node: np.ndarray, product: np.ndarray, effect: str) -> np.ndarray:
    return table.repeats(
        node * (product.max(initial=0) + 1) + product,
        "product",
        lambda row: f"{quoted(table.text('product', row))} at {quoted(table.text(name, row))}",
        f"{effect}; delete one row if it is a copy.",
        warn=True,
    )


def read_order_profile(table: Table) -> np.ndarray:
    """Return the share of a day's orders placed before each of the 97 slot edges."""

    def start(text: str) -> int:
        minute = minutes(text, typed=table.is_typed)
        if minute == DAY_MINUTES:
            raise BadCell(
                f"{quoted(text)} leaves its share no time. A row gives a period's start: write 00:00."
            )
        return minute

    starts = table.parse("time", start, UNKNOWN)
    shares = amounts(table, "share")
    table.repeats(starts, "time", lambda row: quoted(table.text("time", row)), "Keep one row.")
    if not shares.any():
        return np.arange(DAY + 1) / DAY
    order = np.argsort(starts)
    warn_of_shares(table, shares[order], np.zeros(len(order), int))
    placed = np.append(0, np.cumsum(shares[order]))
    edges = np.arange(DAY + 1) * SLOT_MINUTES
    return np.interp(edges, np.append(starts[order], DAY_MINUTES), placed / placed[-1])
