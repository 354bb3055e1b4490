"""A pulled span is judged as at its station: with its sounds, its stays and no others."""

import pytest

from railnoised import Event, Record
from tests.fieldwork import HOUR, rows
from tests.operations.copying.stations import DAY, FIRST, NIGHT, between, mark, verdicts
from tests.plugins.collector.test_pull_tones import pulled_from, stored_in
from tests.plugins.stations import new_station
from tests.support import cli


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


def nights(first, last):
    return between(FIRST + first * DAY, FIRST + last * DAY + 8 * HOUR)


def pull(file, *asked):
    result = cli("pull", file, "camp-1", file.parent / "pulled.db", *asked)
    assert result.exit_code == 0, result.output
    return file.parent / "pulled.db"


def judged(path, *asked):
    return verdicts("sleeping-quarters", path, *NIGHT, *asked)


@pytest.fixture
def rostered(postgres, closed_port, tmp_path):
    """Six nights are slept in, and the meter was off in the second and the fifth."""
    with new_station(tmp_path / "station.db") as writer:
        for night in range(6):
            mark(writer, "occupied", FIRST + night * DAY, 8 * HOUR)
            if night not in (1, 4):
                writer.append("bed", rows(FIRST + night * DAY, (50, 8 * HOUR), step=300))
        writer.seal()
        return writer.path, stored_in(writer, postgres, closed_port, tmp_path)


def test_a_stay_without_data_at_either_end_is_not_dropped(rostered):
    station, file = rostered
    found = judged(pull(file, *nights(1, 4)))
    assert [each[1] for each in found] == ["inconclusive", "pass", "pass", "inconclusive"]
    assert found == judged(station, *nights(1, 4))


def test_pulling_more_widens_what_is_judged_and_no_further(rostered):
    station, file = rostered
    for night in 3, 2, 3:
        pulled = pull(file, *nights(night, night))
    assert judged(pulled) == judged(station, *nights(2, 3))
    with Record(pulled) as record:
        assert len(record.events(kinds=["extract"])) == 2
    assert judged(pull(file)) == judged(station)
    assert judged(pull(file, *nights(2, 2))) == judged(station)


def test_what_a_watch_learns_from_comes_with_its_trains_and_tones(postgres, closed_port, tmp_path):
    night = FIRST + 3 * DAY
    watch = {"rule": "sleeping-quarters", "instrument": "bed", "facts": {"outside": "porch"}}
    with new_station(tmp_path / "station.db") as writer:
        writer.add_event(Event("start", FIRST, data={"watches": [watch]}))
        for name in "bed", "porch":
            writer.append(name, rows(FIRST, (50, 7 * DAY), step=300))
        for hours in -40, -9, 1, 14, 50:
            at = night + hours * HOUR
            writer.add_event(Event("passage", at, end=at + 60, instrument="beams"))
            writer.add_event(Event("tone", at + 600, end=at + 630, instrument="bed"))
        writer.seal()
        file = stored_in(writer, postgres, closed_port, tmp_path)
    for _ in range(2):
        with Record(pull(file, *nights(3, 3))) as record:
            assert record.extent("porch") == (night - 30 * HOUR, night + 38 * HOUR)
            for kind in "passage", "tone":
                hours = [(each.time - night) // HOUR for each in record.events(kinds=[kind])]
                assert sorted(hours) == [-9, 1, 14]
    assert len(judged(pull(file, *nights(4, 4)), "--instrument", "bed")) == 2


def test_an_overload_that_began_before_the_span_still_counts(postgres, closed_port, tmp_path):
    with new_station(tmp_path / "station.db") as writer:
        writer.append("bed", rows(FIRST - 2 * HOUR, (40, HOUR), step=300))
        writer.append("bed", rows(FIRST + 120, (40, 8 * HOUR), step=60))
        for kind, at in ("alert", FIRST - HOUR), ("alert-cleared", FIRST + 120):
            writer.add_event(Event(kind, at, instrument="bed", data={"type": "overload"}))
        writer.seal()
        file = stored_in(writer, postgres, closed_port, tmp_path)
    found = judged(pull(file, *nights(0, 0)))
    assert found == judged(writer.path, *nights(0, 0))
    assert [each[1] for each in found] == ["inconclusive"]
