import hashlib
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from railnoised import Event, Record
from tests.drivers.microphone.card import NOON, RATE, blocks, logged, tone
from tests.support import cli


@pytest.fixture
def record(tmp_path):
    return tmp_path / "site.db"


def bangs(*moments):
    return lambda t: [tone(t, -70) + sum(tone(t, -20) * (abs(t - at) < 0.1) for at in moments)]


def spans(log):
    return [(round(e.time - NOON, 3), round(e.end - NOON, 3)) for e in log.events("clip")]


def saved(record):
    return sorted(record.parent.rglob("*.wav"))


def test_no_sound_is_kept_unless_asked_for(record):
    assert logged(blocks(bangs(3.5), 8), record).rows()[3].values["LAFmax"] > 95
    assert list(record.parent.iterdir()) == []


def test_a_clip_holds_the_samples_around_a_loud_second(record):
    def sound(t):
        return [t / 100, *bangs(6.2)(t)]

    log = logged(blocks(sound, 14), record, channels=2, clips={"above": 90})
    assert spans(log) == [(4, 9)]
    data = log.events("clip")[0].data
    path = record.parent / data["path"]
    assert data == {
        "path": f"site-clips/mic/{path.name}",
        "sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
        "channels": ["mic.1", "mic.2"],
        "full_scale": [120, 120],
        "rate": RATE,
        "trigger": "level",
    }
    expected = np.transpose(sound(4 + np.arange(5 * RATE) / RATE))
    assert np.abs(soundfile.read(path)[0] - expected).max() < 2e-7
    assert path.stat().st_mode & 0o007 == 0

    # It carries its own scale and time.
    assert cli("import", record, path, "--instrument", "again").exit_code == 0
    with Record(record) as again:
        rows = again.series("again.2")
    assert list(rows.start - NOON) == [4, 5, 6, 7, 8]
    assert rows["LAeq"] == pytest.approx(
        [log.rows("2")[s].values["LAeq"] for s in range(4, 9)], abs=0.02
    )


def test_a_noise_that_goes_on_is_not_recorded_all_night(record):
    stream = blocks(lambda t: [tone(t, np.where(t < 5, -70, -20))], 40)
    assert spans(logged(stream, record, clips={"above": 90})) == [(3, 17)]


def test_own_beams_give_one_clip_over_a_slow_passage(record):
    def sound(t):
        return [tone(t), 0.5 * (abs(t - 6) < 0.5), 0.5 * (abs(t - 14) < 3)]

    keys = {
        "beams": {"inputs": [2, 3], "gap": 5},
        "clips": {"beams": True, "before": 1, "after": 1},
    }
    log = logged(blocks(sound, 25), record, **keys)
    assert spans(log) == [(4.5, 18)]
    assert log.events("clip")[0].data["trigger"] == "beam"
    assert soundfile.info(saved(record)[0]).channels == 1
    assert soundfile.info(saved(record)[0]).frames == pytest.approx(13.5 * RATE, abs=1)


def edge(at, beam, broken, late=3):
    return at + late, Event("beam", NOON + at, data={"beam": beam, "broken": broken})


def test_another_instruments_beams_trigger_though_they_come_late(record):
    triggers = [
        edge(6, "a", True),
        edge(6.25, "b", True),
        edge(20, "a", False),
        edge(20.25, "b", False),
    ]
    triggers.append((40, Event("passage", NOON + 6, end=NOON + 20.25)))
    log = logged(blocks(bangs(), 45), record, triggers, clips={"beams": "gate"})
    ((start, end),) = spans(log)
    assert start == 4
    assert 22.25 <= end <= 24


def test_a_trigger_after_its_sound_has_gone_is_reported(record):
    log = logged(
        blocks(bangs(), 35), record, [edge(3, "a", False, late=30)], clips={"beams": "gate"}
    )
    assert (spans(log), saved(record)) == ([], [])
    assert "too late" in log.events("clip-failed")[0].message


def test_a_beam_that_stays_broken_gives_one_clip_of_the_longest_length(record):
    log = logged(
        blocks(bangs(), 40), record, [edge(6, "a", True)], clips={"beams": "gate", "longest": 12}
    )
    assert spans(log) == [(4, 16)]


def test_a_clip_never_spans_lost_samples(record):
    stream = list(blocks(bangs(6.2), 14))
    stream[81:85] = [replace(stream[84], after_loss=True)]
    assert spans(logged(stream, record, clips={"above": 90})) == [(4, 7.55)]


# A clip of five seconds takes 0.24 MB.
@pytest.mark.parametrize(("overwrite", "kept"), [(False, [0, 1]), (True, [2, 3])])
def test_the_quota_holds(record, overwrite, kept):
    clips = {"above": 90, "quota_mb": 0.5, "overwrite": overwrite}
    log = logged(blocks(bangs(3.2, 13.2, 23.2, 33.2), 40), record, clips=clips)
    assert saved(record) == [record.parent / log.events("clip")[n].data["path"] for n in kept]
    assert sum(path.stat().st_size for path in saved(record)) <= 500_000
    assert len(log.events("clip-removed")) == (2 if overwrite else 0)
    assert len(log.events("clip-failed")) == (0 if overwrite else 1)
    assert list(log.rows()) == list(range(39))


def test_a_clip_that_meets_the_quota_is_kept_as_far_as_it_got(record):
    log = logged(blocks(bangs(3.2), 10), record, clips={"above": 90, "quota_mb": 0.2})
    ((start, end),) = spans(log)
    assert 4.9 < end < 5.2
    assert soundfile.info(saved(record)[0]).duration == pytest.approx(end - start)
    assert "quota_mb" in log.events("clip-failed")[0].message


def test_a_folder_that_cannot_be_written_costs_no_second(record):
    (record.parent / "file").touch()
    clips = {"above": 90, "folder": record.parent / "file"}
    log = logged(blocks(bangs(3.2, 9.2), 13), record, clips=clips)
    (failure,) = log.events("clip-failed")
    assert "cannot be written" in failure.message
    assert list(log.rows()) == list(range(12))
