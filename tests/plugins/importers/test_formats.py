"""Each maker's format, in small files with other columns and locales than the real samples."""

import json
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from railnoised import Flag
from tests.plugins.importers.files import at, imported, refused

T = at("2025-07-01 10:00")


def nti(title, settings, section, *rows, end=""):
    lines = [title, "-----", "", "# Hardware Configuration", *(f"\t{s}" for s in settings), ""]
    table = ["\t" + row.replace("|", " \t") for row in rows]
    return "\r\n".join([*lines, f"# {section}", *table, "", end, "#CheckSum", "\t6E1F"])


XL2 = ["Device Info: \tXL2, SNo. A2A-00001-E0, FW4.80", "Time Zone: \tUTC-05:00"]


def test_xl2_log(tmp_path):
    got = imported(
        tmp_path,
        nti(
            "XL2 Broadband Logging:\t\tjob\\log.txt",
            [*XL2, "Log-Interval: \t00:00:02", "Range: \t20 - 120 dB"],
            "Broadband LOG Results",
            'Date|Time|Timer|LAeq|LAeq5"|LAeq_dt|LAFmax|LCPKmax_dt|Low(eq/peak)|Overload|Pause',
            "[YYYY-MM-DD]|[hh:mm:ss]|[hh:mm:ss]|[dB]|[dB]|[dB]|[dB]|[dB]|||",
            "2025-07-01|05:00:02|00:00:06|41.0|-.-|41.0|45.0|70.0|A--/---||",
            "2025-07-01|05:00:04|00:00:04|88.0|-.-|91.0|99.0|-.-|---/---|1|",
            "2025-07-01|05:00:06|00:00:02|86.2|86.2|43.0|99.0|72.0|---/---||Pause",
            end="# Broadband LOG Results over whole log period\r\n"
            "\t2025-07-01\t05:00:08\t00:00:00\t86.2\t86.2\t86.2",
        ),
    )
    assert (got.format, got.zone, got.starts) == ("nti", "Etc/GMT+5", [T, T + 2, T + 4])
    assert (list(got.rows.values), got["LAeq"]) == (["LAeq", "LCpeak"], [41, 91, 43])
    assert got.rows.flags.tolist() == [Flag.UNDER_RANGE, Flag.OVERLOAD, 0]
    assert got.marks == [("exclude", "Pause", T + 4, T + 6)]
    assert str(got.identity) == "NTi Audio XL2 serial A2A-00001-E0"
    assert (got.identity.firmware, got.identity.settings["Range"]) == ("4.80", "20 - 120 dB")


def test_xl2_log_of_running_levels_only(tmp_path):
    rows = ["Date|Time|LAeq", "2025-07-01|05:00:01|41.0", "2025-07-01|05:00:02|42.0"]
    content = nti("XL2 Broadband Logging:", XL2, "Broadband LOG Results", *rows)
    assert "_dt" in refused(tmp_path, content)


def test_xl2_interval_report(tmp_path):
    got = imported(
        tmp_path,
        nti(
            "XL2 Sound Level Meter Broadband Reporting:",
            XL2,
            "Broadband Results",
            "Start||Stop|",
            "Date|Time|Date|Time|LAeq|Prev_LAeq",
            "[YYYY-MM-DD]|[hh:mm:ss]|[YYYY-MM-DD]|[hh:mm:ss]|[dB]|[dB]",
            "2025-06-30|23:59:48|2025-07-01|00:00:00|68.3|-.-",
            "2025-07-01|00:00:00|2025-07-01|00:15:00|50.0|68.3",
            "2025-07-01|00:15:00|2025-07-01|00:16:48|60.1|50.0",
        ),
    )
    assert (got["LAeq"], got.lengths) == ([68.3, 50, 60.1], [12, 900, 108])


@pytest.mark.parametrize(
    ("section", "above"),
    [("RTA LOG Results", ["||||LZeq_dt|LZeq_dt"]), ("RTA LOG Results LZeq_dt", [])],
)
def test_xl2_third_octaves(tmp_path, section, above):
    got = imported(
        tmp_path,
        nti(
            "XL2 RTA Spectrum Logging:",
            XL2,
            section,
            *above,
            "Date|Time|Timer|Band [Hz]|31.5|20000.0",
            "[YYYY-MM-DD]|[hh:mm:ss]|[hh:mm:ss]||[dB]|[dB]",
            "2025-07-01|05:00:01|00:00:01||-3.8|0.0",
            "2025-07-01|05:00:02|00:00:02||40.1|17.2",
        ),
    )
    assert (got.format, got.starts) == ("nti-rta", [T, T + 1])
    assert (got["LZeq_31.5"], got["LZeq_20000"]) == ([-3.8, 40.1], [0, 17.2])


def test_xl3_log_with_corrections(tmp_path):
    got = imported(
        tmp_path,
        nti(
            "XL3 Broadband Logging:",
            [
                "Time Zone: \tEurope/Berlin (UTC +02:00)",
                "Log-Interval: \t00:00:00,5",
                "k1: \t-1,0 dB",
            ],
            "Broadband Log Results",
            "Date|Time|LAeq_dt+k1|LAeq+k1|LCeq_dt+k1|LCeq_dt",
            "2025-07-01|12:00:00,5|40,0|40,0|49,0|50,0",
            "2025-07-01|12:00:01,0|50,0|47,4|49,0|50,0",
        ),
    )
    assert (got.zone, got.starts, got["LAeq"], got["LCeq"]) == ("Europe/Berlin", [T], [47.4], [50])
    assert "LAeq_dt+k1: these include the meter's corrections (k1 -1,0 dB)" in got.notes


def test_larson_davis_csv(tmp_path):
    got = imported(
        tmp_path,
        "  Record Type  ;   Date/Time   ;LAeq;LCpk;Overload;1/3 LZeq 8.0;Invalid;  Markers  \n"
        "Start;2025-07-01  10:00:00;46,2;72,4;;-21,0;;\n"
        ";2025-07-01  10:01:00;46,8;-99,9;Yes;-3,0;Yes;Train\n"
        ";2025-07-01  10:02:00;47,0;70,0;;-3,0;;Train\n"
        "Stop;2025-07-01  10:02:20;;;;;;\n",
        name="821SE 40001-250701000-100000_Time History.csv",
    )
    assert (got.format, str(got.identity)) == ("larson-davis", "Larson Davis 821SE serial 40001")
    assert (got["LAeq"], got.lengths) == ([46.2, 46.8, 47], [60, 60, 20])
    assert (got["LZeq_8"][0], got.rows.flags.tolist()) == (-21, [0, Flag.OVERLOAD, 0])
    assert got.marks == [
        ("exclude", "Invalid", T + 60, T + 120),
        ("note", "Train", T + 60, T + 140),
    ]


def test_larson_davis_831_workbook(tmp_path):
    def row(kind, second, *values):
        return [1, kind, *[datetime(2025, 7, 1, 10, 0, second)] * 2, *values]

    summary = [["Serial Number", 1234], ["Model", "Model 831"], ["LAeq", 96.3, "dB"]]
    names = ["Record #", "Record Type", "Date", "Time", "LAeq", "1/1 LZeq 1000", "1/3 LZeq 1000"]
    history = [
        [*names, "OVLD"],
        row("Run", 0),
        row("", 0, 50.1, 45, 40, "No"),
        row("Calibration Change", 4),
        row("", 10, 51.2, 46, 41, "Yes"),
        row("Stop", 20),
    ]
    sheets = {"Summary": summary, "Session Log": [["Record #"]]}
    got = imported(tmp_path, {**sheets, "Time History": history})
    assert (got.starts, got.lengths, got["LAeq"]) == ([T, T + 10], [10, 10], [50.1, 51.2])
    assert (got["LZeq_1000"], got.rows.flags.tolist()) == ([40, 41], [0, Flag.OVERLOAD])
    assert str(got.identity) == "Larson Davis Model 831 serial 1234"
    assert "only a summary (LAeq 96.3 dB)" in refused(tmp_path, sheets)


def test_svantek_log(tmp_path):
    got = imported(
        tmp_path,
        "L1\nSerial: 123456 Meter: 971\n\n,,P1 (A, Slow),P1 (A, Lin),1/3 Octave,1/3 Octave\n"
        ",,LASmax (TH) [dB],LAeq (TH) [dB],1/3 Oct LZeq (TH) [dB],1/3 Oct LZeq (TH) [dB]\n"
        "Date & time,flags,,,8 Hz,Total A\n"
        "2025-07-01 10:00:00,0.0,532.48,36.14,71.8,36.14\n"
        "2025-07-01 10:00:01,0.0,38.0,34.47,70.6,34.47\n",
    )
    assert (got.format, str(got.identity)) == ("svantek", "Svantek 971 serial 123456")
    assert list(got.rows.values) == ["LASmax", "LAeq", "LZeq_8"]
    assert (got["LAeq"], got.rows.having("LASmax").start.tolist()) == ([36.14, 34.47], [T + 1])


def test_svantek_summary_with_a_shifted_profile(tmp_path):
    got = imported(
        tmp_path,
        'L1\n\n,measure_time,"P1 (A, Lin)",P2,"P2 (C, Lin)"\n'
        ",,LAeq(SR) [dB],LCpeak(SR) [dB],LCeq(SR) [dB]\nStart date & time,,,,\n"
        "2025-07-01 10:00:00,300,50.0,0.0,120.0\n2025-07-01 10:05:00,54,60.0,0.0,121.0\n",
    )
    assert (list(got.rows.values), got.lengths) == (["LAeq"], [300, 54])


def test_svanpc_table(tmp_path):
    rows = [[None, None, "P1 (A, Lin)"], ["No.", "Date & time", "LAeq (TH) [dB]"]]
    rows += [[1, "01 lip 2025 10:00:01", "50,5"], [2, "01 lip 2025 10:00:02", "51,5"]]
    assert "--stamp end" in imported(tmp_path, {"Logger": rows}).notes
    got = imported(tmp_path, {"Logger": rows}, "--stamp", "end")
    assert (got.format, got.starts, got["LAeq"]) == ("svantek", [T, T + 1], [50.5, 51.5])


def test_bruel_kjaer(tmp_path):
    got = imported(
        tmp_path,
        "Project Name|Start Time|Elapsed Time|Momentary Overload|LAeq"
        "|LAF10,0|EXCLUDE|Horn|Sound|Time\r\n"
        "P 1|01/07/2025 9:59:58|00:00:02|0|35,91||1|0|1|0\r\n"
        "P 1|01/07/2025 10:00:00|00:01:00|1|36,99|38,80|0|1|1|0\r\n".replace("|", "\t"),
    )
    assert (got.format, got.starts, got.lengths) == ("bk-2250", [T - 2, T], [2, 60])
    assert (list(got.rows.values), got.rows.flags.tolist()) == (["LAeq"], [0, Flag.OVERLOAD])
    assert got.marks == [("exclude", "EXCLUDE", T - 2, T), ("note", "Horn", T, T + 60)]
    assert "day first" in got.notes


def test_cirrus(tmp_path):
    times = ["00", "00.25", "00.5", "00.75"]
    rows = [f'"01-07-2025";"10:00:{t}";"5{k},5";"50";"30"' for k, t in enumerate(times)]
    got = imported(tmp_path, "\r\n".join(['"Date";"Time";"LAFMax";"LAeq";"1.25KHz3"', *rows]))
    assert (got.format, got.starts, got.lengths) == ("cirrus", [T], [1])
    assert (got["LAFmax"], got["LAeq"], got["LZeq_1250"]) == ([53.5], [50], [30])
    general = '"Type","Value"\r\n"Time","7/1/2025 10:00:00 "\r\n"LAeq","35.37 dB"\r\n'
    assert "only a summary (LAeq 35.37 dB)" in refused(tmp_path, general)


def test_convergence(tmp_path):
    got = imported(
        tmp_path,
        "sentry_1\n\nTime (Date hh:mm:ss.ms)\t LEQ dB -C \t L-Max dB -C \t\n"
        "2025/07/01 10:00:00.138\t71,25 \t80,5\t\n2025/07/01 10:10:00.161\t70,75 \t81,5\t\n",
    )
    assert (got.format, got["LCeq"], got["LCFmax"]) == ("convergence", [71.25, 70.75], [80.5, 81.5])
    assert got.lengths == [600.023, 600.023] and "Fast" in got.notes


@pytest.mark.parametrize("day", ["7/1/25", "2025/07/01"])
def test_reed(tmp_path, day):
    rows = [
        f"{k}\t{day}\t{t}\t048.{k}\tdB  "
        for k, t in enumerate(["10:00:00", "10:00:05", "18:00:00"])
    ]
    got = imported(tmp_path, "\r\n".join(["Place\tDate\tTime\tValue\tUnit", *rows]), name="A.XLS")
    assert (got.format, got.starts[0], got.lengths) == ("reed", T, [5, 5, 5])
    assert got["LAeq"] == [48, 48.1, 48.2] and got.rows.flagged(Flag.ESTIMATED).all()


def test_nvspl(tmp_path, monkeypatch):
    monkeypatch.setattr("tzlocal.get_localzone", lambda: ZoneInfo("Asia/Tokyo"))
    got = imported(
        tmp_path,
        "SiteID,STime,H12p5,H15p8,dbA,dbC,WindSpeed,TempOut,GPSTimeAdjustment\n"
        "PARK1,2025-07-01 10:00:00,0,21,12.8,0,0,0,GMT\n"
        "PARK1,2025-07-01 10:00:01,0,23,12.6,0,1.5,0,GMT\n",
    )
    assert (got.format, got.starts) == ("nvspl", [T, T + 1])
    assert {name: got[name] for name in got.rows.values} == {
        "LZeq_16": [21, 23],
        "LAeq": [12.8, 12.6],
        "wind_speed": [0, 1.5],
    }


@pytest.mark.parametrize("kind", ["Profile", "Pr"])
def test_norsonic(tmp_path, kind):
    def profile(minute, markers):
        rows = [[k, datetime(2025, 7, 1, 10, minute, k), markers, 50 + minute] for k in range(2)]
        return [["Profile"], [None, None, "Markers", "LAeq [dB]"], *rows]

    overall = [["Global"], [None, None, "LAeq [dB]"], [0, datetime(2025, 7, 1, 10), 99]]
    sheets = {"Overview": [["Nor145"]], "M2 Global": overall, f"M2 {kind}": profile(5, None)}
    sheets |= {"M1 Global": overall, f"M1 {kind}": profile(0, "Audio;Exclude")}
    got = imported(tmp_path, sheets)
    assert (got.format, got["LAeq"]) == ("norsonic", [50, 50, 55, 55])
    assert got.marks == [("exclude", "Exclude", T, T + 2), ("note", "Audio", T, T + 2)]
    assert "only from a description" in got.notes


def test_01db(tmp_path):
    got = imported(
        tmp_path,
        "FUSION;10001;Yard;2025/06/30\nTime;LAeq;LCeq;\n23:59:59;41,5;50;\n00:00:00;42;51;\n",
    )
    assert (got.format, str(got.identity)) == ("01db", "01dB FUSION serial 10001")
    assert (got.starts[1], got["LAeq"]) == (at("2025-07-01 00:00"), [41.5, 42])
    assert "only from a description" in got.notes


EXPORTED = [
    ["2025-07-01T05:00:00-05:00", 60, 45, 0.0, 0.25, ["overload", "simulated"]],
    ["2025-07-01T05:02:00-05:00", 1, 1.002, 250.0, None, ["implausible"]],
]
NAMES = ["time", "duration", "seconds", "LAeq", "beam_broken", "flags"]
OBJECTS = [dict(zip(NAMES, row, strict=True)) for row in EXPORTED]


@pytest.mark.parametrize(
    "content",
    [
        "time,duration,seconds,LAeq,beam_broken,flags\n"
        "2025-07-01T05:00:00-05:00,60,45,0.00,0.25,overload simulated\n"
        "2025-07-01T05:02:00-05:00,1,1.002,250.00,,implausible\n",
        "[\n" + ",\n".join(map(json.dumps, OBJECTS)) + "\n]\n",
        json.dumps(OBJECTS, indent=2),
    ],
    ids=["csv", "json", "indented json"],
)
def test_own_export(tmp_path, content):
    got = imported(tmp_path, content)
    assert (got.format, got.starts, got.lengths) == ("railnoised", [T, T + 120], [60, 1])
    assert (got["LAeq"], got["beam_broken"][0]) == ([0, 250], 0.25)
    assert got.rows.seconds.tolist() == [45, 1.002]
    assert got.rows.flags.tolist() == [Flag.OVERLOAD | Flag.SIMULATED, Flag.IMPLAUSIBLE]


def test_an_export_that_was_cut_off_is_refused(tmp_path):
    assert "not valid JSON" in refused(tmp_path, json.dumps(OBJECTS)[:-20])
