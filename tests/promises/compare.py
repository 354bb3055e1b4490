"""The form of the frozen files, and what counts as breaking a promise.

Each line promises one thing. A line that ends in parentheses also promises how the thing is called,
in Python's notation: `name=` is optional, and what follows `*` is given by name. Commands' flags
and the keys of files are written in the same way. `abstract` lists what a subclass must write.
A line that ends in braces lists the keys of a JSON object, where `$` is the whole document.
"""

import re
from pathlib import Path

FROZEN = Path(__file__).parent / "frozen"


def frozen(name):
    return (FROZEN / f"{name}.txt").read_text().splitlines()


def broken(promised, today):
    """A sentence for each promised line that today's lines do not keep."""
    offered = dict(_entries(today))
    problems = []
    for name, old in _entries(promised):
        if name not in offered:
            problems.append(f"{name} is gone")
        elif (old is None) != (offered[name] is None):
            problems.append(f"{name} is {'now' if old is None else 'no longer'} called")
        elif name.endswith(" abstract"):
            problems += [f"{name}: {each} is new" for each in offered[name] if each not in old]
        elif old is not None:
            problems += [f"{name}: {each}" for each in _changes(old, offered[name])]
    return problems


def _entries(lines):
    """Each name, with its parameters if it is called."""
    for line in lines:
        if call := re.fullmatch(r"([^(]*)\((.*)\)", line):
            yield call[1], call[2].replace(",", " ").split()
        elif keys := re.fullmatch(r"(.*) \{(.*)\}", line):
            yield from ((f"{keys[1]}.{key}", None) for key in keys[2].split(", "))
        else:
            yield line, None


def _changes(old, new):
    old_places, old_names, old_required = _parameters(old)
    places, names, required = _parameters(new)
    for name in dict.fromkeys([*old_places, *old_names]):
        if name in old_names and name not in names:
            yield f"{name} is gone"
        elif name in old_places and name not in places:
            yield f"{name} can no longer be given by position"
        elif name in old_places and places.index(name) != old_places.index(name):
            yield f"{name} has moved"
    for name in sorted(required - old_required):
        yield f"{name} is now required"


def _parameters(words):
    """Those that can be given by position, those that can by name, and those that must be given."""
    places, names, required = [], [], set()
    by_position = True
    for word in words:
        if word == "/":
            names.clear()
        elif word.startswith("**"):
            names.append("**keywords")
        elif word.startswith("*"):
            if word != "*":
                places.append("*arguments")
            by_position = False
        else:
            name = word.removesuffix("=")
            names.append(name)
            if by_position:
                places.append(name)
            if name == word:
                required.add(name)
    return places, names, required
