"""Reads a command's network, and says what was read."""

from pathlib import Path
from typing import Any

from rkodist.cli.terminal import inform, remark
from rkodist.middlemile.io import as_network
from rkodist.middlemile.io.options import pop_read_options
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.solver.config import read_config

OWN = ""  # pass as transit_times to use the network's own table, even if the config file names another


def read_input(path: Path, config: Path | None, **flags: Any) -> tuple[Network, dict[str, Any]]:
    """Return the network, and the settings that do not concern reading it. Flags win over the config file."""
    settings = _config(config) if config else {}
    settings |= {name: value for name, value in flags.items() if value is not None and value is not False}
    options = pop_read_options(settings)
    return as_network(path, settings.pop("transit_times", None) or None, options), settings


def tell(network: Network) -> None:
    """Print to standard error what was read for a network, and its warnings."""
    for line in network.account.lines():
        inform(line)
    for warning in network.warnings:
        remark(warning)


def as_json(network: Network) -> dict[str, Any]:
    """Return what was read for a network, and its warnings, for JSON output."""
    return {"input": network.account.as_json(), "warnings": list(network.warnings)}


def _config(path: Path) -> dict[str, Any]:
    """Return the settings in a config file.

    One file serves every command. The settings that only `solve` uses are validated too, so that no mistake goes
    unnoticed.
    """
    settings = read_config(path)
    others = dict(settings)
    pop_read_options(others)
    if others := {name: others[name] for name in others.keys() - {"out", "force", "start", "transit_times"}}:
        from rkodist.middlemile.solver.options import options_from

        options_from(others)
    return settings
