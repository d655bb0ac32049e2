"""The stored description of a space, with which a run can be read without the program that made it."""

import ast
import re
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

from rkodist.errors import InputError
from rkodist.space.choice import Choice
from rkodist.space.domain import Domain
from rkodist.space.items import Items, Permutation, Subset
from rkodist.space.options import stable_text
from rkodist.space.ranges import Integer, Real
from rkodist.space.space import Space, deciding_values, parts_of, signature_of
from rkodist.storage.plain import plain, tagged, untagged

TYPES: dict[str, Any] = {kind.__name__: kind for kind in (Permutation, Subset, Integer, Real, Choice)}
_VARIABLE = re.compile(rf"(?:^|(?<=\)), )([^=]*?)=(?=(?:{'|'.join(TYPES)})\()")

Description = dict[str, dict[str, Any]]  # by variable


def describe(space: Space) -> Description:
    """Return each variable's type, arguments and signature in the forms that JSON has."""
    description = {}
    for name, (domain, _) in parts_of(space).items():
        arguments = {each.name: plain(getattr(domain, each.name)) for each in fields(domain) if each.init}
        arguments["when"] = plain(deciding_values(space, name)) or None
        description[name] = {
            "type": type(domain).__name__,
            "arguments": arguments,
            "signature": signature_of(space, name),
        }
        if objects := objects_of(domain):
            texts = description[name]["option_texts"] = list(map(stable_text, objects))
            if isinstance(domain, Items):
                arguments["n"] = _distinct(plain(objects), texts)
    return tagged(description)


def objects_of(domain: Domain) -> tuple[Any, ...]:
    """Return the options of a choice, or the items of a variable that has named ones."""
    return domain.options if isinstance(domain, Choice) else getattr(domain, "items", None) or ()


def with_objects(domain: Domain, objects: list[Any]) -> Domain:
    """Return the variable with other options or items."""
    if isinstance(domain, Choice):
        return replace(domain, options=objects)
    assert isinstance(domain, Items)
    return replace(domain, n=objects)


def _distinct(items: list[Any], texts: list[str]) -> list[Any]:
    """Return the stored items, with their places added if some of them would look alike."""
    if len(set(map(repr, items))) == len(items):
        return items
    return [f"{text} ({place})" for place, text in enumerate(texts)]


def space_of(description: Description) -> Space | None:
    """Return the space that was described, with text for each option that was no plain data.

    It is None where the description lacks the arguments of a variable.
    """
    if not description or not all("arguments" in variable for variable in description.values()):
        return None
    return Space(**{name: _domain(variable) for name, variable in description.items()})


def description_in(signature: str) -> Description:
    """Return the description that can be parsed from a space's signature.

    Format 2 stored only the signature, in which long lists of options are shortened.
    """
    _, *parts = _VARIABLE.split(signature)
    description: Description = {}
    for name, text in zip(parts[::2], parts[1::2], strict=True):
        description[name] = {"type": text.partition("(")[0], "signature": text}
        with suppress(SyntaxError, ValueError, AttributeError, TypeError, InputError):
            keywords = ast.parse(text, mode="eval").body.keywords  # type: ignore[attr-defined]
            arguments = {each.arg: ast.literal_eval(each.value) for each in keywords}
            _domain(description[name] | {"arguments": arguments})
            description[name]["arguments"] = arguments
    return description


def differences(old: Description, new: Description) -> list[str]:
    """Return a phrase for each way in which a space has changed."""
    phrases = [f"the variable {name} is new" for name in new if name not in old]
    phrases += [f"the variable {name} is gone" for name in old if name not in new]
    phrases += [
        f"{name} was {old[name]['signature']} and is now {variable['signature']}"
        for name, variable in new.items()
        if name in old and old[name]["signature"] != variable["signature"]
    ]
    if not phrases and list(old) != list(new):
        phrases.append(f"the variables were in the order {', '.join(old)}")
    return phrases


def _domain(variable: dict[str, Any]) -> Domain:
    return TYPES[variable["type"]](**untagged(variable["arguments"]))
