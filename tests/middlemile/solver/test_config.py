import json

import pytest

from rkodist import InputError
from rkodist.middlemile.solver.config import read_config
from rkodist.middlemile.solver.options import options_from
from support import run_command

SETTINGS = """\
time = "2m"
max-waves = 1
start = "Köln.csv"
[migration]
topology = "random"
restart-patience = 3
[brkga]
size = 12
[pool]
size = 3
"""


@pytest.fixture
def file(tmp_path):
    return tmp_path / "settings.toml"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_a_config_file_sets_options_and_sections(file, encoding, newline):
    file.write_text(SETTINGS, encoding=encoding, newline=newline)
    settings = read_config(file)
    assert settings.pop("start") == file.parent / "Köln.csv"
    options = options_from(settings)
    assert (options.time_limit, options.max_waves) == (120, 1)
    assert (options.migration.topology, options.migration.restart_patience) == ("random", 3)
    assert (options.setup.engines["brkga"].size, options.pool.size) == (12, 3)
    assert options_from(json.loads(json.dumps(options.stored_settings()))).setup == options.setup


@pytest.mark.parametrize(("encoding", "line"), [("cp1252", 3), ("utf-16-le", 1)])
def test_an_encoding_that_the_file_does_not_state_is_refused(file, encoding, line):
    file.write_text(SETTINGS, encoding=encoding)
    with pytest.raises(InputError, match=f"line {line}.*Save the file as UTF-8"):
        read_config(file)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 1\ntime = 10m", "line 2.*'time = 10m'.*in quotes"),
        ('time = "10m', "'time = \"10m'"),
        ("time = \u201c10m\u201d", "straight quotes"),
        ('time =\xa0"10m"', "special space"),
        (r'start = "C:\Users\plan.csv"', "forward slashes"),
        (r'start = "plans\today.csv"', "forward slashes"),
        ("out = 5", "out is 5"),
        ('force = "no"', "true or false"),
        ("time = 5\ntime_limit = 9", "time_limit twice"),
    ],
)
def test_a_slip_is_named_with_its_remedy(file, text, message):
    file.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_config(file)


def test_the_command_takes_its_flags_from_the_file_too(file, small_folder, tmp_path):
    arguments = "solve", small_folder, "--out", tmp_path / "run", "--config", file
    file.write_text('method = "baseline"')
    run_command(*arguments)
    assert "already holds a run" in run_command(*arguments, code=2).stderr
    file.write_text('method = "baseline"\nforce = true')
    run_command(*arguments)
