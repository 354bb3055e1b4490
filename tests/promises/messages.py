"""What a running station says today: its MQTT messages, its webhook, `status` and `fleet`.

The real daemon, broker and collector run on loopback, and are heard only from outside.
"""

import json
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from railnoised import Combine, Entry, Quantity, RecordWriter, Series, Span
from tests.plugins.servers import Mosquitto
from tests.promises.json_keys import NIGHT, key_lines
from tests.support import COMMAND, cli_json, daemon, wait_for

ROOT = "railnoised/camp/"
TOPICS = (
    "readings/bedside backlog/old%2F1 displaced/old%2F1 alerts events marks identities imports "
    "seals status online"
)
STATION = """
[station]
timezone = "UTC"

[instruments.bedside]
driver = "simulator"

[instruments.mast]
driver = "nmea-wind"
port = "{folder}/unplugged"
deadline = 0.5

[[watch]]
rule = "sleeping-quarters"
instrument = "bedside"
hours = "{hours}"

[outputs.mqtt]
url = "{broker}"
every = 0.2
status_every = 1
home_assistant = true

[outputs.webhook]
url = "{webhook}"
"""


def lines():
    with (
        tempfile.TemporaryDirectory() as name,
        Mosquitto(Path(name, "broker"), plain=True) as broker,
        _webhook() as webhook,
        _listening(broker, Path(name, "heard")) as heard,
    ):
        station, collector = _write_files(Path(name), broker, webhook)
        with (
            _running([*COMMAND, "collect", collector], stderr=subprocess.DEVNULL),
            daemon(station, env={"no_proxy": "127.0.0.1"}),
        ):
            for topic in TOPICS.split():
                wait_for(lambda topic=topic: heard(ROOT + topic), what=f"the topic {topic}")
            wait_for(lambda: any("bedside_LAeq" in name for name, _ in heard()), what="discovery")
            documents = [
                ("fleet", wait_for(lambda: _fleet(collector), what="a finding and an alert")),
                ("status", cli_json("status", station.with_suffix(".db"))),
                ("webhook", wait_for(lambda: webhook.bodies, what="the webhook")[0]),
            ]
            _ask_again(broker, heard)
        messages = heard()
    # Which of the three topics carries a row, and so its optional keys, depends on timing.
    for topic, body in messages:
        kind = topic.removeprefix(ROOT).partition("/")[0]
        name = "rows" if kind in ("readings", "backlog", "displaced") else kind
        if kind != "resend":  # those are our own
            documents.append((f"mqtt {name}", body))
    promised = {ROOT + topic for topic in TOPICS.split()}
    topics = {topic for topic, _ in messages if topic in promised or topic.endswith("/config")}
    return [*(f"topic {each}" for each in sorted(topics)), *key_lines(documents, {"data", "sent"})]


def _write_files(folder, broker, webhook):
    shake = Quantity("shake", "mm/s", Combine.MAXIMUM, 3, (0, 100))
    starts, values = [NIGHT, NIGHT + 5], {"shake": [1, 2]}
    rows = Series.of(starts, 2, values, seconds=1.5, flags=1, declared=[shake])
    with RecordWriter(folder / "camp.db") as writer:
        writer.describe("camp", "UTC")
        writer.append("old/1", rows)
        writer.append("old/1", rows, displace=True)
        writer.add_import("old.txt", "ab" * 32, "table", "old/1", Span(NIGHT, NIGHT + 7))
        writer.add_mark(Entry("note", NIGHT, author="A"))
        writer.seal()
    # A night that is under way, so that the watch has an outlook.
    hours = "-".join(time.strftime("%H:%M", time.gmtime(time.time() + h * 3600)) for h in (-1, 7))
    url = broker.keys()["url"]
    station, collector = folder / "camp.toml", folder / "collector.toml"
    station.write_text(STATION.format(folder=folder, hours=hours, broker=url, webhook=webhook.url))
    collector.write_text(f'[broker]\nurl = "{url}"\n[collector]\nrecords = "{folder}/stations"\n')
    (folder / "stations").mkdir()
    return station, collector


def _fleet(collector):
    stations = cli_json("fleet", collector)
    told = [each for each in stations if each["alerts"] and each["watches"][0]["values"]]
    return stations if told else None


def _ask_again(broker, heard):
    origin = heard(ROOT + "status")[-1]["origin"]

    def ask(**keys):
        request = json.dumps({"v": 1, "origin": origin, **keys})
        broker.publish("", ROOT + "resend", request.encode())

    before = len(heard(ROOT + "marks"))
    ask(ranges={"marks": [[1, 1]]})
    wait_for(lambda: len(heard(ROOT + "marks")) > before, what="the answer to `ranges`")
    ask(afresh=True)
    wait_for(lambda: heard(ROOT + "marks")[-1]["origin"] != origin, what="the answer to `afresh`")


@contextmanager
def _running(command, **popen):
    with subprocess.Popen(command, **popen) as process:
        try:
            yield
        finally:
            process.kill()


@contextmanager
def _listening(broker, path):
    """A function that gives a topic's messages so far, or every topic with its message."""

    def heard(topic=None):
        whole = (line.split(" ", 1) for line in path.read_text().split("\n")[:-1])
        messages = [(name, json.loads(body)) for name, body in whole if name != "ready"]
        return [body for name, body in messages if name == topic] if topic else messages

    broker.publish("", "ready", b"yes", "-r")
    command = broker.client("mosquitto_sub", "", "-v", "-t", "#")
    with path.open("w") as file, _running(command, stdout=file):
        wait_for(path.read_text, what="the subscription")
        yield heard


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def _webhook():
    with HTTPServer(("127.0.0.1", 0), _Hook) as server:
        server.bodies, server.url = [], f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        try:
            yield server
        finally:
            server.shutdown()
