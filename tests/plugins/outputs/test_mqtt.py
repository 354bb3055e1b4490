"""The `mqtt` output against a real Mosquitto."""

import asyncio
import json
import signal
from contextlib import asynccontextmanager

import jinja2
import pytest

from railnoised import Event, InputError, InstrumentError, Series
from railnoised_plugins.mqtt.broker import Broker
from railnoised_plugins.mqtt.connection import connect
from railnoised_plugins.mqtt.protocol.encoding import encode
from railnoised_plugins.outputs.mqtt.output import MqttOutput
from tests.plugins.servers import PASSWORD, Mosquitto, make_certificate
from tests.plugins.stations import (
    T0,
    RecordFeed,
    new_station,
    output,
    running,
    seconds,
    until,
)


@pytest.fixture
def feed(tmp_path):
    with new_station(tmp_path / "station.db") as writer:
        writer.append("bedside", seconds(0, 10))
        yield RecordFeed(writer)


class Heard(list):
    """Each message's topic and JSON."""

    def on(self, topic):
        return [body for name, body in self if name == f"railnoised/camp-1/{topic}"]

    def numbers(self, *kinds):
        bodies = [body for kind in kinds for body in self.on(f"{kind}/bedside")]
        return sorted(b["first"] + n for b in bodies for n in range(len(b["values"]["LAeq"])))


@asynccontextmanager
async def listening(broker, user="viewer"):
    heard = Heard()
    async with connect(Broker.parse(broker.keys(), ""), user, default_user=user) as connection:

        async def hear():
            while messages := await connection.receive():
                connection.acknowledge(messages)
                heard.extend((each.topic, json.loads(each.payload)) for each in messages)

        await connection.listen("#")
        heard.send = connection.send
        async with running(hear()):
            yield heard


async def failure(output, feed):
    with pytest.raises((InstrumentError, InputError)) as raised:
        await asyncio.wait_for(output.run(feed), 60)
    assert PASSWORD not in str(raised.value)
    return str(raised.value)


async def test_alerts_and_the_present_do_not_wait_behind_the_backlog(broker, feed):
    feed.writer.append("bedside", seconds(10, 199_990))
    async with listening(broker) as heard, running(output(broker).run(feed)):
        await until(lambda: heard.on("backlog/bedside"))
        feed.alert("silent:mast", "mast is silent.")
        feed.writer.append("bedside", seconds(200_000, 1))
        await until(
            lambda: heard.on("status")[-1]["sent"].get("readings/bedside") == [[1, 200_001]]
        )
    order = [topic.removeprefix("railnoised/camp-1/") for topic, _ in heard]
    after_the_news = order[max(order.index("alerts"), order.index("events")) :]
    assert order[:3] == ["online", "status", "readings/bedside"]
    assert after_the_news.count("backlog/bedside") > 10
    assert order[::-1].index("readings/bedside") > 10
    assert heard.numbers("readings") == [200_000, 200_001]
    assert heard.numbers("backlog") == list(range(1, 200_000))


async def test_a_restart_sends_only_what_is_new_and_a_stop_sends_the_last_rows(broker, feed):
    async with listening(broker) as heard:
        for run in (1, 2):
            async with running(output(broker, every="1h").run(feed)):
                await until(
                    lambda run=run: len(heard.numbers("readings", "backlog")) >= 20 * run - 10
                )
                feed.writer.append("bedside", seconds(20 * run - 10, 10))
            await until(lambda run=run: len(heard.on("online")) == 2 * run)
            feed.writer.append("bedside", seconds(20 * run, 10))
            feed.alert("disk", f"While offline, {run}.")
    assert heard.numbers("readings", "backlog") == list(range(1, 41))
    assert [body["online"] for body in heard.on("online")] == [True, False, True, False]
    assert [body["message"] for body in heard.on("alerts")] == ["While offline, 1."]
    assert len({body["origin"] for body in heard.on("status")}) == 1


async def test_the_cursor_stays_put_while_the_broker_is_stalled(broker, feed):
    task = asyncio.create_task(failure(output(broker, timeout=2), feed))
    await until(lambda: len(feed.problems) >= 2, "the backlog to be sent")
    broker.process.send_signal(signal.SIGSTOP)
    feed.writer.append("bedside", seconds(10, 5))
    assert await task == f"The broker at 127.0.0.1:{broker.port} did not answer within 2 s."
    assert feed.cursor["sent"]["readings/bedside"] == [[1, 10]]


async def test_a_cursor_left_by_the_record_that_was_replaced_is_not_trusted(broker, feed, tmp_path):
    feed.writer.add_event(Event("start", T0))
    async with listening(broker) as heard:
        async with running(output(broker).run(feed)):
            await until(lambda: len(feed.problems) >= 2)
        with new_station(tmp_path / "fresh.db") as writer:
            writer.add_event(Event("damage", T0 + 60))
            writer.append("bedside", seconds(60, 3))
            writer.save_state("output", feed.cursor)
            async with running(output(broker).run(RecordFeed(writer))):
                await until(lambda: len(heard.numbers("readings", "backlog")) == 13)
    assert len({body["origin"] for body in heard.on("readings/bedside")}) == 2


async def test_requests_to_send_again(broker, feed):
    async with listening(broker, "collector") as heard, running(output(broker).run(feed)):
        await until(lambda: len(heard.on("status")) == 2)
        origin, resend = feed.cursor["origin"], "railnoised/camp-1/resend"
        for request in (
            b"[]",
            encode(origin="0" * 12, ranges={"readings/bedside": [[1, 2]]}),
            encode(origin=origin, ranges={"readings/bedside": [[4, 5], [50, 60]], "x": [[1, 2]]}),
        ):
            await heard.send(resend, request)
        await until(lambda: len(heard.on("status")) == 3)
        assert heard.numbers("backlog") == [1, 2, 3, 4, 4, 5, 5, 6, 7, 8, 9]
        heard.clear()
        await heard.send(resend, encode(origin=origin, afresh=True))
        await until(lambda: len(heard.on("status")) == 2)
    assert heard.numbers("backlog", "readings") == list(range(1, 11))
    assert heard.on("status")[0]["origin"] == feed.cursor["origin"] != origin


async def test_a_station_cannot_write_another_station_s_topics(broker, feed):
    async with listening(broker) as heard:
        message = await failure(output(broker, username="camp-2"), feed)
        assert "refused a message for railnoised/camp-1/online (Not authorized)" in message
        assert "access rules for the user 'camp-2'" in message
        with pytest.raises(InstrumentError, match="Not authorized"):
            await heard.send("railnoised/viewer/status", b"0")
        await asyncio.to_thread(broker.publish, "camp-2", "railnoised/camp-2/end", b"0")
        await until(lambda: heard)
    assert heard == [("railnoised/camp-2/end", 0)]
    assert feed.cursor["sent"] == {}


async def test_each_wrong_setting_has_its_own_message(
    broker, closed_port, feed, tmp_path, monkeypatch
):
    monkeypatch.setenv("WRONG", f"not {PASSWORD}")
    make_certificate(tmp_path, "client", "camp-1")  # from another authority
    stranger = {"cert_file": tmp_path / "camp-1.crt", "key_file": tmp_path / "camp-1.key"}
    certificates = f"mqtts://127.0.0.1:{broker.certificate_port}"
    for changes, expected in (
        ({"password_file": None, "password_env": "WRONG"}, "refused the login of 'camp-1'; check"),
        ({"password_file": None, "password_env": PASSWORD}, "'password_env' names is empty or not"),
        ({"password_file": None}, "requires a login"),
        ({"password_file": tmp_path / "none"}, "none cannot be read (No such file or directory)"),
        ({"ca_file": None}, "has a certificate that is not trusted"),
        ({"ca_file": tmp_path / "ca.crt"}, "set 'ca_file' to the certificate of the authority"),
        ({"ca_file": broker.folder / "acl"}, "holds no PEM certificate"),
        ({"url": f"mqtts://localhost:{broker.port}"}, "certificate that is for another name"),
        ({"url": f"mqtt://127.0.0.1:{broker.port}", "ca_file": None}, "start 'url' with mqtts://"),
        ({"url": f"mqtts://127.0.0.1:{closed_port}"}, "cannot be reached (Connection refused)"),
        ({"url": certificates}, "whether it requires a client certificate"),
        ({"url": certificates, **stranger}, "that the broker trusts 'cert_file'"),
        ({**stranger, "key_file": tmp_path / "ca.key"}, "must be a matching PEM pair"),
    ):
        assert expected in await failure(output(broker, **changes), feed)


async def test_logging_in_with_a_certificate(broker, feed):
    make_certificate(broker.folder, "client", "camp-1")
    keys = {
        "url": f"mqtts://127.0.0.1:{broker.certificate_port}",
        "cert_file": broker.folder / "camp-1.crt",
        "key_file": broker.folder / "camp-1.key",
        "password_file": None,
    }
    async with listening(broker) as heard, running(output(broker, **keys).run(feed)):
        await until(lambda: len(heard.numbers("readings", "backlog")) == 10)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"url": "mqtt://me:hunter2@host"}, "must not hold a password"),
        ({"url": "me:hunter2@host"}, "should be mqtt://HOST:PORT"),
        ({"url": "mqtt://me:hun/ter2@host"}, "must not hold a password"),
        ({"url": "http://host"}, "should be mqtt://HOST:PORT"),
        ({"url": "mqtt://host:port"}, "should be mqtt://HOST:PORT"),
        ({"url": "mqtt://"}, "should be mqtt://HOST:PORT"),
        ({"password": "hunter2"}, "unknown key 'password'; did you mean 'password_env'?"),
        ({"ca_file": "ca.crt"}, "start 'url' with mqtts://"),
        ({"password_env": "A", "password_file": "b"}, "not both"),
        ({"prefix": "a/#"}, "'prefix' cannot be 'a/#'"),
    ],
)
def test_bad_keys(keys, expected):
    with pytest.raises(InputError) as raised:
        MqttOutput.parse({"url": "mqtt://127.0.0.1"} | keys, "[outputs.mqtt]")
    assert expected in str(raised.value)
    assert "ter2" not in str(raised.value)


async def test_odd_names_stay_within_their_levels(tmp_path):
    with Mosquitto(tmp_path, plain=True) as broker, new_station(tmp_path / "a", "$SYS/#") as writer:
        writer.append("../+", seconds(0, 1))
        async with (
            listening(broker) as heard,
            running(output(broker, prefix="acme/noise").run(RecordFeed(writer))),
        ):
            await until(lambda: len(heard) >= 3)
    assert heard[2][0] == "acme/noise/%24SYS%2F%23/readings/..%2F%2B"


async def test_home_assistant_templates_read_the_real_messages(broker, feed):
    feed.writer.append("bedside", Series.of([T0 + 10], 1, {"LAeq": 51.5, "LZeq_1000": 30}))
    feed.writer.append("bedside", Series.of([T0 - 1], 1, {"LAeq": 52.5, "temperature": 3}))
    feed.writer.append("bedside", Series.of([T0 + 11], 1, {"LAeq": 53.5}))
    finding = {"verdict": "pass", "checks": []}
    feed.watches = [{"rule": "sleeping-quarters", "instrument": "bedside", "finding": finding}]
    async with listening(broker) as heard, running(output(broker, home_assistant=True).run(feed)):
        await until(lambda: heard.on("readings/bedside"))
        latest = dict(heard)
    entities = [body for topic, body in latest.items() if topic.startswith("homeassistant/")]

    def shown(entity, topic, template):
        return jinja2.Template(entity[template]).render(value_json=latest[entity[topic]])

    assert {each["name"]: shown(each, "state_topic", "value_template") for each in entities} == {
        "bedside LAeq": "53.5",
        "bedside temperature": "None",
        "Problem": "OFF",
        "bedside sleeping-quarters": "pass",
    }
    assert shown(entities[0], "availability_topic", "availability_template") == "online"
    assert "homeassistant/binary_sensor/camp-1/problem/config" in latest


async def test_forbidden_discovery_does_not_stop_the_data(broker, feed):
    broker.stop()
    acl = broker.folder / "acl"
    acl.write_text(acl.read_text().replace("pattern write homeassistant", "# "))
    broker.start()
    async with listening(broker) as heard, running(output(broker, home_assistant=True).run(feed)):
        await until(lambda: len(heard.numbers("readings", "backlog")) == 10)
    assert "refused a message for homeassistant/sensor/camp-1/" in feed.problems[-1]
