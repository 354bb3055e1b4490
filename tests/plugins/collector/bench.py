"""A store that is given messages directly, and what stations say to it."""

import json
import time

import pytest

from railnoised import Event, iso_time
from railnoised_plugins.collector.delivery import sort_messages
from railnoised_plugins.collector.settings import read_settings
from railnoised_plugins.collector.stores.factory import open_store
from railnoised_plugins.mqtt.connection import Message
from railnoised_plugins.mqtt.protocol.encoding import encode
from tests.plugins.stations import collected, collector_file, status_message
from tests.support import cli_json

only_postgres = pytest.mark.parametrize("place", ["postgres"], indirect=True)
only_records = pytest.mark.parametrize("place", ["records"], indirect=True)
RUNNING = {"rule": "sleeping-quarters", "verdict": "inconclusive", "standing": "in progress"}


class Bench:
    def __init__(self, folder, place):
        self.place, self.now = place, time.time()
        self.file = collector_file(folder, {"url": "mqtt://127.0.0.1:1"}, place)
        self.store = open_store(read_settings(self.file).collector)
        self.store.prepare()

    def give(self, messages, later=0):
        """Returns the request that follows, if there is one."""
        self.now += later
        deliveries, self.strays = sort_messages(messages, "railnoised", self.now)
        outcome = self.store.keep(deliveries, self.now)
        self.problems = outcome.problems
        return json.loads(outcome.requests.get("camp-1", "null"))

    def path(self, station="camp-1"):
        return collected(self.file, self.place, station)

    def fleet(self):
        return {each["station"]: each for each in cli_json("fleet", self.file)}


def status(station, at=None, counts=None, **changes):
    """A status of this release, sent now unless a time is given."""
    fields = {"time": iso_time(at or time.time()), "status_every": 60, "every": 1} | changes
    return status_message(counts or {}, station=station, **fields)


def online(station, is_online):
    return Message(f"railnoised/{station}/online", encode(online=is_online))


def result(end, verdict, value, judged=None, **changes):
    """The event of a night that has ended."""
    data = {"key": f"result:{end}", "rule": "sleeping-quarters", "subject": "Night"}
    data |= {"start": end - 28800, "end": end, "verdict": verdict, "provisional": False}
    data |= {"value": value, "limit": 55, "unit": "dB(A)"} | changes
    return Event("result", judged or end, "Judged.", instrument="bedside", data=data)
