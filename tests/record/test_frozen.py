"""A record of format version 1, with made-up data, must open whole in every release.

Never make the file again and never change a value here. A new format adds a file of its own.
"""

import hashlib
import math

import numpy as np
import pytest

from railnoised import Combine, Entry, Event, Identity, Quantity, Record, RecordWriter
from tests.record.making import NOON, altered, seconds, sql
from tests.support import cli, cli_json

SHA256 = "9706cf904b3b36a07aa4c5b9086439f47a85a2d440488eb09ce9b49d3692941a"
CHAIN = "7b5df00890fd474aadf2c9227fe974a402ad6ace528d2e322af2b83743f90050"


@pytest.fixture(params=["as it is", "after a writer has opened it"])
def record(frozen, request):
    if request.param != "as it is":
        RecordWriter(frozen).close(finish=False)
    with Record(frozen) as record:
        yield record


def test_the_file_is_the_original_and_every_table_is_filled(frozen):
    assert hashlib.sha256(frozen.read_bytes()).hexdigest() == SHA256
    assert sql(frozen, "PRAGMA user_version") == [(1,)]
    tables = [name for (name,) in sql(frozen, "SELECT name FROM sqlite_master WHERE type='table'")]
    assert len(tables) == 17
    assert all(sql(frozen, f"SELECT * FROM {table}") for table in tables)


def test_it_verifies(record):
    found = cli_json("verify", record.path, "--digest", CHAIN)
    assert (found["damage"], found["rows"], found["entries"]) == ([], 595, 16)
    assert [part["kind"] for part in found["unsealed"]] == ["entries", "rows"]


def test_the_rows(record):
    assert record.instruments() == ["bedside", "mast.top"]
    rows = record.series("bedside")
    assert (rows.start - NOON).tolist() == [*range(300), 302, 303, 304, *range(310, 601)]
    assert set(rows.end - rows.start) == {1}
    assert rows.seconds.tolist() == [1] * 300 + [1.002, 1, 0.5] + [1] * 291
    assert rows.flags.tolist() == [0] * 300 + [8, 55, 64] + [0] * 291
    assert rows["LAeq"].tolist() == [50] * 300 + [94, 60, 999] + [60] * 290 + [40]
    nan = math.nan
    np.testing.assert_array_equal(rows["LCpeak"], [80.5] * 300 + [nan] * 3 + [90.25] * 290 + [nan])
    assert rows.having("LZeq_31.5")["LZeq_31.5"].tolist() == [-3.21]

    mast = record.series("mast.top")
    assert [*mast.start - NOON, *mast.end - NOON] == [0.25, 60.25, 60.25, 120.25]
    assert {name: column.tolist() for name, column in mast.values.items()} == {
        "wind_speed": [2.125, 4.375],
        "wind_direction": [350, 20],
        "battery": [12.6, 12.5],
    }
    assert mast.quantity("battery") == Quantity("battery", "V", Combine.MINIMUM, 1, (0, 30))
    (aside,) = record.displaced("bedside")
    assert (aside.start[0], aside.flags[0], aside["LAeq"][0]) == (NOON + 1, 4, 71.5)


def test_the_totals(record):
    levels = record.totals("bedside", NOON + np.arange(4) * 300)["LAeq"]
    assert levels.values == pytest.approx([50, 60, 40])
    assert (levels.seconds.tolist(), levels.flags.tolist()) == ([300, 291, 1], [0, 55, 0])
    mast = record.totals("mast.top", [NOON, NOON + 300])
    assert [each.values[0] for each in mast.values()] == pytest.approx([3.25, 5, 12.5])


def test_the_logs(record):
    assert (record.name, record.zone.key) == ("Bunkhouse 3, Nürnberg Road", "America/Chicago")
    meter = Identity(
        maker="Example", model="SLM-1", serial="A17", firmware="2.0", settings={"range": "low"}
    )
    assert record.identities() == [(1, NOON - 5, "bedside", meter)]
    outage = {"end": NOON + 302, "instrument": "bedside", "data": {"tries": 2}, "id": 1}
    assert record.events() == [
        Event("outage", NOON + 300.000125, "The meter is silent.", **outage),
        Event("stop", NOON + 601, id=2),
    ]
    first = {"note": "thunder", "author": "hygienist", "id": 1, "made": NOON + 700}
    second = {"note": "thunder ⚡\nand hail", "author": "inspector", "id": 2, "made": NOON + 710}
    third = {"void": "wrong adaptor", "author": "hygienist", "id": 3, "made": NOON + 720}
    assert record.marks(amended=True) == [
        Entry("exclude", NOON + 10, NOON + 20, instrument="bedside", **first),
        Entry("exclude", NOON + 10, NOON + 30, instrument="bedside", amends=1, **second),
        Entry("calibration", NOON + 302, level=94.1, facts={"calibrator": 94}, **third),
    ]
    assert [mark.id for mark in record.marks()] == [2, 3]
    span, notes = (NOON + 0.25, NOON + 120.25), ["Times are taken as UTC."]
    assert record.imports() == [
        (1, NOON + 900, "mast.csv", "5f" * 32, "table", "mast.top", span, notes)
    ]
    assert record.state("mqtt") == {"rows": 7}
    assert record.newest_seal().chain == CHAIN


def test_logging_goes_on_in_it_and_a_change_is_still_found(frozen):
    with RecordWriter(frozen) as writer:
        writer.append("bedside", seconds(601, 5, LASmax=55.0))
    found = cli_json("verify", frozen, "--digest", CHAIN)
    assert (found["damage"], found["rows"], found["unsealed"]) == ([], 601, [])
    altered(frozen, "UPDATE raw_mast_top SET battery = 127")
    assert "mast.top, 2025-03-22 07:00:00 to 07:02:00: rows changed" in cli("verify", frozen).stdout
