"""Making small files, importing them as a user does, and reading back what was stored."""

import itertools
import json
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import openpyxl

from railnoised import Record
from tests.support import cli, refusal

_NUMBERS = itertools.count()


def at(text):
    """Unix seconds of an ISO time, which is in UTC unless it says otherwise."""
    moment = datetime.fromisoformat(text)
    return (moment if moment.tzinfo else datetime.fromisoformat(f"{text}Z")).timestamp()


def stamps(first, count, step=1, pattern="%Y-%m-%d %H:%M:%S"):
    start = datetime.fromisoformat(first)
    return [f"{start + timedelta(seconds=k * step):{pattern}}" for k in range(count)]


def log(times, levels=None, header="time,LAeq"):
    levels = [40 + k % 50 for k in range(len(times))] if levels is None else levels
    return "\n".join([header, *(f"{t},{v}" for t, v in zip(times, levels, strict=True))]) + "\n"


def energy_mean(levels):
    return 10 * np.log10(np.mean(10 ** (np.array(levels) / 10)))


def write(folder, content, name="log.csv"):
    """Text, bytes, or a workbook given as rows by sheet."""
    path = folder / name
    if isinstance(content, dict):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in content.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(path)
    else:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@dataclass
class Outcome:
    rows: object
    format: str
    notes: str
    marks: list
    identity: object
    zone: str

    def __getitem__(self, name):
        return self.rows[name].tolist()

    @property
    def starts(self):
        return self.rows.start.tolist()

    @property
    def lengths(self):
        return np.round(self.rows.end - self.rows.start, 3).tolist()


def _arguments(folder, content, name, options):
    path = content if hasattr(content, "exists") else write(folder, content, name)
    return folder / f"{next(_NUMBERS)}.db", path, *options


def imported(folder, content, *options, name="log.csv"):
    record_path, *rest = _arguments(folder, content, name, options)
    result = cli("import", record_path, *rest, "--json")
    assert result.exit_code == 0, result.stderr
    (summary,) = json.loads(result.stdout)
    with Record(record_path) as record:
        identities = record.identities()
        return Outcome(
            record.series(summary["instrument"]),
            summary["format"],
            " ".join(summary["notes"]),
            [(mark.kind, mark.note, mark.start, mark.end) for mark in record.marks()],
            identities[0].identity if identities else None,
            record.zone.key,
        )


def refused(folder, content, *options, name="log.csv"):
    record_path, *rest = _arguments(folder, content, name, options)
    sentence = refusal("import", record_path, *rest)
    assert not list(folder.glob(f"{record_path.name}*"))
    assert "has a fault" not in sentence
    return sentence
