"""Reads a command's network, and says what was read."""

from pathlib import Path
from typing import Any

from rkodist.cli.terminal import inform, remark
from rkodist.middlemile.io import as_network
from rkodist.middlemile.io.options import pop_read_options
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.solver.config import read_config

OWN = ""  # as transit_times: the network's own, whichever file the config file names


def read_input(path: Path, config: Path | None, **flags: Any) -> tuple[Network, dict[str, Any]]:
    """The network, and the other settings. Flags that were given win over the config file."""
    settings = _config(config) if config else {}
    settings |= {name: value for name, value in flags.items() if value is not None and value is not False}
    options = pop_read_options(settings)
    return as_network(path, settings.pop("transit_times", None) or None, options), settings


def tell(network: Network) -> None:
    for line in network.account.lines():
        inform(line)
    for warning in network.warnings:
        remark(warning)


def as_json(network: Network) -> dict[str, Any]:
    return {"input": network.account.as_json(), "warnings": list(network.warnings)}


def _config(path: Path) -> dict[str, Any]:
    """One file serves every command. What only `solve` uses is checked too, so that a slip is not passed over."""
    settings = read_config(path)
    others = dict(settings)
    pop_read_options(others)
    if others := {name: others[name] for name in others.keys() - {"out", "force", "start", "transit_times"}}:
        from rkodist.middlemile.solver.options import options_from

        options_from(others)
    return settings
