"""Reading TOML as people write it: in a file from any editor, or in `--set KEY=VALUE`."""

import contextlib
import re
import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from railnoised.model.encoding import text_encoding
from railnoised.model.errors import InputError

_LARGEST = 16 * 2**20
_DEEPEST, _LONGEST_WORD = 32, 100
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\[^\n])*+"?'
    r"|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
# The parser's time grows with the square of these, and such a number fits no float.
_TOO_MUCH = (
    (
        re.compile(rf"\.(?:[ \t]*+[\w-]++[ \t]*+\.){{{_DEEPEST - 1}}}"),
        f"a key has over {_DEEPEST} dotted parts",
    ),
    (
        re.compile(rf"(?<![\w-])[\w-]{{{_LONGEST_WORD + 1}}}"),
        f"a number or a key without quotes has over {_LONGEST_WORD} characters",
    ),
)
_HINTS = (
    ("^```", "remove the ``` lines that were copied with it"),
    ("[\u201c\u201d\u2018\u2019]", 'use plain quotes (") instead of curly ones'),
    (r'=\s*"[^"]*\\', "write a path with backslashes in single quotes"),
    (r"=\s*\d{4}-\d\d-\d\d[T ]\d\d?:\d\d\s*(#|$)", "give the seconds too, as in 22:00:00"),
    (r"=\s*-?\d+,\d+\s*(#|$)", "write a decimal point, not a comma"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*[^\s\"'\[{]", "put text in double quotes"),
)


def read_toml(path: Path, *, repeated: str | Sequence[str] | None = None) -> dict[str, Any]:
    """The file's tables, or one sentence that names the line at fault.

    `repeated` names the table, or the tables, meant to be written many times.
    """
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the path.") from None
    text = _decoded(data, path)
    lines = re.split("\r\n|\r|\n", text.rstrip("\x1a"))
    # Text pasted from a page or a word processor is spaced with characters that look like spaces.
    lines = [line if line.isascii() else re.sub("^[^\"'#]*", _plain_spaces, line) for line in lines]
    names = [repeated] if isinstance(repeated, str) else repeated or []
    for number, line in enumerate(lines, 1):
        if (table := line.partition("#")[0].strip()) in [f"[{name}]" for name in names]:
            raise InputError(f"{path}, line {number}: write [{table}], with double brackets.")
    text = "\n".join(lines)
    if excess := _excess(text):
        raise InputError(f"{path}, line {excess[0]}: {excess[1]}; correct that line.")
    try:
        return _loads(text)
    except tomllib.TOMLDecodeError as error:
        reason, _, place = str(error).partition(" (at ")
        number = int(found[0]) if (found := re.search(r"\d+", place)) else len(lines)
        # A line that is valid alone, after lines that are valid too, can only be a repeat.
        if _is_toml(lines[number - 1]) and _is_toml("\n".join(lines[: number - 1])):
            remedy = "give each key and table once"
        else:
            hints = (
                hint for pattern, hint in _HINTS if re.search(pattern, lines[number - 1][:1000])
            )
            remedy = next(hints, "correct that line")
        raise InputError(f"{path}, line {number}: {reason.lower()}; {remedy}.") from None
    except RecursionError:
        raise InputError(
            f"{path} nests its brackets too deeply to be read; the limit is {_DEEPEST}."
        ) from None


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Values mean what they would in a sheet. A value that is not valid TOML is a string."""
    parsed = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not key or not equals:
            raise InputError(f"'{setting}' is not a setting; write it as KEY=VALUE.")
        try:
            line = f"value = {text}"
            (parsed[key],) = [text] if _excess(line) else _loads(line).values()
        except (ValueError, RecursionError):
            parsed[key] = text
    return parsed


def _excess(text: str) -> tuple[int, str] | None:
    """The number of a line that is beyond the limits, and why."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "s" + "\n" * found[0].count("\n"), text)
    for pattern, reason in _TOO_MUCH:
        if found := pattern.search(bare):
            return bare.count("\n", 0, found.start()) + 1, reason
    return None


def _loads(text: str) -> dict[str, Any]:
    """Raises RecursionError for nesting that the code which gets the values could not follow."""
    tables = tomllib.loads(text)
    level: list[Any] = [tables]
    for _ in range(_DEEPEST + 1):
        members = (each.values() if isinstance(each, dict) else each for each in level)
        level = [each for group in members for each in group if isinstance(each, dict | list)]
    if level:
        raise RecursionError
    return tables


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError):
        return False
    return True


def _plain_spaces(match: re.Match[str]) -> str:
    return re.sub("[\u00a0\u2007\u202f\u200b\ufeff]", " ", match[0])


def _decoded(data: bytes, path: Path) -> str:
    encoding = text_encoding(data)
    wide = not encoding.startswith("utf-8")
    if len(data) > _LARGEST or (b"\0" in data and not wide):
        raise InputError(f"{path} is not a TOML text file; check the path.")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    # Western text has its accents one or two at a time. Anything else would be a guess at a name.
    western = not re.search(rb"[\x80-\xff]{3}", data) and data.decode(errors="ignore").isascii()
    if western and not wide:
        with contextlib.suppress(UnicodeDecodeError):
            return data.decode("cp1252")
    raise InputError(f"{path}, line {line}: the encoding is not clear; save the file as UTF-8.")
