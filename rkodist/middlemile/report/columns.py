"""The workbook's columns that depend on the network."""

from rkodist.middlemile.explain.wording import counted_as
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.report.sheets import Column, Style


class Columns:
    """The maker of columns whose width depends on the network's names, or whose heading on how it counts coverage."""

    def __init__(self, network: Network) -> None:
        self._name_width = min(40, max(14, *(len(name) + 2 for name in network.nodes.names)))
        self._prefix = counted_as(network).replace(" ", "_")

    def node(self, heading: str) -> Column:
        return Column(heading, width=self._name_width)

    def ends(self) -> list[Column]:
        return [self.node("origin"), self.node("destination")]

    def route(self, heading: str) -> Column:
        return Column(heading, width=min(80, 3 * self._name_width))

    def figure(self, heading: str, style: Style) -> Column:
        """Return the column of a figure, whose heading says if it is an expected or a promised one."""
        return Column(self._prefix + heading, style)
