"""The commands in the README and the manual. Each page runs in a folder of its own, from top to bottom."""

import csv
import re
import shlex
import subprocess

import pytest
import typer
import xlsxwriter
from typer.testing import CliRunner

from rkodist.cli.commands import app
from rkodist.middlemile.generate import generate
from rkodist.middlemile.io.options import checked_options, pop_read_options
from rkodist.middlemile.solver.config import read_config
from rkodist.middlemile.solver.options import options_from
from rkodist.program.space_file import read_space
from support import ROOT, SHARED, needs_shared, write_network

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands

# The later of two equal options wins.
CUTS = {
    "solve": "--epochs 1 --workers 1 --method rko",
    "resume": "--epochs 1 --workers 1",
    "compare": "--time 0.5",
}
NEEDS_MORE_THAN_A_CLONE = re.compile(r"--address|\.\./shared|[A-Z]{3,}$")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def calls_in(script):
    """The arguments of each call, also where sbatch, kubectl or make passes them on."""
    found = re.findall(r"(?:^|[ /])rkodist(?:\.sbatch)? (.*)", script.replace("\\\n", " "), re.MULTILINE)
    return [shlex.split(arguments, comments=True) for arguments in found]


def steps(script):
    """The arguments of each call, and as text each line that copies or edits a table."""
    lines = script.replace("\\\n", " ").splitlines()
    return [step for line in lines for step in ([line] if line.startswith("cp -r ") else calls_in(line))]


def run_steps(found):
    """Returns the output of each call that was run."""
    outputs = []
    for step in found:
        if isinstance(step, str):
            subprocess.run(step, shell=True, check=True)
            continue
        name, *arguments = step
        COMMANDS[name].make_context(name, list(arguments))
        if any(map(NEEDS_MORE_THAN_A_CLONE.match, arguments)):
            continue
        cuts = CUTS.get(name, "") + (" --max-queries 2000" if "--evaluator" in arguments else "")
        done = CliRunner().invoke(app, [name, *arguments, *cuts.split()], catch_exceptions=False)
        assert done.exit_code == 0, done.output
        outputs.append(" ".join(done.output.split()))
    return outputs


def shell_calls(page):
    script = "".join(blocks(page, "sh"))
    if "make demo" in script:
        script += re.search(r"^demo:.*\n(.*)", (ROOT / "Makefile").read_text(), re.MULTILINE)[1]
    return steps(script)


def mentions(page):
    spans = re.findall(r"`(rkodist [^`]*)`", page.read_text("utf-8"))
    return [shlex.split(span)[1:] for span in spans]


def having(find):
    return pytest.mark.parametrize("page", list(filter(find, PAGES)), ids=lambda page: page.name)


@pytest.fixture
def planners_folder(tmp_path, monkeypatch):
    """What the pages assume: the examples, and a planner's own workbook and plan."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    generate(tmp_path / "tables", 10, 1)
    (tmp_path / "tables" / "current_plan.csv").rename("today.csv")
    with xlsxwriter.Workbook("my-network.xlsx") as book:
        for table in (tmp_path / "tables").glob("*.csv"):
            sheet = book.add_worksheet(table.stem)
            for number, row in enumerate(csv.reader(table.read_text("utf-8").splitlines())):
                sheet.write_row(number, 0, row)


@having(shell_calls)
def test_the_commands_run(page, planners_folder):
    run_steps(shell_calls(page))


@needs_shared
def test_the_page_on_what_if_works_on_real_lanes(planners_folder, tmp_path):
    """The lane joins the ends of the busiest path with several legs, and the hub is that path's first."""
    india = SHARED / "networks/india"
    paths = [
        (row["route"].split(">"), row["volume"])
        for row in csv.DictReader((india / "paths.csv").read_text().splitlines())
    ]
    ends = "\n".join(f"{stops[0]},{stops[-1]},{volume}" for stops, volume in paths)
    tables = {name: (india / f"{name}.csv").read_text() for name in ("nodes", "legs")}
    write_network(tmp_path / "today", **tables, paths=f"origin,destination,volume\n{ends}")
    stops, _ = max((path for path in paths if len(path[0]) > 3), key=lambda path: float(path[1]))
    script = "".join(blocks(ROOT / "docs/what-if.md", "sh"))
    script = script.replace("WH1,DS05", f"{stops[0]},{stops[-1]}").replace("SC2", stops[1])
    *_, lane, _, closed = run_steps(steps(script)[1:])
    assert (
        f"legs, 1 added: {stops[0]}>{stops[-1]}" in lane
        and "Every path that the first run serves is still served" in lane
    )
    assert "removed" in closed and "no route" in closed


@having(mentions)
def test_commands_in_running_text_have_the_options_that_they_name(page):
    for name, *arguments in mentions(page):
        known = {"--help", *(option for parameter in COMMANDS[name].params for option in parameter.opts)}
        assert {word for word in arguments if word.startswith("--")} <= known


@having(lambda page: blocks(page, "toml"))
def test_the_config_files_are_accepted(page, tmp_path):
    for block in blocks(page, "toml"):
        (tmp_path / "settings.toml").write_text(block)
        if "type = " in block:
            read_space(tmp_path / "settings.toml")
            continue
        settings = read_config(tmp_path / "settings.toml")
        checked_options(pop_read_options(settings))
        options_from(settings)
