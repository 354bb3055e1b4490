"""A pulled night has its sounds, and does not answer for the rest of the roster."""

import pytest

from tests.fieldwork import HOUR, rows
from tests.operations.copying.stations import DAY, FIRST, mark, verdicts
from tests.plugins.collector.test_pull_tones import pulled_from
from tests.plugins.stations import new_station


def test_a_pulled_night_is_judged_as_at_its_station(postgres, closed_port, tmp_path):
    night = FIRST + 7 * DAY
    with new_station(tmp_path / "station.db") as writer:
        for start in FIRST, night:
            writer.append("bed", rows(start, (58.64, 8 * HOUR), step=300))
            mark(writer, "occupied", start, 8 * HOUR)
        mark(writer, "sound", night, 8 * HOUR, level=58, instrument="bed", facts={"cause": "hvac"})
        writer.seal()
        pulled = pulled_from(writer, night, postgres, closed_port, tmp_path)
    ((_, verdict, values, _),) = verdicts("sleeping-quarters", pulled)
    assert (verdict, values["leq8"]) == ("pass", pytest.approx(50, abs=0.05))
