import asyncio
import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from railnoised import InputError, InstrumentError, Reading, Session
from railnoised.testing import DriverContract
from railnoised_drivers.mqtt.driver import MqttSensor
from railnoised_drivers.mqtt.protocol import number_at
from tests.plugins.servers import Mosquitto


class TestContract(DriverContract):
    driver = MqttSensor


@pytest.mark.parametrize(
    ("payload", "path", "number"),
    [
        (b"45.5\n", "", 45.5),
        (b'\xef\xbb\xbf{"a": {"b": [1, {"c": -2}]}}', "a.b.1.c", -2),
        (b'{"noise.leq": "51.2"}', "noise.leq", 51.2),
    ],
)
def test_finding_a_number(payload, path, number):
    assert number_at(payload, path) == number


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"unavailable", "is not JSON"),
        (b'{"leq": 1, "max": 2}', "has no field 'a', only leq, max"),
        (b"[1]", "has no field 'a'"),
        *[
            (b'{"a": %b}' % text, "is not a number")
            for text in (b"null", b"true", b"NaN", b'"4,5"')
        ],
        (b'{"a": 1%b}' % (b"0" * 400), "is not a number"),
    ],
)
def test_what_is_no_number(payload, reason):
    with pytest.raises(ValueError, match=reason):
        number_at(payload, "a")


@given(st.binary() | st.text('[]{}"a0:,.').map(str.encode), st.text("a0.²", max_size=5))
def test_any_message_gives_a_finite_number_or_a_reason(payload, path):
    with contextlib.suppress(ValueError):
        assert number_at(payload, path) * 0 == 0


def sensor(**keys):
    usual = {"url": "mqtt://127.0.0.1", "topic": "yard/noise", "fields": {"LAeq": "leq"}}
    return MqttSensor.parse(usual | keys, "[instruments.yard]")


def test_keys():
    assert sensor(interval="1m").deadline == 180
    assert sensor(interval="1m", deadline=70).deadline == 70
    for keys, expected in (
        ({"topic": "yard/+"}, "several sensors would be mixed"),
        ({"fields": {"Laeq": "x"}}, "did you mean 'LAeq'"),
        ({"fields": {"LAeq": {"scael": 2}}}, "did you mean 'scale'"),
        ({"interval": "soon"}, "not a length of time"),
    ):
        with pytest.raises(InputError, match=expected):
            sensor(**keys)


async def test_reading_from_mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        topic, wind = "railnoised/camp-1/noise", "railnoised/camp-1/wind"
        fields = {"LAeq": "leq", "LAFmax": "max", "wind_speed": {"topic": wind, "scale": 0.44704}}
        broker.publish("camp-1", topic, b'{"leq": 99}', "--retain")
        driver = sensor(**broker.keys(username="viewer"), topic=topic, fields=fields, interval=60)
        async with contextlib.aclosing(driver.readings(Session())) as reports:
            assert (await anext(reports)).settings["topic"] == topic
            for payload in (b'{"leq": 45.5, "max": 60}', b"rubbish", b'{"leq": 46, "max": null}'):
                broker.publish("camp-1", topic, payload)
            broker.publish("camp-1", wind, b"10")
            assert [await anext(reports) for _ in range(3)] == [
                Reading({"LAeq": 45.5, "LAFmax": 60}, duration=60),
                Reading({"LAeq": 46}, duration=60),
                Reading({"wind_speed": pytest.approx(4.4704)}, duration=60),
            ]


async def test_a_wrong_field_is_named_with_those_that_there_are():
    with MqttSensor.emulator()(speed=50) as emulator:
        driver = sensor(**emulator.options() | {"fields": {"LAeq": "noise.leq"}, "deadline": 1.5})
        with pytest.raises(InstrumentError, match=r"has no field 'noise\.leq', only LAeq, LAFmax"):
            async with asyncio.timeout(60):
                async for _ in driver.readings(Session()):
                    pass
