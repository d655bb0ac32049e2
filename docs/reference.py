"""MkDocs hooks that write the reference from the docstrings, and lay the site out like the repository.

In that layout, a link between two pages holds both in the site and where the repository is browsed.
"""

import inspect
import re
from importlib import import_module
from pathlib import Path

import typer
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File
from typer.cli import get_docs_for_click

from rkodist.cli.commands import app
from rkodist.middlemile.comparison import Change, Gain, Loser, RolloutStep, TradeOff

ROOT = Path(__file__).resolve().parent.parent
MODULES = "rkodist", "rkodist.middlemile", "rkodist.decoders", "rkodist.testing"
COMMANDS = "reference/commands.md"
# Only rkodist itself calls the methods of these.
WITHOUT_METHODS = {"Choice", "CpSat", "Integer", "Network", "Permutation", "Real", "Subset"}
# A user reads these in a result, and has no need to import them.
PARTS = {"rkodist.middlemile": (Gain, Change, RolloutStep, Loser, TradeOff)}


def on_config(config):
    """The manual's pages are in the order of the README's table of them."""
    pages = [file.relative_to(ROOT).as_posix() for file in sorted((ROOT / "docs").glob("*.md"))]
    table = re.findall(r"^\|.*", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)
    listed = re.findall(r"\((docs/[\w-]+\.md)\)", "".join(table))
    config.nav = [
        {"Home": "README.md"},
        {"Manual": list(dict.fromkeys(listed + pages))},
        {"Reference": [COMMANDS, *map(_page_of, MODULES)]},
        {"Project": [page for page in _outside_docs() if page != "README.md"]},
    ]


def on_files(files, config):
    def on_disk(path):
        return File(path, str(ROOT), config.site_dir, config.use_directory_urls)

    for file in [file for file in files if file.src_dir == config.docs_dir]:
        files.remove(file)
        if file.inclusion.is_included():
            files.append(on_disk(f"docs/{file.src_uri}"))
    for path in _outside_docs():
        files.append(on_disk(path))
    files.append(File.generated(config, COMMANDS, content=_commands_page()))
    for module in MODULES:
        files.append(File.generated(config, _page_of(module), content=_module_page(module)))


def on_page_content(html, page, **_):
    """Check that each name has its entry, and link the classes that docstrings mention."""
    module = Path(page.file.src_uri).stem
    if page.file.src_uri != _page_of(module) or module not in MODULES:
        return html
    if missing := [name for name, path in _definitions(module).items() if f'id="{path}"' not in html]:
        raise PluginError(f"The reference of {module} has no entry for {', '.join(missing)}.")
    for other in MODULES:
        for name, path in _definitions(other).items():
            if name[0].isupper():
                code = f"<code>{name}</code>"
                html = html.replace(code, f'<autoref identifier="{path}">{code}</autoref>')
    return html


def _outside_docs():
    return [*sorted(file.name for file in ROOT.glob("*.md")), "benchmarks/README.md"]


def _page_of(module):
    return f"reference/{module}.md"


def _definitions(module):
    """Where each public name is defined, functions first. `rkodist.minimize` alone would be read as a module."""
    found = import_module(module)
    public = [getattr(found, name) for name in found.__all__]
    values = [*sorted(public, key=inspect.isclass), *PARTS.get(module, ())]
    return {x.__name__: f"{x.__module__}.{x.__name__}" for x in values if not inspect.ismodule(x)}


def _module_page(module):
    parts = [f"# {module}", inspect.getdoc(import_module(module))]
    for name, path in _definitions(module).items():
        parts.append(
            f"::: {path}" + ("\n    options:\n      members: false" if name in WITHOUT_METHODS else "")
        )
    return "\n\n".join(parts)


def _commands_page():
    command = typer.main.get_command(app)
    text = get_docs_for_click(obj=command, ctx=typer.Context(command), name="rkodist", title="Commands")
    return re.sub(r"^Example: (.*)", r"**Example**:\n\n```sh\n\1\n```", text, flags=re.MULTILINE)
