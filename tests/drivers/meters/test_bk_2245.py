import json
import struct
import urllib.request

import pytest
from websockets.sync.client import connect

from railnoised import Flag, InputError, InstrumentError, Reading
from railnoised.testing import DriverContract, fuzz_function, replay, take
from railnoised_drivers.bk_2245 import protocol
from railnoised_drivers.bk_2245.driver import Bk2245
from railnoised_drivers.bk_2245.emulator import Bk2245Emulator
from tests.drivers.exchanges import START, capture, heard, said

# Sequence 6 has 65.43 dB at Unix time 1700000000.
EXAMPLE = bytes.fromhex(
    "424b1000 01000100 00000000 0000000000f15365 0c000000 01000000 06000200 0000 8f19"
)
HEADERS = "Host: meter\r\nX-WebXi-Version: 1.0\r\nCache-Control: no-cache\r\n"
LEVEL = {"DataType": "Int16", "QualityId": 3}


class TestContract(DriverContract):
    driver = Bk2245


def http(request, reply, body="", status=200):
    method, path = request.split()
    extra = body and f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n"
    text = json.dumps(reply)
    sent = f"{method} /WebXi/{path} HTTP/1.1\r\n{HEADERS}Connection: close\r\n{extra}\r\n{body}"
    received = f"HTTP/1.1 {status} X\r\nContent-Length: {len(text)}\r\n\r\n{text}"
    return said(sent.encode()) + heard(received.encode(), 0)


def greeting(logging=None, *, data_only=False):
    logging = logging or {"6": {"Name": "LAeq", **LEVEL}}
    numbers = ",".join(logging)
    post = f'{{"ConnectionType":"WebSocket","Name":"railnoised","Sequences":[{numbers}],'
    everything = post + '"MessageTypes":["SequenceData","DataQuality","Status"]}'
    created = {"URI": ["/WebXi/Streams/1"]}
    streams = http("POST Streams", created, everything, 400 if data_only else 201)
    if data_only:
        streams += http("POST Streams", created, post + '"MessageTypes":["SequenceData"]}', 201)
    device = {"Type": "-2245---", "SerialNumber": "100123", "TimeFamily": 536870912}
    running = http("GET Applications/SLM/State", "Running")
    upgrade = "Connection: Upgrade\r\nUpgrade: websocket\r\n"
    key = "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: cmFpbG5vaXNlZC13ZWJ4aQ==\r\n"
    groups = {"Total": {"1": {"Name": "LAeq", **LEVEL}}, "Logging": logging}
    return (
        http("GET Device?Recursive", device)
        + running
        + http("GET Sequences?Recursive", {"SLM": groups})
        + streams
        + said(f"GET /WebXi/Streams/1 HTTP/1.1\r\n{HEADERS}{upgrade}{key}\r\n".encode())
        + heard(f"HTTP/1.1 101 X\r\n{upgrade}\r\n".encode())
        + running
    )


def message(kind, second, content):
    ticks = int((1_700_000_000 + second) * 2**32)
    return b"BK" + struct.pack("<HHH4xQI", 16, kind, 1, ticks, len(content)) + content


def data(second, *levels, sequence=6):
    block = struct.pack(f"<hi{len(levels)}h", sequence, 2 * len(levels), *levels)
    return message(1, second, b"\1\0\0\0" + block)


def quality(flags):
    return message(2, 0, struct.pack("<h2xhh4x", 1, 3, flags))


def status(kind, value):
    return message(4, 0, struct.pack("<4xh2xi8x", kind, value))


def play(*messages, start=None, times=None):
    frames = [bytes([0x82, len(each)]) + each for each in messages]
    stream = "".join(map(heard, frames, times or [None] * len(frames)))
    return replay(Bk2245(port="tcp://meter:80"), (start or greeting()) + stream)


def test_a_measuring_meter_is_only_read():
    reports = play(EXAMPLE, data(1, 4000), times=[1, 2])
    assert reports.readings == [
        Reading({"LAeq": 65.43}, time=START, duration=1),
        Reading({"LAeq": 40}, time=START + 1, duration=1),
    ]
    assert str(reports.identities[0]) == "Brüel & Kjær 2245 serial 100123"


def test_a_burst_after_a_stall_is_dated_by_the_meters_clock():
    reports = play(*(data(n, 4000) for n in (0, 1, 2, 4, 5)), times=[1, 2, 6, 6, 6])
    starts = [each.time - START for each in reports.readings]
    assert starts == pytest.approx([0, 1, 2, 4, 5], abs=0.01)


def test_sequences_in_separate_messages_make_one_reading():
    bands = {"Name": "CPBLZeq", "VectorLength": 33, **LEVEL}
    start = greeting({"6": {"Name": "LAeq", **LEVEL}, "9": bands})
    seconds = [(data(n, 5000), data(n, *range(100, 3400, 100), sequence=9)) for n in (0, 1)]
    first, second = play(*seconds[0], *seconds[1], start=start).readings
    assert (len(first.values), len(second.values)) == (34, 34)
    assert [first.values[f"LZeq_{band}"] for band in (12.5, 1000, 20000)] == [1, 20, 33]


def test_only_levels_of_the_logging_group_with_telling_names_are_streamed():
    names = ["LAeq", "LCpeak", "ElapsedTime", "LAE", "CPBLAeq"]
    logging = {str(n): {"Name": name, **LEVEL} for n, name in enumerate(names)}
    logging["4"]["VectorLength"] = 11
    logging["5"] = {"Name": "LAFmax", "PeriodTime": 7, **LEVEL}
    found = protocol.logging_sequences({"slm": {"logging": logging}})
    assert {n: each.quantities for n, each in found.items()} == {0: ("LAeq",), 1: ("LCpeak",)}


@pytest.mark.parametrize(
    ("raised", "cleared", "flags"),
    [
        (quality(2), quality(0), [0, 1, 1, 0, 0]),
        (status(1, 1), status(1, 0), [0, 1, 1, 1, 0]),
        (status(2, 4), status(2, 0), [0, 2, 2, 2, 0]),
    ],
)
def test_overload_is_flagged_by_either_route(raised, cleared, flags):
    a, b, c, d, e = (data(n, 9000) for n in range(5))
    assert [each.flags for each in play(a, raised, b, c, cleared, d, e).readings] == flags


def test_a_level_made_invalid_by_clipping_is_still_an_overload():
    _, clipped = play(data(0, 4000), quality(2 | 8), data(1, 0)).readings
    assert (clipped.values, clipped.flags) == ({}, Flag.OVERLOAD)


def test_invalid_and_undefined_levels_are_gaps():
    messages = [data(0, 4000), data(1, -32768), quality(8), data(2, 0), quality(0), data(3, 4100)]
    assert play(*messages).values("LAeq") == [40, 41]


@pytest.mark.parametrize("spacing", [0.1, 2])
def test_another_logging_interval_is_refused(spacing):
    assert play(*(data(n * spacing, 4000) for n in range(3))).readings == []
    with pytest.raises(InstrumentError, match=f"logs every {spacing} s"):
        play(*(data(n * spacing, 4000) for n in range(4)))


def test_a_meter_that_offers_only_data_is_recorded_as_such():
    reports = play(data(0, 4000), data(1, 4000), start=greeting(data_only=True))
    assert reports.identities[0].settings == {"overload_reported": False}


def test_a_longer_header_is_allowed_for():
    longer = EXAMPLE[:2] + b"\x14\0" + EXAMPLE[4:20] + bytes(4) + EXAMPLE[20:]
    assert [each.blocks for each in protocol.parse(longer + EXAMPLE)] == [{6: (6543,)}] * 2


def test_a_stopped_meter_is_started_once():
    rows = [Reading({"LAeq": 60 + n}, flags=Flag(n == 1)) for n in range(50)]
    with Bk2245Emulator(rows * 200, speed=25) as emulator:
        with pytest.raises(InstrumentError, match="not measuring"):
            take(Bk2245(port=emulator.port, start=False), 1)
        first, _ = (take(Bk2245(port=emulator.port), 3) for _ in range(2))
    assert [(each.values["LAeq"], each.flags) for each in first.readings] == [
        (60, Flag.NONE),
        (61, Flag.OVERLOAD),
        (62, Flag.NONE),
    ]
    assert emulator.tree["Applications"]["SLM"]["State"] == "Running"


def test_a_stream_that_cannot_be_opened_is_removed():
    with Bk2245Emulator() as emulator:
        emulator.refuses_upgrade = True
        for _ in range(2):
            with pytest.raises(InstrumentError, match="opening of its stream with 503"):
                take(Bk2245(port=emulator.port), 1)
    assert emulator.tree["Streams"] == {}


def test_a_request_that_is_accepted_for_later_has_succeeded():
    start = greeting().replace("HTTP/1.1 201", "HTTP/1.1 202")
    assert play(data(0, 4000), data(1, 4100), start=start).values("LAeq") == [40, 41]


def test_a_missing_licence_is_named():
    with Bk2245Emulator() as emulator, pytest.raises(InstrumentError, match="BZ-7400"):
        del emulator.tree["Applications"]
        take(Bk2245(port=emulator.port), 1)


def test_the_password_stays_out_of_errors_and_captures():
    with Bk2245Emulator(speed=25) as emulator:
        emulator.password = "open & sesame"
        with pytest.raises(InstrumentError, match="set `password`") as refusal:
            take(Bk2245(port=emulator.port, password="wrong sesame"), 1)
        driver = Bk2245(**emulator.options())
        reports, transcript = capture(driver, 2)
    assert "sesame" not in f"{transcript} {refusal.value} {driver!r}"
    replayed = replay(Bk2245(port=driver.port, password="PASSWORD"), transcript)
    assert replayed.values("LAeq")[:2] == reports.values("LAeq")


def test_a_serial_port_is_refused():
    with pytest.raises(InputError, match="tcp://HOST:80"):
        Bk2245.parse({"port": "/dev/ttyUSB0"}, "meter")


def test_outside_http_and_websocket_clients_read_the_emulator():
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with Bk2245Emulator([{"LAeq": 65.43}], speed=25) as emulator:
        host = emulator.port.removeprefix("tcp://")

        def send(method, path, value=None):
            url, body = f"http://{host}/webxi/{path}", json.dumps(value).encode()
            with opener.open(urllib.request.Request(url, body, method=method)) as reply:
                return json.load(reply)

        send("PUT", "Applications/SLM/Setup/ControlLoggingMode", 1)
        send("PUT", "Applications/SLM?Action=StartPause")
        (path,) = send("POST", "Streams", {"Sequences": [6], "MessageTypes": []})["URI"]
        with connect(f"ws://{host}{path}", proxy=None, close_timeout=0) as socket:
            received = socket.recv(30)
    assert received[:16] + received[20:] == EXAMPLE[:16] + EXAMPLE[20:]  # all but the time


def test_arbitrary_bytes():
    fuzz_function(lambda each: list(protocol.parse(each)), [EXAMPLE, quality(2), status(1, 1)])
