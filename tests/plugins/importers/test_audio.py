import struct
import tracemalloc
from datetime import datetime

import numpy as np
import pytest
import soundfile

from railnoised import Flag, ImportOptions, Record, Series
from railnoised_plugins.importers.audio import AudioImporter
from tests.support import cli, cli_json, refusal, shared

START = "2025-06-16T12:00:00Z"
NOON = 1_750_075_200
GIVEN = ("--full-scale", 120, "--start", START)


def tone(seconds, level=-26, rate=16000):
    phase = 2 * np.pi * 1000 / rate * np.arange(round(seconds * rate))
    return np.sqrt(2) * 10 ** (level / 20) * np.sin(phase)


@pytest.fixture
def recording(tmp_path):
    def write(samples, name="take.wav", rate=16000, **settings):
        soundfile.write(tmp_path / name, samples, rate, **settings)
        return tmp_path / name

    return write


@pytest.fixture
def imported(tmp_path):
    """The rows by instrument, and what the user was told."""

    def run(path, *arguments):
        result = cli("import", tmp_path / "site.db", path, "--instrument", "mic", *arguments)
        assert result.exit_code == 0, result.stderr
        with Record(tmp_path / "site.db") as record:
            return {name: record.series(name) for name in record.instruments()}, result.output

    return run


def xl2(number, suffix="Audio_FS128.1dB(PK)_00.wav"):
    return shared(f"samples/nti-xl2/2026-02-06_SLM_{number}_{suffix}")


def xl2_log(path):
    """The meter's own columns: ten seconds, and then the whole run."""
    lines = [[cell.strip() for cell in line.split("\t")] for line in path.read_text().splitlines()]
    heading = next(line for line in lines if line[1:2] == ["Date"])
    rows = [line for line in lines if line[1:2] == ["2026-02-06"]]
    return lambda name: [float(row[heading.index(name)]) for row in rows]


@pytest.mark.parametrize(
    ("number", "start"), [("000", "11:13:12"), ("003", "11:26:20"), ("004", "11:26:54")]
)
def test_an_xl2_recording_gives_the_meters_own_levels(imported, number, start):
    rows = imported(xl2(number))[0]["mic"]
    began = datetime.fromisoformat(f"2026-02-06T{start}+01:00").timestamp()
    assert rows.span == (began, began + 10)
    own = xl2_log(xl2(number, "123_Log.txt"))
    for name in ("LAeq", "LCeq", "LAFmax", "LASmax"):
        assert rows.combine(name) == pytest.approx(own(f"{name}_dt")[-1], abs=0.15), name
    assert rows["LCpeak"] == pytest.approx(own("LCPKmax_dt")[:10], abs=0.35)
    assert rows["LAeq"] == pytest.approx(own("LAeq_dt")[:10], abs=0.15)


def test_third_octaves_match_the_xl2s(imported):
    rows = imported(xl2("003"), "--bands")[0]["mic"]
    own = xl2_log(xl2("003", "RTA_3rd_Log.txt"))
    bands = {name: f"{float(name[5:]):.1f}" for name in rows.values if "_" in name}
    assert len(bands) == 31
    found = {band: rows.combine(name) for name, band in bands.items()}
    assert found == pytest.approx({band: own(band)[-1] for band in found}, abs=0.3)


@pytest.mark.parametrize(
    ("name", "expected", "flags"),
    [
        ("SR120.wav", [-30.85, -25.59, -23.74, -24.71], Flag.NONE),
        ("m_0104_mic_4.wav", [-24.18, -24.36, -11.84, -15.54], Flag.NONE),
        ("train-horn-6a215611.mp3", [-34.04, -33.31, -24.15, -28.84], Flag.ESTIMATED),
    ],
)
def test_trains_give_the_levels_of_ideal_weightings(imported, name, expected, flags):
    rows = next(iter(imported(shared(f"samples/audio-rail/{name}"), *GIVEN)[0].values()))
    found = [rows.combine(each) - 120 for each in ("LAeq", "LCeq", "LAFmax", "LASmax")]
    assert found == pytest.approx(expected, abs=0.1)
    assert {each & ~Flag.UNDER_RANGE for each in map(Flag, rows.flags.tolist())} == {flags}


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("a.wav", {"subtype": "PCM_16"}),
        ("a.wav", {"subtype": "FLOAT", "format": "WAVEX"}),
        ("a.wav", {"subtype": "PCM_24", "format": "RF64"}),
        ("a.w64", {}),
        ("a.aiff", {}),
        ("Übung 1.flac", {"subtype": "PCM_24"}),
    ],
)
def test_formats_and_channels(recording, imported, name, settings):
    path = recording(np.c_[tone(3), tone(3, -40)], name, **settings)
    found, told = imported(path, *GIVEN)
    assert list(found) == ["mic.1", "mic.2"]
    assert found["mic.1"]["LAeq"] == pytest.approx([94] * 3, abs=0.02)
    assert found["mic.2"]["LCpeak"][1:] == pytest.approx([83] * 2, abs=0.03)
    assert list(found["mic.2"].start - NOON) == [0, 1, 2]
    assert f"{name} is" not in told


def test_rows_lie_on_whole_seconds_and_keep_their_true_lengths(recording, imported):
    path = recording(np.r_[tone(0.75, -26), tone(1, -36), tone(0.5, -46)])
    rows = imported(path, "--full-scale", 120, "--start", "2025-06-16T12:00:00.250Z")[0]["mic"]
    assert list(rows.start - NOON) == [0.25, 1, 2]
    assert list(rows.seconds) == [0.75, 1, 0.5]
    assert rows["LAeq"] == pytest.approx([94, 84, 74], abs=0.05)


@pytest.mark.parametrize(
    ("arguments", "named", "not_named"),
    [
        (GIVEN[2:], "--full-scale DB", "--start"),
        (GIVEN[:2], "--start T", "--full-scale"),
        (("--full-scale", "nan", *GIVEN[2:]), "from 0 to 200", "--start"),
    ],
)
def test_scale_and_start_are_never_guessed(recording, tmp_path, arguments, named, not_named):
    sentence = refusal("import", tmp_path / "site.db", recording(tone(1)), *arguments)
    assert named in sentence
    assert not_named not in sentence


def test_a_recording_is_read_directly_without_a_start(recording):
    path = recording(tone(3))
    (found,) = cli_json("levels", path, "--full-scale", 120, "--timezone", "America/Chicago")
    assert (found["start"], found["seconds"]) == ("2000-01-01T00:00:00-06:00", 3)
    assert (found["LAeq"], found["flags"]) == (pytest.approx(94, abs=0.02), ["unsynchronised"])
    assert "give --start" in cli("levels", path, "--full-scale", 120).stderr
    assert "--full-scale DB" in refusal("levels", path)


def broadcast(path, description, originator, stamp, since_midnight):
    fields = struct.pack("<256s32s32x18sQ", description, originator, stamp, since_midnight)
    content = path.read_bytes()[8:] + b"bext" + struct.pack("<I", 602) + fields.ljust(602, b"\0")
    path.write_bytes(b"RIFF" + struct.pack("<I", len(content)) + content)
    return path


def test_a_meters_wav_gives_its_scale_zone_and_serial_number(recording, imported, tmp_path):
    labels = (b"0dBFS = 130.5 dBSPL\r\nTime Zone: UTC-03:30", b"NTi Audio XL2 A2A-1-E0")
    path = broadcast(recording(tone(2)), *labels, b"2025-06-1608:30:00", 0)
    rows = imported(path)[0]["mic"]
    assert (rows.start[0], rows.combine("LAeq")) == pytest.approx((NOON, 104.5), abs=0.02)
    with Record(tmp_path / "site.db") as record:
        assert str(record.identities()[0].identity) == "NTi Audio XL2 serial A2A-1-E0"


def test_a_field_recorders_wav_gives_its_start_in_the_users_zone(recording, imported):
    path = broadcast(
        recording(tone(2)), b"", b"Recorder", b"2025:06:1607-00-00", 25200 * 16000 + 8000
    )
    found, told = imported(path, *GIVEN[:2], "--timezone", "America/Chicago")
    assert found["mic"].start[0] == NOON + 0.5
    assert "began at 2025-06-16T07:00:00.500-05:00" in told


def test_the_users_scale_replaces_the_files_with_a_note(recording, imported):
    found, told = imported(recording(tone(2), "x_Audio_FS128.1dB(PK)_00.flac"), *GIVEN)
    assert found["mic"].combine("LAeq") == pytest.approx(94, abs=0.02)
    assert "replaces the 128.1 dB" in told


def test_bands_above_half_the_rate_are_left_out_with_a_note(recording, imported):
    found, told = imported(recording(tone(2, rate=44100), rate=44100), *GIVEN, "--bands")
    assert {"LZeq_20", "LZeq_16000", "LZeq_20000"} - set(found["mic"].values) == {"LZeq_20000"}
    assert found["mic"]["LZeq_1000"][1] == pytest.approx(94, abs=0.02)
    assert "from 20000 Hz up are left out" in told


def test_clipping_silence_and_damage(recording, imported):
    parts = [
        np.clip(tone(1, 0), -1, 1),
        np.r_[tone(0.5), np.full(8000, np.nan)],
        tone(1),
        np.zeros(62 * 16000),
    ]
    found, told = imported(recording(np.concatenate(parts), subtype="FLOAT"), *GIVEN)
    rows = found["mic"]
    assert list(rows.start[:3] - NOON) == [0, 2, 3]
    dead = Flag.UNDER_RANGE | Flag.IMPLAUSIBLE
    assert list(rows.flags) == [Flag.OVERLOAD, 0, *[Flag.UNDER_RANGE] * 60, dead, dead]
    assert rows["LAeq"][1] == pytest.approx(94, abs=0.02)
    assert all(np.isfinite(column).all() for column in rows.values.values())
    assert all(words in told for words in ("clipped in 1 s", "not numbers", "digital silence"))


@pytest.mark.parametrize(("name", "note"), [("a.wav", "cut short"), ("a.flac", "is damaged after")])
def test_a_file_that_was_cut_short_gives_what_it_has(recording, imported, name, note):
    path = recording(tone(10), name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 55 // 100])
    found, told = imported(path, *GIVEN)
    assert 4 <= found["mic"].seconds.sum() <= 5.5
    assert found["mic"].combine("LAeq") == pytest.approx(94, abs=0.02)
    assert note in told


def test_what_cannot_be_measured_is_refused(recording, tmp_path):
    def sentence(path):
        return refusal("import", tmp_path / "site.db", path, *GIVEN)

    assert "sampled at 8000 Hz" in sentence(recording(tone(1), rate=8000))
    assert "No levels over time" in sentence(recording(tone(0)))
    path = recording(tone(5))
    path.write_bytes(path.read_bytes()[:40] + bytes(4) + path.read_bytes()[44:])
    assert "never closed" in sentence(path)
    path.write_bytes(path.read_bytes()[:20])
    assert "cannot be read as a recording" in sentence(path)


def test_text_is_not_taken_for_sound(tmp_path):
    for text in ("time,LAeq\n".encode("utf-16"), b"ID3,time,LAeq\n", b"RIFF....AVI "):
        assert AudioImporter().recognises(tmp_path / "a.wav", text) == 0


def test_a_long_recording_comes_in_pieces_with_progress(recording):
    shares, lengths = [], []
    path = recording(np.tile(tone(1).astype(np.float32), 700))
    options = ImportOptions(full_scale=120, start=START, progress=shares.append)
    reading = AudioImporter().read(path, options)
    next(each for each in reading if isinstance(each, Series))
    tracemalloc.start()
    try:
        lengths = [len(each) for each in reading if isinstance(each, Series)]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert lengths == [300, 100]
    assert peak < path.stat().st_size / 10
    assert shares == pytest.approx(np.arange(1, 701) / 700)
