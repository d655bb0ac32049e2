"""The workbook's columns that depend on the network."""

from rkodist.middlemile.model.network import Network
from rkodist.middlemile.report.sheets import Column, Style


class Columns:
    def __init__(self, network: Network) -> None:
        self._name_width = min(40, max(14, *(len(name) + 2 for name in network.nodes.names)))
        self._prefix = "" if network.transit_times is None else "expected_"

    def node(self, heading: str) -> Column:
        return Column(heading, width=self._name_width)

    def ends(self) -> list[Column]:
        return [self.node("origin"), self.node("destination")]

    def route(self, heading: str) -> Column:
        return Column(heading, width=min(80, 3 * self._name_width))

    def figure(self, heading: str, style: Style) -> Column:
        """A figure that is an expected value when transit times vary, and then says so."""
        return Column(self._prefix + heading, style)
