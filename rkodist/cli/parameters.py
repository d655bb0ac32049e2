"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

NetworkPath = Annotated[Path, typer.Argument(help="A folder of tables, or a workbook.", metavar="NETWORK")]
RunPath = Annotated[Path, typer.Argument(help="The folder that solve wrote.", metavar="RUN")]
Time = Annotated[str | None, typer.Option("--time", help="Wall time, such as 60s (default), 10m or 8h.")]
Epochs = Annotated[int | None, typer.Option(help="A fixed amount of work, which makes the run repeatable.")]
Target = Annotated[float | None, typer.Option(help="Stop at this objective.")]
Stall = Annotated[
    str | None, typer.Option("--stall", help="Stop after this long without a gain, such as 30m.")
]
Seed = Annotated[int | None, typer.Option(help="Of the random numbers (default 1).")]
Workers = Annotated[
    int | None,
    typer.Option(help="Default: every core, or one for a run of a few seconds. One worker needs no Ray."),
]
Islands = Annotated[
    int | None, typer.Option(help="Default: the run's own, or enough to keep every worker busy.")
]
Engines = Annotated[
    str | None, typer.Option(help="From sa,brkga,pso (default), ils, relink and cma. A run keeps its own.")
]
Address = Annotated[str | None, typer.Option(help="Join the Ray cluster at this host:port, or auto.")]
Weights = Annotated[str | None, typer.Option(help="Of coverage by day 0 to 3 (default 1,1,1,1).")]
MaxWaves = Annotated[int | None, typer.Option(help="The most trucks a day on any leg.")]
TransitTimesFile = Annotated[
    Path | None,
    typer.Option(
        "--transit-times",
        help="How long trips really take. Replaces the network's own table.",
        metavar="FILE",
    ),
]
ServiceLevel = Annotated[
    str | None,
    typer.Option(help="Count only the promises that hold with this chance, such as 0.9.", metavar="LEVEL"),
]
Config = Annotated[Path | None, typer.Option(help="A TOML file of settings. Options here win.")]
Encoding = Annotated[
    str | None, typer.Option(help="The code page of files that are not Unicode, such as cp1254.")
]
RoundDepartures = Annotated[
    bool, typer.Option("--round-departures", help="Round a given plan to the nearest quarter hours.")
]
MaxQueries = Annotated[int | None, typer.Option(help="The most queries to the black box in the whole run.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]
