from statistics import fmean

import pytest

from railnoised import InputError
from railnoised.links.transcript import Chunk
from railnoised.testing import DriverContract, fuzz_parser, replay
from railnoised_drivers.nmea_wind.driver import NmeaWind
from railnoised_drivers.nmea_wind.protocol import SentenceParser
from tests.support import shared

KNOT = 0.514444
MDA = "$WIMDA,30.2269,I,1.0236,B,17.7,C,,,43.3,,5.0,C,131.5,T,128.6,M,0.8,N,0.4,M*54"
XDR_WIND = "$WIXDR,A,204,D,0,A,219,D,1,A,248,D,2,S,0.9,M,0,S,1.2,M,1,S,1.6,M,2*5A"
XDR_AIR = "$WIXDR,C,22.7,C,0,H,41.5,P,0,P,1017.7,H,0*79"


class TestContract(DriverContract):
    driver = NmeaWind


def sentence(body):
    checksum = 0
    for byte in body.encode():
        checksum ^= byte
    return f"${body}*{checksum:02X}"


def hear(*lines, **options):
    return hear_bytes("".join(f"{line}\r\n" for line in lines).encode(), **options)


def hear_bytes(data, **options):
    return replay(NmeaWind(port="any", **options), str(Chunk("<", data)))


@pytest.mark.parametrize(
    ("body", "speed"),
    [
        ("WIMWV,10.5,R,5.6,M,A", 5.6),
        ("IIMWV,10.5,T,010.0,N,A", 5.14444),
        ("WIMWV,+10.5,R,36,K,A", 10),
        ("WIMWV,10.5,R,12,P,00", 5.36448),
        ("WIMWV,10.5,R,1000,F,A", 5.08),
        ("02MWV,10.5,R,0,N", 0),
    ],
)
def test_wind_comes_in_metres_per_second(body, speed):
    (reading,) = hear(sentence(body)).readings
    expected = {"wind_speed": speed, "wind_gust": speed, "wind_direction": 10.5}
    assert reading.values == pytest.approx(expected, abs=1e-5)
    assert reading.duration is None


@pytest.mark.parametrize(
    "line",
    [
        sentence("IIMWV,,R,,N,V"),
        sentence("IIMWV,12,R,3.0,N,V"),
        sentence("WIMWV,12,R,3.0,M,04"),
        sentence("WIMWV,,R,3.0,X,A"),
        sentence("WIMWV,nan,R,inf,M,A"),
        sentence("WIMWV,1_0,R,1e3,M,A"),
        sentence("WIMWV,"),
        sentence("GPGLL,12,R,3.0,M,A"),
        sentence("WIMWV,12,R,3.0,M,A").replace("3.0", "8.0"),
        "$WIMWV,12,R,3.0,M,A",
    ],
)
def test_what_is_invalid_or_unproven_is_no_reading(line):
    assert hear(line) == []


def test_a_calm_has_a_speed_but_no_direction():
    (reading,) = hear(sentence("WIMWV,,R,0.02,M,A")).readings
    assert reading.values == {"wind_speed": 0.02, "wind_gust": 0.02}


def test_mda_gives_the_weather():
    (reading,) = hear(MDA, mark_bearing=90).readings
    wind = {"wind_speed": 0.4, "wind_gust": 0.4, "wind_direction": 131.5}
    air = {"temperature": 17.7, "humidity": 43.3, "pressure": 1023.6}
    assert reading.values == pytest.approx(wind | air)


def test_mda_falls_back_on_inches_and_knots():
    (reading,) = hear(sentence("WIMDA,29.92,I,,,,,,,,,,,,,,,10,N,,")).readings
    assert reading.values["pressure"] == pytest.approx(1013.2, abs=0.05)
    assert reading.values["wind_speed"] == pytest.approx(10 * KNOT, abs=1e-4)


def test_xdr_is_read_by_the_names_given():
    names = dict.fromkeys(["temperature", "humidity", "pressure"], "0")
    names |= {"wind_speed": "1", "wind_direction": "1", "wind_gust": "2"}
    wind, air = hear(XDR_WIND, XDR_AIR, xdr=names).readings
    assert wind.values == {"wind_direction": 219, "wind_speed": 1.2, "wind_gust": 1.6}
    assert air.values == {"temperature": 22.7, "humidity": 41.5, "pressure": 1017.7}
    assert hear(XDR_WIND, XDR_AIR) == []


def test_a_misspelt_xdr_quantity_is_refused():
    with pytest.raises(InputError, match="did you mean 'temperature'"):
        NmeaWind.parse({"port": "any", "xdr": {"temprature": "0"}}, "mast")


def test_the_marks_bearing_turns_angles_into_bearings():
    lines = [sentence(f"WIMWV,{angle},R,3,M,A") for angle in (10, 350, 999)]
    assert hear(*lines, mark_bearing=30).values("wind_direction") == [40, 20, 999]


def test_a_sample_sent_in_several_sentences_counts_once():
    second = [sentence("WIMWV,1,R,3,M,A"), sentence("WIMWV,1,T,4,M,A"), MDA]
    reports = hear(*second * 20)
    assert reports.values("wind_speed") == [3] * 20
    assert reports.values("temperature") == [17.7] * 20
    assert hear(*second * 20, reference="true").values("wind_speed") == [4] * 20


def test_another_sentence_takes_over_from_one_that_has_stopped_and_that_is_recorded():
    reports = hear(sentence("WIMWV,1,R,3,M,A"), *[sentence("IIMWV,1,T,4,M,A")] * 12)
    assert reports.values("wind_speed") == [3, 4, 4]
    assert [each.settings["wind_speed"] for each in reports.identities] == ["WIMWV R", "IIMWV T"]


def test_a_talker_picks_one_sensor():
    lines = [sentence("02MWV,1,R,3,M"), sentence("24MWV,1,R,4,M")]
    assert hear(*lines, talker="24").values("wind_speed") == [4]


@pytest.mark.parametrize(("reference", "knots"), [("relative", 4.417), ("true", 4.411)])
def test_a_real_boats_log_gives_its_known_means(reference, knots):
    log = shared("samples/wind-nmea/gofree-merrimac.log").read_bytes()
    reports = hear_bytes(
        log, reference=reference, xdr={"temperature": "AIRTEMP", "pressure": "BARO"}
    )
    speeds = reports.values("wind_speed")
    assert len(speeds) == 141
    assert fmean(speeds) / KNOT == pytest.approx(knots, abs=0.0005)
    assert max(speeds) / KNOT == pytest.approx(5.6, abs=1e-4)
    # Its XDR sentences have stray fields and broken numbers.
    assert reports.values("temperature")[0] == 10.7
    assert reports.values("pressure")[0] == pytest.approx(1026)


@pytest.mark.parametrize(
    ("name", "start"), [("nmea-plaka-mwv.log", "$IIMWV"), ("nmea-n2kd-mwv-no-status.log", "$02MWV")]
)
def test_real_captures_give_every_valid_sample(name, start):
    log = shared(f"protocols/captures/{name}")
    rows = [line.partition("*")[0].split(",") for line in log.read_text().splitlines()]
    knots = [float(row[3]) for row in rows if row[:3:2] == [start, "R"] and row[-1] != "V"]
    reports = hear_bytes(log.read_bytes(), talker=start[1:3], reference="relative")
    assert len(knots) > 50
    assert reports.values("wind_speed") == pytest.approx([KNOT * each for each in knots], abs=1e-4)


def test_the_parser_survives_anything():
    lines = [sentence("WIMWV,10.5,R,5.6,M,A"), MDA, XDR_AIR]
    fuzz_parser(
        lambda: SentenceParser({"temperature": "0"}), [f"{line}\r\n".encode() for line in lines]
    )
