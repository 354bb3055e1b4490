import math
import struct

import pytest
from nsrt_mk3_dev import NsrtMk3Dev

from railnoised import InstrumentError
from railnoised.testing import DriverContract, fuzz_function, replay, take
from railnoised_drivers.convergence_nsrt import protocol
from railnoised_drivers.convergence_nsrt.driver import ConvergenceNsrt
from railnoised_drivers.convergence_nsrt.emulator import NsrtEmulator
from railnoised_drivers.convergence_nsrt.protocol import Item
from tests.drivers.exchanges import heard, said


class TestContract(DriverContract):
    driver = ConvergenceNsrt


def read(command, reply, *, count=None, at=None):
    count = count or len(reply)
    return said(bytes([command, 0, 0, 0x80, 0, 0, 0, 0, count, 0, 0, 0])) + heard(reply, at)


def real(value):
    return struct.pack("<f", value)


def greeting(weighting=b"\1", time_constant=0.125, model=b"NSRT_mk3_Dev_Audio"):
    return (
        read(0x31, model.ljust(32, b"\0"), at=0)
        + read(0x32, b"Anv8jF06W%0XCpFS60J5ND\0".ljust(32, b"\xcc"))
        + read(0x33, b"1.0".ljust(32, b"\0"))
        + read(0x34, (2082844800 + 1700000000).to_bytes(8, "little"))
        + read(0x21, b"\x80\xbb")
        + read(0x20, weighting)
        + read(0x22, real(time_constant))
    )


def second(leq, time_constant=0.125, at=None):
    level = read(0x10, real(60)) if time_constant in (0.125, 1) else ""
    return read(0x11, leq, count=4) + read(0x12, real(24.5)) + level + fence(time_constant, at)


def fence(time_constant, at):
    return read(0x22, real(time_constant), at=at)


def play(transcript, **options):
    return replay(ConvergenceNsrt(port="any", **options), transcript)


def test_the_first_leq_is_discarded():
    reports = play(greeting() + second(real(99)) + second(b"\x00\x00\x83\x42"))
    (reading,) = reports.readings
    assert reading.values == {"LAeq": 65.5, "LAF": 60, "meter_temperature": 24.5}
    assert (reading.duration, reading.flags) == (1, 0)
    (identity,) = reports.identities
    assert (identity.model, identity.serial) == ("NSRT_mk3_Dev_Audio", "Anv8jF06W%0XCpFS60J5ND")
    assert identity.settings == {
        "weighting": "A",
        "time_constant": 0.125,
        "sample_rate": 48000,
        "calibrated": "2023-11-14",
    }


def test_an_leq_that_was_read_late_keeps_its_true_length():
    reports = play(greeting() + second(real(50), at=2.5) + second(real(51)) + second(real(52)))
    assert [reading.duration for reading in reports.readings] == [2, 1]


def test_an_odd_time_constant_is_neither_fast_nor_slow():
    (reading,) = play(greeting(time_constant=0.5) + second(real(50), 0.5) * 2).readings
    assert set(reading.values) == {"LAeq", "meter_temperature"}


def test_not_a_number_is_a_gap():
    transcript = greeting() + "".join(second(real(level)) for level in (50, math.nan, 52))
    assert [(each.values["LAeq"], each.duration) for each in play(transcript).readings] == [(52, 1)]


def test_a_reply_with_bytes_too_many_is_never_logged():
    with pytest.raises(InstrumentError, match="cannot be the meter's time constant"):
        play(greeting() + second(real(50)) + second(real(120) + real(51)))


def test_after_a_timeout_nothing_more_is_asked():
    unanswered = second(real(50)).splitlines()[0] + "\n"
    with pytest.raises(InstrumentError, match="did not answer"):
        play(greeting() + second(real(50)) + unanswered + heard(real(51), at=30))


@pytest.mark.parametrize("late", [real(51), b"NSRT_mk4_Dev".ljust(32, b"\0")])
def test_a_late_reply_from_the_last_session_spoils_the_greeting(late):
    question, rest = greeting(weighting=b"\0").split("\n", 1)
    with pytest.raises(InstrumentError, match="cannot be the meter's"):
        play(f"{question}\n{heard(late)}{rest}")


def test_another_weighting_is_neither_changed_unasked_nor_logged_as_a():
    with pytest.raises(InstrumentError, match="is set to weighting C; add"):
        play(greeting(weighting=b"\0"))
    transcript = greeting(weighting=b"\0") + second(real(50)) * 2
    assert play(transcript, weighting="C").values("LCeq") == [50]


def test_the_flash_is_written_only_on_a_difference():
    select_a = said(bytes.fromhex("20000000 00000000 01000000 01")) + heard(b"\6")
    transcript = greeting(weighting=b"\0") + select_a + read(0x20, b"\1") + second(real(50)) * 2
    assert play(transcript, weighting="A", time_weighting="fast").values("LAeq") == [50]
    with NsrtEmulator(speed=25) as emulator:
        for _ in range(2):
            reports = take(ConvergenceNsrt(port=emulator.port, time_weighting="slow"), 1)
    assert (emulator.flash_writes, len(reports.values("LAS"))) == (1, 1)


def test_an_outside_client_reads_and_sets_the_emulator():
    with NsrtEmulator([{"LAeq": 65.5}, {"LAeq": 70.25}]) as emulator:
        client = NsrtMk3Dev(emulator.port)
        with client.serial:
            client.serial.timeout = 30
            names = (client.read_model(), client.read_sn(), client.read_fw_rev())
            assert names == ("NSRT_mk4_Dev", "EMULATED", "1.4")
            assert client.read_doc()[:10] in ("2024-12-31", "2025-01-01")  # it gives local time
            assert [client.read_leq() for _ in range(3)][1:] == [65.5, 70.25]
            assert (client.read_level(), client.read_temperature()) == (70.25, 24.5)
            assert client.read_weighting() == NsrtMk3Dev.Weighting.DB_A
            assert client.write_weighting(NsrtMk3Dev.Weighting.DB_C)
            assert client.write_fs(32000) and client.write_tau(1) and client.write_user_id("bunk")
            assert (client.read_fs(), client.read_tau()) == (32000, 1)
            assert client.read_user_id() == "bunk"
    assert protocol.WEIGHTINGS[emulator.state[Item.WEIGHTING]] == "C"


@pytest.mark.parametrize(
    ("item", "example"),
    [
        (Item.MODEL, b"NSRT_mk4_Dev"),
        (Item.WEIGHTING, b"\1"),
        (Item.TIME_CONSTANT, real(1)),
        (Item.CALIBRATED, b"\0\xb0\x9a\xe3"),
    ],
)
def test_arbitrary_bytes(item, example):
    def parse(data):
        reply = data.ljust(32, b"\0")[: item.layout.size]
        if item is Item.MODEL:
            return protocol.text(item, reply)
        return protocol.date(protocol.number(item, reply))

    fuzz_function(parse, [example])
