"""The parts of the example logs that `--template` prints."""

WEATHER = """\
# Not needed for what an instrument in the record measures over the same seconds.
[[log]]
kind = "weather"
start = 2025-03-21T10:02:00
wind_mph = 6
gust_mph = 10
temperature_f = 58
humidity = 45
precipitation = false
"""


def entry(kind: str, start: str, end: str = "", *keys: str, comment: str = "") -> str:
    lines = [comment and f"# {comment}", "[[log]]", f'kind = "{kind}"']
    lines += [f"start = 2025-03-21T{start}", end and f"end = 2025-03-21T{end}", *keys]
    return "".join(f"{line}\n" for line in lines if line)


def calibrated(*entries: str, last: str = "10:59:00") -> str:
    comment = "Calibrate before and after. An entry without `level` is measured from the record."
    first = entry("calibration", "10:00:00", "", "level = 114.0", comment=comment)
    comment = "After a level that is over the limit, calibrate within 15 minutes."
    final = entry("calibration", last, "", "level = 114.1", comment=comment)
    return "\n".join([first, *entries, final])


def outdoors(background: str, *events: str) -> str:
    comment = f"The background's {background}, with the source silent, before and after."
    before = entry("background", "10:05:00", "10:20:00", "level = 48.0", comment=comment)
    after = entry("background", "10:42:00", "10:57:00", "level = 47.0")
    return calibrated(WEATHER, before, *events, after)
