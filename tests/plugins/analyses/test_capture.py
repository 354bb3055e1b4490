"""From passages and clips in a record to stored pass-bys."""

import time

import numpy as np
import pytest

from railnoised import Event, InputError, RecordWriter
from railnoised_plugins.analyses.pass_bys import read_pass_bys
from railnoised_plugins.analyses.pass_bys.output import SourceHeightOutput
from tests.plugins.analyses.roadside import START, Feed, add_clip, add_passage, add_vehicle, trap
from tests.plugins.analyses.scene import Source
from tests.support import cli_json


@pytest.fixture
def writer(tmp_path):
    with RecordWriter(tmp_path / "road.db") as opened:
        yield opened


def captured(writer, **options):
    Feed(writer).follow(**options)
    return read_pass_bys(writer.record)


def test_a_pass_by_is_stored_with_all_that_is_needed_to_repeat_it(writer):
    add_vehicle(writer, START + 0.3, height=1.2, speed=20)
    (found,) = captured(writer, site=7, grade=2, pavement="concrete")
    assert (found.status, found.speed, found.wind, found.site) == ("unclassified", 20, 1, 7)
    assert found.result.seconds == pytest.approx(0.25, abs=1e-4)
    assert found.result.heights[6:16] == pytest.approx(1.2, rel=0.08)
    assert found.result.matched[3:] == pytest.approx(1.2, abs=0.05)

    origin = found.origin
    again = cli_json(
        *("source-height", writer.path.parent / origin["clip"], "--travel", 5),
        *("--from", origin["from"], "--to", origin["to"], "--full-scale", 110),
    )
    assert [band["height"] for band in again["bands"][6:16]] == list(found.result.heights[6:16])
    assert again["level"] == found.result.level


def test_only_the_sound_between_the_beams_is_used(writer):
    samples = trap([Source(0.5)], 25)
    louder = trap([Source(2.0, strength=0.5)], 25)
    # Sound from the first beam arrives at 0.072 s, and from the second at 0.272 s.
    samples[:3400], samples[13100:] = louder[:3400], louder[13100:]
    add_passage(writer, START, 25)
    add_clip(writer, START, samples)
    assert captured(writer)[0].result.heights[6:16] == pytest.approx(0.5, rel=0.08)


@pytest.mark.parametrize(
    ("conditions", "problem"),
    [
        ({"wind": 3.1}, "Too much wind: 11.2 km/h, over 11 km/h."),
        ({"background": 75}, "Too little signal"),
        ({"snr": 5}, "Too little signal"),
    ],
)
def test_poor_conditions_are_kept_and_marked(writer, conditions, problem):
    add_vehicle(writer, START, **conditions)
    (found,) = captured(writer)
    assert found.status == "marked"
    assert [each[: len(problem)] for each in found.result.problems] == [problem]
    assert np.isfinite(found.result.heights[9])


def test_the_limits_are_options(writer):
    add_vehicle(writer, START, wind=3.1, background=75)
    assert captured(writer, max_wind="12mph", min_snr=2)[0].status == "unclassified"


def test_what_cannot_be_analysed_is_kept_with_the_reason(writer):
    sound = trap([Source(1)], 25)
    add_passage(writer, START, 25, beams="a")
    add_passage(writer, START + 20, 25)
    for at, samples in ((40, sound[:, :4]), (60, np.clip(sound * 20, -1, 1)), (80, sound)):
        add_passage(writer, START + at, 25)
        changed = add_clip(writer, START + at, samples)
    changed.write_bytes(changed.read_bytes()[:-3])
    add_passage(writer, START + 100, 25)
    add_clip(writer, START + 100, sound).unlink()
    feed = Feed(writer)
    feed.follow()
    reasons = ["one beam", "No clip", "4 channels", "clipped", "has changed", "cannot be read"]
    for found, reason in zip(read_pass_bys(writer.record), reasons, strict=True):
        assert found.status == "marked"
        assert reason in found.result.problems[0]
    assert "cannot be read" in feed.problem
    add_vehicle(writer, START + 120)
    feed.follow()
    assert feed.problem is None


def test_no_speed_and_no_wind_are_marked(writer):
    add_passage(writer, START, 25, known=False)
    add_clip(writer, START, trap([Source(1)], 25))
    (found,) = captured(writer, anemometer="mast")
    assert [each.partition(":")[0] for each in found.result.problems] == [
        "Wind unknown",
        "No speed",
    ]
    assert found.result.heights[9] == pytest.approx(1, rel=0.08)


def test_a_passage_waits_for_its_clip_while_traffic_keeps_that_open(writer):
    at, feed = time.time() - 200, Feed(writer)
    add_passage(writer, at, 25)
    writer.add_event(Event("beam", time.time(), data={"beam": "a", "broken": True}))
    feed.follow()
    assert not read_pass_bys(writer.record)
    add_clip(writer, at, trap([Source(1)], 25))
    feed.follow()
    assert [each.status for each in read_pass_bys(writer.record)] == ["unclassified"]


def test_nothing_is_stored_twice_after_a_crash(writer):
    add_vehicle(writer, START)
    feed = Feed(writer)
    feed.follow()
    feed.cursor = 0
    feed.follow()
    assert len(read_pass_bys(writer.record)) == 1


def test_passages_of_earlier_runs_and_other_beams_are_left_alone(writer):
    add_passage(writer, START, 25)
    writer.add_event(Event("start", START + 10))
    assert not captured(writer)
    add_passage(writer, START + 20, 25)
    assert not captured(writer, beams="other")


def test_a_bad_key_in_the_station_file():
    with pytest.raises(InputError, match="'truck_sub_sources' cannot be"):
        SourceHeightOutput.parse({"truck_sub_sources": [3.66]}, "[outputs.source-height]")
