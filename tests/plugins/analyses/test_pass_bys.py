"""Classifying, averaging, exporting and importing."""

import json

import numpy as np
import pytest

from railnoised import Entry, Record
from railnoised.commands import store
from tests.support import cli, cli_json, refusal


def line(event=1, code=1, mph=50, grade=0, pavement=0, level=70.0, height=0.5):
    heights, ratios = [0, *[height] * 19], [0, *[0.1213] * 19]
    return [3, event, code, mph, grade, pavement, level + 10, *[level] * 20, *heights, *ratios]


def column_file(path, *lines, delimiter="\t", head=""):
    path.write_text(head + "".join(delimiter.join(map(str, each)) + "\n" for each in lines))
    return path


def test_a_heavy_truck_gets_its_own_sub_sources(road):
    record, _, _, truck = road
    assert cli_json("pass-bys", "show", record, truck)["bands"][9]["ratio"] is None
    cli("pass-bys", "classify", record, truck, "5-axle-truck", "--author", "A. Inspector")
    found = cli_json("pass-bys", "show", record, truck)
    assert (found["class"], found["status"], found["author"]) == (
        "5-axle-truck",
        "good",
        "A. Inspector",
    )
    assert found["sub_sources"] == [0, 3.66]
    assert found["bands"][9]["ratio"] == pytest.approx(2**2 / (3.66**2 - 2**2), rel=0.1)
    assert [each["microphone"] for each in found["curves"]][::6] == [0.06, 1.61]


def test_a_change_amends_the_mark_before_it(road):
    record, car, *_ = road
    cli("pass-bys", "classify", record, car, 0, "--grade", 2, "--author", "A")
    cli("pass-bys", "reject", record, car, "--reason", "two [red]cars\x1b", "--author", "B")
    assert "rejected: two [red]cars\\x1b" in cli("pass-bys", "list", record).stdout
    cli("pass-bys", "classify", record, car, "Standard Auto", "--author", "C")
    found = cli_json("pass-bys", "show", record, car)
    assert (found["class"], found["status"], found["grade"]) == ("standard-auto", "good", 2)
    with Record(record) as opened:
        marks = opened.marks(amended=True)
    assert [(each.author, each.amends) for each in marks] == [("A", None), ("B", 1), ("C", 2)]

    store(record, Entry("note", void="wrong vehicle", author="D", amends=3))
    store(record, Entry("note", facts={"pass_by": "the red one"}, author="D"))
    assert cli_json("pass-bys", "show", record, car)["status"] == "unclassified"


def test_only_good_pass_bys_are_averaged_and_exported(road, tmp_path):
    record, car, windy, truck = road
    assert "1 marked, 2 unclassified" in refusal("pass-bys", "average", record)
    for each in (car, windy, truck):
        cli("pass-bys", "classify", record, each, 1, "--author", "A")
    cli("pass-bys", "reject", record, truck, "--author", "A")
    assert [each["count"] for each in cli_json("pass-bys", "average", record)] == [1]
    (both,) = cli_json("pass-bys", "average", record, "--include-marked")
    assert both["bands"][9]["height"] == pytest.approx(0.8, rel=0.05)

    exported = cli("pass-bys", "export", record)
    assert exported.stderr.splitlines() == [
        "Left out: 1 marked, 1 rejected.",
        "The calibration drift is unchecked for 1 of the pass-bys used; end each session with "
        "`railnoised calibrate --check`.",
    ]
    cells, shown = exported.stdout.split("\t"), cli_json("pass-bys", "show", record, car)
    assert cells[:6] == ["1", str(car), "1", "55.92", "0.00", "0"]
    expected = [band[key] or 0 for key in ("level", "height", "ratio") for band in shown["bands"]]
    assert list(map(float, cells[6:])) == [shown["level"], *expected]

    (tmp_path / "own.txt").write_text(exported.stdout)
    assert "Stored 0 of 1" in cli("pass-bys", "import", record, tmp_path / "own.txt").stdout
    assert "exists already" in refusal("pass-bys", "export", record, "--output", record)


def test_choosing_by_time(road):
    record, _, windy, _ = road
    span = ("--from", "2025-06-15T15:07", "--to", "2025-06-15T15:08")
    assert [each["id"] for each in cli_json("pass-bys", "list", record, *span)] == [windy]


def test_averages_with_their_scatter(tmp_path):
    file = column_file(
        tmp_path / "NEWCRUIS",
        line(1, mph=45, level=70, height=0.4),
        line(2, mph=54.9, level=80, height=0.8),
        line(3, mph=54.9, height=0),
        line(4, mph=55),
        line(5, pavement=1),
        line(6, grade=2.5),
        line(7, code=5, mph=20),
    )
    found = cli_json("pass-bys", "average", file, "--by", "class,speed,pavement,grade")
    assert [
        [each[k] for k in ("class", "speed", "pavement", "grade", "count")] for each in found
    ] == [
        ["standard-auto", "45 to 55 mph", "asphalt", 0, 3],
        ["standard-auto", "45 to 55 mph", "asphalt", 2.5, 1],
        ["standard-auto", "45 to 55 mph", "concrete", 0, 1],
        ["standard-auto", "55 to 65 mph", "asphalt", 0, 1],
        ["5-axle-truck", "under 35 mph", "asphalt", 0, 1],
    ]
    lowest, band = found[0]["bands"][:2]
    assert (lowest["count"], lowest["height"]) == (0, None)
    assert (band["count"], band["height"], band["height_stdev"]) == (2, 0.6, 0.283)
    assert (band["height_min"], band["height_max"]) == (0.4, 0.8)
    # The energy mean of 70, 80 and 70 is 70 + 10 log10(4).
    assert (band["level"], band["level_stdev"]) == (76.02, 5.77)
    assert band["ratio"] == pytest.approx(0.36 / (1.52**2 - 0.36), abs=1e-4)
    mixed = cli_json("pass-bys", "average", file, "--by", "pavement")[0]
    assert (mixed["sub_sources"], mixed["bands"][1]["ratio"]) == (None, None)

    report = tmp_path / "averages.html"
    assert "5-axle-truck (1)" in cli("pass-bys", "average", file, "--report", report).stdout
    assert report.read_text().count("<svg") >= 4
    trucks = tmp_path / "trucks.json"
    trucks.write_text(json.dumps(cli_json("pass-bys", "average", file, "--class", 5)))
    assert cli_json("barrier", "--measured", trucks)["sub_sources"] == [0, 3.66]


def test_import_and_export_give_the_file_back_once(tmp_path):
    lines = [line(1), line(2, code=7, mph=61.25, grade=-1.5, pavement=1)]
    file, record = column_file(tmp_path / "a.txt", *lines), tmp_path / "new.db"
    assert cli("pass-bys", "import", record, file).stdout == "Stored 2 of 2 pass-bys.\n"
    assert np.loadtxt(cli("pass-bys", "export", record).stdout.splitlines()).tolist() == lines
    first = cli_json("pass-bys", "list", record)[0]
    assert (first["time"], first["origin"]["file"]) == (None, "a.txt")
    cli("pass-bys", "classify", record, first["id"], 2, "--author", "A")
    assert "2 were there already" in cli("pass-bys", "import", record, file).stdout


@pytest.mark.parametrize("delimiter", [",", "  ", ";"])
def test_a_file_from_a_spreadsheet(tmp_path, delimiter):
    heading = delimiter.join(
        ["Site", "Event", "Type", "mph", "Grade", "Road", "dBA", *["125"] * 60]
    )
    cells = [str(each).replace(".", "," if delimiter == ";" else ".") for each in line()]
    file = column_file(tmp_path / "x.csv", cells, delimiter=delimiter, head=f"Site 3\n{heading}\n")
    assert np.loadtxt([cli("pass-bys", "export", file).stdout]).tolist() == line()


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (line()[:-1], "line 2, has 66 columns, not 67"),
        (line(code=10), "line 2, column 3: '10' is not a vehicle class, 0 to 9"),
        (line(code=1.5), "is not a vehicle class"),
        (line(mph="fast"), "column 4: 'fast' is not a speed"),
        (line(height=-1), "column 29: '-1' is not a height"),
    ],
)
def test_a_bad_file_stores_nothing(tmp_path, bad, words):
    file = column_file(tmp_path / "x.txt", line(), bad)
    assert words in refusal("pass-bys", "import", tmp_path / "new.db", file)
    assert not (tmp_path / "new.db").exists()


def test_bad_commands(road):
    record, car, *_ = road
    assert "no pass-by 1;" in refusal("pass-bys", "show", record, 1)
    assert "'motorcycle'?" in refusal("pass-bys", "classify", record, car, "motorbike")
    assert "'grade' cannot be" in refusal("pass-bys", "classify", record, car, 1, "--grade", 99)
    cli("pass-bys", "classify", record, car, 1, "--author", "A")
    assert "'speed'?" in refusal("pass-bys", "average", record, "--by", "sped")


def test_the_report_of_one_pass_by(road, tmp_path):
    record, _, windy, _ = road
    printed = cli("pass-bys", "show", record, windy, "--report", tmp_path / "one.html").stdout
    assert "Too much wind: 18.0 km/h" in printed
    assert (tmp_path / "one.html").read_text().count("<svg") >= 3
