"""Programs keep working: all that a release made public is still there. Additions are allowed."""

import json
from pathlib import Path

import pytest

import released_surface as current
from rkodist import InputError, middlemile

RELEASED = json.loads(Path(__file__).with_name("released_surface.json").read_text())
# The options of `solve` and `resume` that a config file may spell in another way.
LONG_NAMES = {"time": "time_limit", "stall": "stall_limit"}
ON_RESUME = "time_limit", "epochs", "target", "stall_limit", "workers", "max_queries", "evaluator", "engines"


@pytest.fixture
def folder(tmp_path):
    return current.write_inputs(tmp_path)


def missing(released, present):
    lost = {
        name: [each for each in items if each not in present.get(name, ())]
        for name, items in released.items()
    }
    return {name: items for name, items in lost.items() if items}


def test_names():
    assert set(RELEASED["names"]) - current.public_objects().keys() == set()


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_parameters(name):
    released, present = RELEASED["signatures"][name], current.signatures()[name]
    assert [each for each in present if each in released] == released
    positional = [each for each in released if "positional" in each.split()[1]]
    assert present[: len(positional)] == positional
    added = [each.split() for each in present if each not in released]
    assert [name for name, kind, *default in added if not default and not kind.startswith("var_")] == []


def test_attributes_and_methods(folder):
    assert missing(RELEASED["members"], current.members(folder)) == {}


def test_base_classes():
    assert missing(RELEASED["base_classes"], current.base_classes()) == {}


def test_commands_with_their_arguments_and_flags():
    commands = current.commands()
    for name, released in RELEASED["commands"].items():
        arguments, count = commands[name]["arguments"], len(released["arguments"])
        assert arguments[:count] == released["arguments"], name
        assert all(each.endswith("optional") for each in arguments[count:]), name
        assert set(released["flags"]) - set(commands[name]["flags"]) == set(), name


def test_json_keys(folder):
    assert missing(RELEASED["json_keys"], current.json_keys(folder)) == {}


def toml(settings):
    """Tables are written inline."""
    return [
        f"{key} = " + ("{" + ", ".join(toml(value)) + "}" if isinstance(value, dict) else json.dumps(value))
        for key, value in settings.items()
    ]


def with_python_names(settings):
    return {LONG_NAMES.get(key, key.replace("-", "_")): value for key, value in settings.items()}


@pytest.mark.parametrize("spelling", [dict, with_python_names], ids=["as flags", "as arguments"])
def test_config_keys(folder, spelling):
    file = folder / "settings.toml"
    file.write_text("\n".join(toml(spelling(RELEASED["config"]))))
    summary = middlemile.solve(folder / "network", config=file).summary
    assert (summary["method"], summary["seed"], summary["weights"]) == ("rko", 7, [0, 1, 0, 0])
    assert {"start", "evaluator"} <= summary.keys()


def test_keyword_options_of_solve_and_resume(folder, monkeypatch):
    monkeypatch.chdir(folder)
    options = with_python_names(RELEASED["config"])
    middlemile.solve("network", out="run", **options)
    middlemile.resume("run", **{name: options[name] for name in ON_RESUME})

    # An invalid value shows that `address` is known, without joining a cluster.
    Path("settings.toml").write_text("address = 12345")
    for call in (
        lambda: middlemile.solve("network", config="settings.toml"),
        lambda: middlemile.solve("network", address=12345),
        lambda: middlemile.resume("run", address=12345),
    ):
        with pytest.raises(InputError, match="address is 12345"):
            call()
