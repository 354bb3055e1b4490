"""`sound` and `occupied` entries: as marks, in tables, and in a sheet beside the marks."""

import time
from dataclasses import replace
from zoneinfo import ZoneInfo

import pytest

from railnoised import Entry, InputError, Record
from railnoised.commands import sheet_text
from railnoised.operations.field_log.merging import with_marks
from railnoised.operations.field_log.sheet_file import read_sheet
from railnoised.operations.field_log.store import store_all
from tests.fieldwork import HOUR, ZONE, at, entry, finding, iso, record, rows, sheet, span
from tests.support import cli, cli_json, daemon, refusal

START = at("2025-06-10T22:00")
RUN = span(START + HOUR, 600)
HVAC = "--set", "cause=hvac"
TRAINS = "--set", "cause=railroad"


@pytest.fixture
def path(tmp_path):
    return record(tmp_path, rows(START, (50, 32 * HOUR), step=60), instrument="bed")


@pytest.fixture
def two(tmp_path, path):
    record(tmp_path, rows(START, (5, HOUR), name="wind_speed", step=60), instrument="mast")
    return record(tmp_path, rows(START, (70, 8 * HOUR), step=60), instrument="porch")


def stored(path):
    with Record(path) as opened:
        return opened.marks()


def done(*arguments):
    result = cli("mark", *arguments)
    assert result.exit_code == 0, result.output
    return result


def table(folder, text, name="list.csv"):
    (folder / name).write_text(text)
    return "--table", folder / name


def sound(offset=0, cause="hvac", *, level=None, note="", void="", instrument="bed", **facts):
    times = START + offset, START + offset + 600
    facts = {"cause": cause, **facts} if cause else facts
    return Entry(
        "sound", *times, level=level, note=note, void=void, instrument=instrument, facts=facts
    )


def proposal(offset=0, cause="hvac", pattern="furnace", **more):
    return sound(offset, cause, confirmed=False, pattern=pattern, reason="It cycles.", **more)


def test_a_sound_is_stored_in_one_spelling_and_its_level_with_its_meter(path):
    done(path, "sound", *RUN, "--set", "cause= HVAC", "--set", "confirmed=no", "--level", 54)
    done(path, "sound", "--from", iso(START), *TRAINS)
    furnace, train = stored(path)
    assert (furnace.instrument, furnace.facts) == ("bed", {"cause": "hvac", "confirmed": False})
    assert (train.instrument, train.start, train.end) == (None, START, None)


@pytest.mark.parametrize(
    ("kind", "days", "keys", "said"),
    [
        ("sound", 0, {}, "has no cause"),
        ("sound", 0, {"cause": "furnace"}, "'cause' cannot be 'furnace'"),
        ("sound", 0, {"cause": "hvac", "residul": 40}, "did you mean 'residual'"),
        ("sound", 0, {"cause": "hvac", "level": 54}, "choose one of bed, porch"),
        ("sound", 0, {"cause": "other", "residual": 40}, "choose one of bed, porch"),
        ("sound", 0, {"cause": "hvac", "instrument": "beds"}, "did you mean 'bed'"),
        ("sound", 0, {"cause": "railroad", "instrument": "mast"}, "measures no sound level"),
        ("sound", -1, {"cause": "hvac"}, "check its date and zone"),
        ("sound", 30, {"cause": "railroad"}, "check its date and zone"),
        ("occupied", -365, {}, "check its date and zone"),
        ("occupied", 0, {"level": 50}, "has a level"),
        ("occupied", 0, {"windows_closed": "true"}, "unknown key 'windows_closed'"),
        ("occupied", 0, {"instrument": "beds"}, "did you mean 'bed'"),
    ],
)
def test_a_mark_and_a_sheet_are_refused_alike(tmp_path, two, kind, days, keys, said):
    start = START + days * 24 * HOUR
    words = [
        f"--{key}={value}" if key in ("level", "instrument") else f"--set={key}={value}"
        for key, value in keys.items()
    ]
    assert said in refusal("mark", two, kind, *span(start, 600), *words)
    written = sheet(tmp_path, entry(kind, start, 600, **keys))
    assert said in refusal("mark", two, kind, "--table", written[1])
    assert said in refusal("evaluate", "sleeping-quarters", two, *written)
    assert not stored(two)


def test_amending_a_sound_replaces_the_way_it_is_taken_out(path):
    def last():
        (mark,) = stored(path)
        return mark.level, mark.facts, mark.void

    done(path, "sound", *RUN, *HVAC, "--level", 54)
    done(path, "sound", "--amends", 1, "--set", "residual=41")
    assert last() == (None, {"cause": "hvac", "residual": 41}, "")
    done(path, "sound", "--amends", 2, "--level", 53)
    assert last() == (53, {"cause": "hvac"}, "")
    done(path, "sound", "--amends", 3, *TRAINS)
    done(path, "sound", "--amends", 4, "--void", "a truck")
    assert last() == (None, {"cause": "railroad"}, "a truck")


@pytest.mark.parametrize(
    "text",
    [
        "start,end,note\n2025-06-10 23:55,2025-06-11 00:05,0412\n2025-06-11 00:45,,Q7\n",
        "Date,Train No.,Arrived,Departed\n10 Jun 2025,0412,2355,5\n11 Jun 2025,Q7,,45\n",
        "Log\nDay;Time;Until;Train #\n2025-06-10;11:55 PM;12:05 AM;0412\n2025-06-11;0045;;Q7\n",
    ],
)
def test_a_dispatchers_list_loads_once(tmp_path, path, text):
    done(path, "sound", *table(tmp_path, text), *TRAINS)
    assert [(m.start, m.end, m.note) for m in stored(path)] == [
        (at("2025-06-10T23:55"), at("2025-06-11T00:05"), "0412"),
        (at("2025-06-11T00:45"), None, "Q7"),
    ]
    assert "Stored 0" in done(path, "sound", *table(tmp_path, text), *TRAINS).stdout


def test_a_list_keeps_its_own_columns_and_may_outlast_the_data(tmp_path, path):
    text = "Date,Time,Train,Cars\n2025-06-11,01:00,A,80\n,01:00,B,\n2025-07-11,01:00,C,\n"
    said = done(path, "sound", *table(tmp_path, text), *TRAINS).stderr
    assert "only as text in the notes: cars" in said and "no data for 1 row" in said
    assert [(m.start, m.note) for m in stored(path)][:2] == [
        (at("2025-06-11T01:00"), "A, cars 80"),
        (at("2025-06-11T01:00"), "B"),
    ]
    assert "Stored 1" in done(path, "sound", *table(tmp_path, f"{text},02:00,D,\n"), *TRAINS).stdout


@pytest.mark.parametrize(
    ("text", "cause", "said"),
    [
        ("date,time\n2025-06-10,23:00\n,01:00\n", TRAINS, "row 3: '01:00' needs its date"),
        ("start,end,LAeq\n2025-06-10 23:00,23:10,54\n", HVAC, "unknown key 'laeq'"),
        ("start,casue\n2025-06-10 23:00,hvac\n", TRAINS, "did you mean 'cause'"),
        ("date,time\n2025-06-10,2375\n", TRAINS, "is not a date or a time"),
    ],
)
def test_a_list_is_not_guessed_at(tmp_path, path, text, cause, said):
    assert said in refusal("mark", path, "sound", *table(tmp_path, text), *cause)
    assert not stored(path)


def test_a_roster_may_run_into_the_future(tmp_path, path):
    ahead = iso(time.time() + 40 * 24 * HOUR)[:10]
    text = f"Crew,Date,Check-in,Check-out,Room\nA,2025-06-10,2200,0600,3\nB,{ahead},0900,1700,\n"
    assert "no data" not in done(path, "occupied", *table(tmp_path, text)).stderr
    assert [(m.start, m.end, m.note) for m in stored(path)] == [
        (START, START + 8 * HOUR, "A, room 3"),
        (at(f"{ahead}T09:00"), at(f"{ahead}T17:00"), "B"),
    ]
    assert "Stored 0" in done(path, "occupied", *table(tmp_path, text)).stdout


def test_a_stay_is_called_off_alike_in_a_sheet_and_in_the_record(tmp_path, path):
    for night in 0, 1:
        done(path, "occupied", *span(START + night * 24 * HOUR, 8 * HOUR))
    written = sheet(tmp_path, entry("occupied", START, 8 * HOUR, void="The crew stayed home."))
    beside = with_marks(read_sheet(written[1], ZoneInfo(ZONE)).log, stored(path), ())
    assert "1 amendment" in done(path, "occupied", "--table", written[1]).stdout
    for log in beside, stored(path):
        assert [each.start for each in log if not each.void] == [START + 24 * HOUR]
    assert "Stored 0" in done(path, "occupied", "--table", written[1]).stdout


def test_hours_of_duty_are_not_taken_for_a_stay(tmp_path, path):
    listed = table(tmp_path, "Date,On,Off\n2025-06-11,01:00,01:10\n")
    assert "needs its time" in refusal("mark", path, "occupied", *listed)
    assert "Stored 1" in done(path, "sound", *listed, *HVAC).stdout


def joined(entries, marks):
    marks = [replace(mark, id=number) for number, mark in enumerate(marks, 1)]
    return [
        (e.facts.get("cause"), e.level, e.facts.get("confirmed", True), bool(e.void))
        for e in with_marks(entries, marks, ())
    ]


@pytest.mark.parametrize(
    ("entries", "marks", "left"),
    [
        ([proposal(level=54)], [proposal(level=54)], [("hvac", 54, False, False)]),
        ([sound(level=54), sound(level=54)], [], [("hvac", 54, True, False)]),
        ([sound(cause="", confirmed=True)], [proposal(level=54)], [("hvac", 54, True, False)]),
        ([sound(note="fan")], [proposal(level=54)], [("hvac", 54, False, False)]),
        ([sound(level=52, confirmed=True)], [proposal(level=54)], [("hvac", 52, True, False)]),
        ([sound(cause="", void="no")], [proposal(level=54)], [("hvac", 54, False, True)]),
        ([proposal(level=54)], [sound(level=53)], [("hvac", 53, True, False)]),
        ([sound(level=54)], [proposal(level=54, void="no")], [("hvac", 54, False, True)]),
        (
            [sound(level=54)],
            [sound(cause="railroad")],
            [("railroad", None, True, False), ("hvac", 54, True, False)],
        ),
        (
            [sound(level=52), proposal(level=54, void="too loud")],
            [proposal(level=54)],
            [("hvac", 54, False, True), ("hvac", 52, True, False)],
        ),
        (
            [sound(cause="other", note="snoring", void="no")],
            [sound(cause="other", note="television"), sound(cause="other", note="snoring")],
            [("other", None, True, False), ("other", None, True, True)],
        ),
        (
            [sound(level=60, instrument="porch")],
            [sound(level=54)],
            [("hvac", 54, True, False), ("hvac", 60, True, False)],
        ),
    ],
)
def test_a_sheet_beside_the_marks(entries, marks, left):
    assert joined(entries, marks) == left


@pytest.mark.parametrize("other", [sound(level=52), sound(residual=40)])
def test_a_sheet_cannot_change_a_confirmed_level(other):
    with pytest.raises(InputError, match=r"but Mark 1 \(sound\) at the same time has the level 54"):
        joined([other], [sound(level=54)])


def test_a_written_sheet_reads_back_the_same(tmp_path):
    entries = [
        proposal(0.25, level=54.2, note='a "fan"\n\x1b[31m \\ é'),
        sound(900, void="a truck"),
    ]
    (tmp_path / "s.toml").write_text(sheet_text(entries, ZoneInfo(ZONE), remark=lambda e: e.note))
    assert list(read_sheet(tmp_path / "s.toml", ZoneInfo("UTC")).log) == entries


def test_a_sheet_is_sealed_as_its_review_goes_on(tmp_path, path):
    found = [proposal(level=54), proposal(1800, level=54), proposal(900, "other", "tv")]

    def seal(entries, patterns="[]"):
        text = f"[facts]\nconfirmed_patterns = {patterns}\n{sheet_text(entries, ZoneInfo(ZONE))}"
        return cli("mark", path, "sound", *table(tmp_path, text, "s.toml"), "--author", patterns)

    def state():
        marks = sorted(stored(path), key=lambda mark: mark.start)
        return [(m.facts["confirmed"], m.void, m.amends) for m in marks]

    assert "3 proposals" in seal(found).stderr
    assert "did you mean 'furnace'" in seal(found, '["furnance"]').stderr
    found[1] = replace(found[1], void="a locomotive")
    assert "with 2 amendments" in seal(found, '["furnace"]').stdout
    assert state() == [(True, "", 1), (False, "", None), (False, "a locomotive", 2)]
    assert [mark.author for mark in stored(path)] == ["[]", '["furnace"]', '["furnace"]']
    assert "Stored 0" in seal(found, '["furnace"]').stdout
    found[1] = replace(found[1], void="", facts={**found[1].facts, "confirmed": True})
    assert "Mark 5 is void" in seal(found).stderr
    assert state()[2] == (False, "a locomotive", 2)


def test_a_rejection_can_be_undone_and_a_bad_batch_stores_nothing(path):
    store_all(path, [sound()])
    store_all(path, [replace(sound(void="no"), amends=1)])
    assert store_all(path, [replace(sound(), amends=2)]) == [3]
    with pytest.raises(InputError, match="was amended"):
        store_all(path, [sound(900), replace(sound(level=50), amends=1)])
    assert [mark.id for mark in stored(path)] == [3]


def test_a_daemon_takes_more_marks_than_fit_in_one_request(tmp_path, path):
    station = tmp_path / "station.toml"
    station.write_text(
        f'[station]\nname = "test"\nrecord = "{path.name}"\ntimezone = "{ZONE}"\n'
        '[instruments.live]\ndriver = "simulator"\n'
    )
    many = [proposal(number, note="é" * 200) for number in range(1200)]
    with daemon(station):
        with pytest.raises(InputError, match="no mark 9999"):
            store_all(path, [*many, replace(sound(), amends=9999)])
        assert not stored(path)
        assert len(store_all(path, many)) == 1200
        assert store_all(path, many) == []
    assert [replace(m, id=None, made=None, author="") for m in stored(path)] == many
    assert all(mark["account"] for mark in cli_json("marks", path))


@pytest.mark.parametrize("times", ["11:10 PM,11:20", "12:50,1:10"])
@pytest.mark.parametrize(("kind", "more"), [("sound", HVAC), ("exclude", ())])
def test_a_missing_pm_does_not_take_out_half_a_day(tmp_path, path, times, kind, more):
    listed = table(tmp_path, f"date,start,end\n2025-06-11,{times}\n")
    assert "12 hours or more" in refusal("mark", path, kind, *listed, *more)
    assert not stored(path)


def test_a_number_for_confirmed_is_stored_as_true_or_false(tmp_path, path):
    text = "start,end,confirmed\n2025-06-10 23:00,23:10,0\n2025-06-10 23:30,23:40,1\n"
    done(path, "sound", *table(tmp_path, text), *HVAC)
    assert repr([mark.facts["confirmed"] for mark in stored(path)]) == "[False, True]"


FOUND = replace(proposal(level=49.9), end=START + 8 * HOUR)
SHORTER = replace(FOUND, end=START + 60)


@pytest.mark.parametrize(
    ("reviewed", "level"),
    [
        ([replace(FOUND, level=None, facts={**FOUND.facts, "cause": "railroad"})], 50),
        ([replace(FOUND, level=None, facts={"cause": "railroad"})], 50),
        ([SHORTER], 50),
        ([SHORTER, replace(FOUND, start=START + 4 * HOUR)], 47.1),
        ([SHORTER, FOUND], 33.6),
        ([replace(SHORTER, facts={"cause": "hvac", "pattern": "fan"})], 33.6),
    ],
    ids=["cause", "cause alone", "shortened", "split", "kept", "another sound"],
)
def test_a_corrected_proposal_takes_the_place_of_the_stored_one(tmp_path, path, reviewed, level):
    """The room is at 50 dB, of which 33.6 dB is left without the furnace."""

    def judged(*more):
        asked = *span(START, 8 * HOUR), "--set=confirmed_patterns=furnace", *more
        return finding("sleeping-quarters", path, *asked)["values"]["leq8"]

    store_all(path, [FOUND, proposal(20 * HOUR, level=45)])
    written = table(tmp_path, sheet_text(reviewed, ZoneInfo(ZONE)), "s.toml")
    beside = judged("--sheet", written[1])
    said = done(path, "sound", *written).stderr
    assert ("Mark 1 is a proposal that" in said) == (level > 40)
    assert beside == judged() == judged("--sheet", written[1])
    assert beside == pytest.approx(level, abs=0.1) if level > 40 else beside < 42
    assert "Stored 0" in done(path, "sound", *written).stdout


def test_correcting_a_confirmed_sound_says_that_it_still_applies(tmp_path, path):
    store_all(path, [replace(FOUND, facts={**FOUND.facts, "confirmed": True})])
    written = table(tmp_path, sheet_text([SHORTER], ZoneInfo(ZONE)), "s.toml")
    assert "Mark 1 is confirmed and still applies" in done(path, "sound", *written).stderr
    assert not any(mark.void for mark in stored(path))
