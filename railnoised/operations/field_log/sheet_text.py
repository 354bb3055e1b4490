"""Writing entries as a log sheet."""

from collections.abc import Callable, Iterable
from datetime import tzinfo

from railnoised.model.sheet import Entry
from railnoised.model.text import printable
from railnoised.model.times import iso_time
from railnoised.operations.toml_text import toml_pair
from railnoised.record.json_values import plain


def sheet_text(
    entries: Iterable[Entry], zone: tzinfo, *, remark: Callable[[Entry], str] | None = None
) -> str:
    """Entries as the `[[log]]` tables of a sheet, to follow its comments and its `[facts]`.

    `remark` gives the comment that stands at the head of an entry.
    """
    return "\n".join(_table(entry, zone, remark(entry) if remark else "") for entry in entries)


def _table(entry: Entry, zone: tzinfo, remark: str) -> str:
    times = {"start": entry.start, "end": entry.end}
    keys = {"instrument": entry.instrument, "note": entry.note, "level": entry.level}
    keys = plain({**keys, **entry.facts, "void": entry.void})
    lines = [
        f"[[log]]  # {printable(remark)}" if remark else "[[log]]",
        toml_pair("kind", entry.kind),
        *(f"{key} = {iso_time(at, zone)}" for key, at in times.items() if at is not None),
        *(toml_pair(key, value) for key, value in keys.items() if value not in (None, "")),
    ]
    return "\n".join(lines) + "\n"
