"""Reads a further table for a network, and enters it in the network's account and warnings."""

from dataclasses import replace
from pathlib import Path

from rkodist.middlemile.io.files import Reader
from rkodist.middlemile.io.formats.decoding import Decoder
from rkodist.middlemile.io.schema import Schema
from rkodist.middlemile.io.table import Table
from rkodist.middlemile.model.network import Network


def table_for(network: Network, path: Path, schema: Schema) -> Table:
    """It is read with the network's options, and the network's names settle its code page."""
    options = network.account.options
    return Reader(options, Decoder(options.encoding, network.nodes.names)).file_table(path, schema)


def with_table(network: Network, table: Table, path: Path) -> Network:
    source = table.source()
    account = network.account
    warnings = network.warnings
    home = Path(network.source).resolve()
    if path.resolve() == home:
        source = replace(source, unread_sheets=[])  # the network's own account has them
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
    """A table that is replaced takes its warnings with it. Each warning begins with its place."""
    account = network.account
    places = [source.place for source in account.sources if source.table == schema.name]
    starts = tuple(place + mark for place in places for mark in (", ", ": "))
    sources = tuple(source for source in account.sources if source.table != schema.name)
    return replace(
        network,
        account=replace(account, sources=sources, unread=(*account.unread, *places)),
        warnings=tuple(text for text in network.warnings if not text.startswith(starts)),
    )
