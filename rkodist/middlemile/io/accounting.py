"""Reads a further table for a network, such as a plan, and adds it to the network's record of what was read."""

from dataclasses import replace
from pathlib import Path

from rkodist.middlemile.io.files import Reader
from rkodist.middlemile.io.formats.decoding import Decoder
from rkodist.middlemile.io.schema import Schema
from rkodist.middlemile.io.table import Table
from rkodist.middlemile.model.network import Network


def table_for(network: Network, path: Path, schema: Schema) -> Table:
    """Read a table with the network's read options. The node names help to identify the file's code page."""
    options = network.account.options
    return Reader(options, Decoder(options.encoding, network.nodes.names)).file_table(path, schema)


def with_table(network: Network, table: Table, path: Path) -> Network:
    """Return the network with a table added to its account, and the table's warnings added to its own.

    A file or sheet that was listed as unread is taken off that list, and the warning about it is dropped.
    """
    source = table.source()
    account = network.account
    warnings = network.warnings
    home = Path(network.source).resolve()
    if path.resolve() == home:
        source = replace(source, unread_sheets=[])  # the network's account already lists them
    if home in (path.resolve(), path.resolve().parent):
        read = {source.place, path.name} & set(account.unread)
        account = replace(account, unread=tuple(place for place in account.unread if place not in read))
        warnings = tuple(
            text for text in warnings if not any(text.startswith(f"{place}: ") for place in read)
        )
    return replace(
        network,
        account=replace(account, sources=(*account.sources, source)),
        warnings=tuple(dict.fromkeys([*warnings, *table.problems.warning_lines()])),
    )


def without_table(network: Network, schema: Schema) -> Network:
    """Return the network with a table listed as unread in its account, and without that table's warnings.

    The warnings are recognized by the place that each begins with.
    """
    account = network.account
    places = [source.place for source in account.sources if source.table == schema.name]
    starts = tuple(place + mark for place in places for mark in (", ", ": "))
    sources = tuple(source for source in account.sources if source.table != schema.name)
    return replace(
        network,
        account=replace(account, sources=sources, unread=(*account.unread, *places)),
        warnings=tuple(text for text in network.warnings if not text.startswith(starts)),
    )
