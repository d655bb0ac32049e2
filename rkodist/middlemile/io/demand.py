"""The tables of inventory, demand and the order profile."""

import numpy as np

from rkodist.middlemile.io.names import UNKNOWN, NodeIndex, canonical
from rkodist.middlemile.io.nodes import check_kind
from rkodist.middlemile.io.numerals import amounts
from rkodist.middlemile.io.problems import BadCell, quoted
from rkodist.middlemile.io.schema import nearest
from rkodist.middlemile.io.table import Table, merged
from rkodist.middlemile.io.times import DAY_MINUTES, minutes
from rkodist.middlemile.model.clock import DAY, SLOT_MINUTES
from rkodist.middlemile.model.network import STATION, WAREHOUSE, Demand, Nodes


def read_demand(inventory: Table, demand: Table, nodes: Nodes, index: NodeIndex) -> Demand | None:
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

    demand.report(
        product >= len(in_stock),
        "product",
        lambda row: _unstocked(demand.text("product", row), in_stock),
        alike=product,
        warn=True,
    )
    stock, _ = merged(_repeats(inventory, "warehouse", warehouse, stocked, "It counts once"), stocked)
    wanted, orders = merged(_repeats(demand, "station", station, product, "The orders are added up"), orders)
    return Demand(tuple(products), warehouse[stock], stocked[stock], station[wanted], product[wanted], orders)


def _unstocked(product: str, in_stock: list[str]) -> str:
    similar = nearest(product, in_stock[:10_000], 0.8)
    hint = f", or write {quoted(similar)} if that is meant" if similar else ""
    return (
        f"no warehouse stocks {quoted(product)}, so its orders are never covered. Add it to inventory{hint}."
    )


def _repeats(table: Table, name: str, node: np.ndarray, product: np.ndarray, effect: str) -> np.ndarray:
    return table.repeats(
        node * (product.max(initial=0) + 1) + product,
        "product",
        lambda row: f"{quoted(table.text('product', row))} at {quoted(table.text(name, row))}",
        f"{effect}; delete one row if it is a copy.",
        warn=True,
    )


def read_order_profile(table: Table) -> np.ndarray:
    """The share of a day's orders placed before each of the 97 slot edges."""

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
    placed = np.append(0, np.cumsum(shares[order]))
    edges = np.arange(DAY + 1) * SLOT_MINUTES
    return np.interp(edges, np.append(starts[order], DAY_MINUTES), placed / placed[-1])
