"""The exports of apps and inexpensive meters, and tables whose rows lack full timestamps."""

import io
import json
from datetime import datetime

import pytest
import xlwt

from tests.plugins.importers.files import at, energy_mean, imported, log, refused, stamps

FIRST = "2025-03-22 22:59:58"
START = at(FIRST)
LEVELS = [61.0, 88.5, 70.0, 64.5]
TIMES = stamps(FIRST, 4)
CLOCKS = [each[11:] for each in TIMES]
DECIBEL_X = "Export Time: 2025-03-23 09:00:00.000\nMax (dBA): 88.5\nDose (%): 310.0\n\n"
STAMPED = (
    f"Start Time: {FIRST}.000\n{DECIBEL_X}Recorded Value (dBA),Time Stamp (yyyy-MM-dd HH:mm:ss.SSS)"
)
ONE_COLUMN = "\n".join(map(str, ["LAeq", *LEVELS, "Average: 82.6"]))


def lines(pattern, *columns):
    return "".join(pattern.format(*row) + "\n" for row in zip(*columns, strict=True))


def old_workbook():
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("Log"), xlwt.easyxf(num_format_str="m/d/yy h:mm")
    sheet.write(0, 0, "Time")
    sheet.write(0, 1, "LAeq")
    for row, (time, level) in enumerate(zip(TIMES, LEVELS, strict=True), 1):
        sheet.write(row, 0, datetime.fromisoformat(time), style)
        sheet.write(row, 1, level)
    book.save(file)
    return file.getvalue()


FILES = {
    "extech": "STANDARD HD600 DATA LOGGER SamplingRate:1.0;\n"
    + lines("22-03-2025,{}, {}, dBA", CLOCKS, LEVELS),
    "decibel-x without timestamps": f"Recorded date: Mar 22, 2025, 22:59:58\n{DECIBEL_X}"
    + lines("{},{}", ["Leq (dB-A)", *LEVELS], ["Response Time (seconds)", 1, 1, 1, 1]),
    "decibel-x with timestamps": log(LEVELS, stamps(TIMES[1], 4), STAMPED),
    "decibel-x cut by a spreadsheet": log(LEVELS, stamps(TIMES[1], 4, 1, "%M:%S.0"), STAMPED),
    "openoise": "Date;Time;LAeq(t);LAeq(1s);Marker\n"
    + lines("22/03/2025;{};61.0;{};", CLOCKS, LEVELS),
    "apple-health": ",type,sourceName,unit,creationDate,startDate,endDate,value\n"
    + lines(
        "7,EnvironmentalAudioExposure,Watch,dBASPL,2025-04-01 00:00:00 +0000,{} +0000,{} +0000,{}",
        TIMES,
        stamps(TIMES[1], 4),
        LEVELS,
    )
    + lines(
        "8,{},Watch,{},,2025-03-22 23:10:00,2025-03-22 23:11:00,99",
        ["HeartRate", "HeadphoneAudioExposure"],
        ["count/min", "dBASPL"],
    ),
    "rion as a table": "CSV\nAddress,Start Time,Measurement Time,Leq,LE,Over\n"
    + lines("{},2025/03/22 {},00d 00:00:01.0,{},99.0,----", range(4), CLOCKS, LEVELS),
    "rion in blocks": "CSV\n"
    + lines(
        "Address,  {}\nStart Time,2025/03/22 {}\nMeasurement Time,00d 00:00:01.0\n"
        ",Sub,Main,500 Hz,\nLeq, 99.0, {}, 30.0,\n",
        range(4),
        CLOCKS,
        LEVELS,
    ),
    "table with a title and units": "Logger 7\n" + lines("{},{},dB(A)", TIMES, LEVELS),
    "table with a title alone": "Bunk car, LAeq in dB\n\n" + lines("{};{}", TIMES, LEVELS),
    "table with one date": log([TIMES[0], *CLOCKS[1:]], LEVELS),
    "table with one timestamp": "Date\tHeure\ttemps(ms)\tLAeq\n"
    + lines("{}\t{}\t{}", ["22/03/2025\t22:59:58", *[" \t "] * 3], range(1000, 5000, 1000), LEVELS),
    "table with a start and an interval": f"Start time,{FIRST}\nInterval,1 s\n\n{ONE_COLUMN}",
    "table with a start and a rate": f"Start date: 3/22/2025\nStart time: 10:59:58 PM\n"
    f"Sample rate: 1 Hz\n{ONE_COLUMN}",
    "table with a start and row numbers": f"Start;{FIRST}\nLogging interval;00:00:01\nNo.;LAeq\n"
    + lines("{};{}", range(1, 5), LEVELS),
    "table with a date, a time and a rate": "Date: 3/22/2025\nTime: 22:59:58\n"
    + f"# interval_ms=1000\n{ONE_COLUMN}",
    "table with a start and elapsed time": f"Start: {FIRST}\n"
    + log(range(4), LEVELS, "Time (s),LAeq"),
    "table with a start and times of day": f"Start: {FIRST}\n" + log(CLOCKS, LEVELS),
    "table of JSON lists": json.dumps(
        {"dates": ["22/03/2025"] * 4, "times": CLOCKS, "aleq": LEVELS, "entries": 4}
    ),
    "table of JSON objects": json.dumps(
        {"data": [{"time": t, "LAeq": v} for t, v in zip(TIMES, LEVELS, strict=True)]}
    ),
    "table in an old workbook": old_workbook(),
}


@pytest.mark.parametrize("name", FILES)
def test_each_is_read_without_options(tmp_path, name):
    got = imported(tmp_path, FILES[name])
    assert (got.format, list(got.rows.values), got["LAeq"]) == (name.split()[0], ["LAeq"], LEVELS)
    assert (got.starts, got.lengths) == ([START + k for k in range(4)], [1] * 4)
    assert ("only from descriptions" in got.notes) == name.startswith("rion")


def test_a_missing_row_number_is_a_gap(tmp_path):
    table = f"Start,{FIRST}\nInterval,10 s\n" + log([1, 2, 3, 7], LEVELS, "No,LAeq")
    got = imported(tmp_path, table)
    assert (got.starts, got.lengths) == ([START + k for k in (0, 10, 20, 60)], [10] * 4)


def test_an_extech_that_logs_twice_a_second(tmp_path):
    rows = lines("22-03-2025,{}, {}, dBA", sorted(CLOCKS[:2] * 2), LEVELS)
    got = imported(tmp_path, f"STANDARD HD600 DATA LOGGER SamplingRate:0.5;\n{rows}")
    assert got["LAeq"] == pytest.approx(
        [energy_mean(LEVELS[:2]), energy_mean(LEVELS[2:])], abs=0.01
    )


def test_timestamps_rounded_to_tenths_give_equal_weights(tmp_path):
    levels = [80 + 12 * (k % 10 == 4) for k in range(40)]
    times = [f"00:{0.21 * k + 0.001:04.1f}" for k in range(1, 41)]
    got = imported(tmp_path, log(levels, times, STAMPED.replace(FIRST, "2025-03-22 07:00:00")))
    assert got.rows.combine("LAeq") == pytest.approx(energy_mean(levels), abs=0.01)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (FILES["extech"].replace("64.5, dBA", "64.5, dBC"), "changes on line 5"),
        (f"Start,{FIRST}\nSample rate,2\n{ONE_COLUMN}", "--interval"),
        (f"Start,{FIRST}\nInterval,1 s\n{ONE_COLUMN}\n55\n56\n", "interrupts rows"),
        ("Maximum levels in dB\n" + lines("{},{}", TIMES, LEVELS), "no known level"),
        ("Lmax log\n" + lines("{},{},dBA", TIMES, LEVELS), "HEADING=LAeq"),
        (log(sorted(TIMES * 2), ["LAeq,60", "LAmax,80"] * 4, "time,what,dB"), "a row for each"),
        (json.dumps({"a": {"b": [1, 2]}}), "shape that is not read"),
    ],
)
def test_refusals(tmp_path, content, words):
    assert words in refused(tmp_path, content)
