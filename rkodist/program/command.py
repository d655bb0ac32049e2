"""The command line of an external program, with placeholders for the values of a point."""

import json
import os
import re
import shutil
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from rkodist.errors import InputError

SEED = "seed"
VALUES_FILE = "values_file"


class Command:
    """A program and its arguments. `names` are those of the variables, and `note` is told of each assumption."""

    def __init__(self, words: Sequence[str], names: Collection[str], note: Callable[[str], None]) -> None:
        if not words:
            raise InputError("No program is given. Put it last, after two dashes: -- ./model --rate {rate}")
        program = shutil.which(words[0])
        if program is None:
            raise InputError(
                f"The program {words[0]!r} is not found, or may not be run. Give its path, such as ./model. There is "
                "no shell, so give each argument as a word of its own, and a script after its interpreter."
            )
        known = [*names, SEED, VALUES_FILE]
        self._placeholder = re.compile("\\{(" + "|".join(map(re.escape, known)) + ")\\}")
        self._program = os.path.abspath(program)
        self._arguments = words[1:]
        self._files = {word: _with_full_path(word) for word in self._arguments}
        used = {name for word in self._arguments for name in self._placeholder.findall(word)}
        self.takes_seed = SEED in used and SEED not in names
        self._note_assumptions(names, used, note)

    def filled(self, values: Mapping[str, Any]) -> list[str]:
        """Return the words with each placeholder replaced. One for a variable that does not exist becomes empty."""
        arguments = [
            self._placeholder.sub(lambda found: _as_text(values.get(found[1], "")), word)
            if self._placeholder.search(word)
            else self._files[word]
            for word in self._arguments
        ]
        return [self._program, *arguments]

    def _note_assumptions(self, names: Collection[str], used: set[str], note: Callable[[str], None]) -> None:
        for word, path in self._files.items():
            if path != word:
                note(f"Each evaluation runs in a folder of its own, so {word} is passed as {path}.")
        in_braces = {name for word in self._arguments for name in re.findall(r"\{([A-Za-z_]\w*)\}", word)}
        for name in sorted(in_braces - used):
            note(
                f"{{{name}}} is no variable, and is passed as it stands. The variables are {', '.join(names):.200}."
            )
        if VALUES_FILE not in used and (unused := [name for name in names if name not in used]):
            note(
                f"No argument holds {', '.join(unused):.200}. The program gets all values as JSON on standard input."
            )


def _with_full_path(word: str) -> str:
    """Return the argument with its full path, if it or what follows its ``=`` names a file here."""
    for option, path in ("", word), (word[: word.find("=") + 1], word[word.find("=") + 1 :]):
        is_here = os.path.isfile(path) or (os.sep in path and os.path.isdir(path))
        if is_here and not os.path.isabs(path):
            return option + str(Path(path).absolute())
    return word


def _as_text(value: Any) -> str:
    """Return text as it is, a list with commas between its entries, and anything else as JSON."""
    if isinstance(value, list):
        return ",".join(map(_as_text, value))
    return value if isinstance(value, str) else json.dumps(value)
