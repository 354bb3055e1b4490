"""Publishing a record over one connection.

Alerts, the present and the backlog each go at their own pace. The backlog has one message under
way at a time, sized to take about a second, so that it never holds up the other two.
"""

import asyncio
import secrets
import time
from contextlib import suppress
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from railnoised import Feed, InputError
from railnoised.commands import certificate_days
from railnoised_plugins.mqtt.connection import BrokerError, Connection, Message, Refused, connect
from railnoised_plugins.mqtt.protocol import ranges, topics
from railnoised_plugins.mqtt.protocol.encoding import compact, encode
from railnoised_plugins.mqtt.protocol.notices import Resend
from railnoised_plugins.outputs import alerts
from railnoised_plugins.outputs.mqtt import home_assistant, status
from railnoised_plugins.outputs.mqtt.streams import Streams

if TYPE_CHECKING:
    from railnoised_plugins.outputs.mqtt.output import MqttOutput

# A message's size is counted in cells: the numbers in it.
_FEWEST_CELLS, _FIRST_CELLS, _MOST_CELLS = 250, 1000, 12_000
_SAVE_EVERY = 30.0
_FAREWELL = 2.0
_VERSION = version("railnoised")


async def publish(options: "MqttOutput", feed: Feed) -> None:
    if not feed.cursor or not alerts.belongs(feed.cursor["alerts"], feed.record):
        await feed.save(_new_cursor(alerts.AlertQueue(feed, None)))
    station = topics.level(feed.record.name)
    root = f"{options.prefix}/{station}"
    will = Message(f"{root}/{topics.ONLINE}", encode(online=False), qos=1, retain=True)
    async with connect(options, root, default_user=station, will=will) as connection:
        await connection.listen(f"{root}/{topics.RESEND}")
        await connection.send(f"{root}/{topics.ONLINE}", encode(online=True), retain=True)
        while True:
            await _Publisher(options, feed, connection, root).run()


def _new_cursor(queue: alerts.AlertQueue) -> dict[str, Any]:
    return {"origin": secrets.token_hex(6), "sent": {}, "alerts": queue.cursor, "delivered_seal": 0}


class _Publisher:
    def __init__(
        self, options: "MqttOutput", feed: Feed, connection: Connection, root: str
    ) -> None:
        self._options, self._feed, self._connection, self._root = options, feed, connection, root
        self._streams = Streams(feed.record)
        self._origin: str = feed.cursor["origin"]
        self._alerts = alerts.AlertQueue(feed, feed.cursor["alerts"])
        self._sent: ranges.Holdings = {
            stream: ranges.union(map(tuple, runs)) for stream, runs in feed.cursor["sent"].items()
        }
        # `archive` keeps everything after this seal.
        self._delivered: int = feed.cursor.get("delivered_seal", 0)
        self._counts = self._streams.counts()
        # Items up to here are the backlog's to send. Each instrument's last row is the present.
        self._past = {stream: count - _is_rows(stream) for stream, count in self._counts.items()}
        self._alerts_due, self._backlog_due = asyncio.Event(), asyncio.Event()
        self._rows_at = self._status_at = -float("inf")
        self._gist: object = None
        self._announced: dict[str, bytes] = {}

    async def run(self) -> None:
        """Returns only when a collector has asked for a fresh start."""
        await self._send_alerts()
        await self._send_status()
        await self._send_new(rows=True)
        work = (self._present, self._backlog, self._urgent, self._requests, self._saving)
        tasks = [asyncio.create_task(each()) for each in work]
        try:
            try:
                done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.gather(*tasks, return_exceptions=True)
            done.pop().result()
        except asyncio.CancelledError:
            await self._farewell()
            raise
        except BrokerError:
            await self._save()
            raise
        await self._feed.save(_new_cursor(self._alerts))

    async def _present(self) -> None:
        while True:
            with suppress(TimeoutError):  # a full disk writes nothing, yet changes the status
                async with asyncio.timeout(2):
                    await self._feed.changed()
            self._alerts_due.set()
            # Rows are written about each second, so the nearest write is the one to go by.
            await self._send_new(rows=time.monotonic() >= self._rows_at + self._options.every - 0.5)
            await self._send_status(only_if_due=True)

    async def _urgent(self) -> None:
        while True:
            await self._alerts_due.wait()
            self._alerts_due.clear()
            await self._send_alerts()

    async def _backlog(self) -> None:
        cells = _FIRST_CELLS
        while True:
            self._backlog_due.clear()
            if not (unsent := self._unsent()):
                await self._backlog_due.wait()
                continue
            stream = min(unsent, key=_is_rows)  # the logs are short, so they go first
            began = time.monotonic()
            await self._send(stream, *unsent[stream][0], cells, late=True)
            if (took := time.monotonic() - began) < 1:
                cells = min(cells * 2, _MOST_CELLS)
            elif took > 2.5:
                cells = max(cells // 2, _FEWEST_CELLS)
            if not self._unsent():
                await self._send_status()

    async def _requests(self) -> None:
        while True:
            messages = await self._connection.receive()
            self._connection.acknowledge(messages)
            for message in messages:
                try:
                    request = Resend.decode(message.payload)
                except ValueError:
                    continue
                # A retained request would be obeyed again at every connection.
                if request.origin == self._origin and not message.retain:
                    if request.afresh:
                        return
                    self._sent = ranges.lacking(self._sent, request.ranges)
                    self._delivered = 0
                    self._backlog_due.set()

    async def _saving(self) -> None:
        while True:
            await asyncio.sleep(max(_SAVE_EVERY, self._commit_every()))
            await self._save()

    async def _farewell(self) -> None:
        """Send the last seconds of a run, if the broker is quick about it."""
        with suppress(TimeoutError, BrokerError):
            async with asyncio.timeout(_FAREWELL):
                await self._send_alerts()
                await self._send_new(rows=True)
                while unsent := self._unsent():
                    stream = min(unsent, key=_is_rows)
                    await self._send(stream, *unsent[stream][0], _FIRST_CELLS, late=True)
                await self._send_status()
        await self._save()

    def _note_delivered(self) -> None:
        if not ranges.lacking(ranges.up_to(self._counts), self._sent):
            self._delivered = self._counts.get("seals", 0)

    async def _save(self) -> None:
        self._note_delivered()
        sent = {stream: [list(run) for run in runs] for stream, runs in self._sent.items()}
        cursor = {
            "origin": self._origin,
            "sent": sent,
            "alerts": self._alerts.cursor,
            "delivered_seal": self._delivered,
        }
        if cursor != self._feed.cursor:
            # On a full disk the status matters most, and an old cursor only means repeats.
            with suppress(InputError):
                await self._feed.save(cursor)

    def _commit_every(self) -> float:
        """How seldom the station writes, to spare its memory card."""
        return self._feed.status().get("commit_every") or 0.0

    def _unsent(self) -> ranges.Holdings:
        return ranges.lacking(ranges.up_to(self._past), self._sent)

    async def _send_alerts(self) -> None:
        while event := self._alerts.first():
            payload = compact(alerts.describe(event, self._feed.record)).encode()
            await self._connection.send(f"{self._root}/{topics.ALERTS}", payload)
            self._alerts.remove(event)

    async def _send_new(self, *, rows: bool) -> None:
        self._counts = self._streams.counts()
        fresh = [
            self._send_latest(stream, count)
            for stream, count in self._counts.items()
            if count > self._past.get(stream, 0) and (rows or not _is_rows(stream))
        ]
        if rows:
            self._rows_at = time.monotonic()
        for outcome in await asyncio.gather(*fresh, return_exceptions=True):
            if outcome:
                raise outcome
        self._note_delivered()

    async def _send_latest(self, stream: str, count: int) -> None:
        # Of more than can have been measured since the last time, the rest is backlog.
        first = max(self._past.get(stream, 0), count - round(self._options.every) - 60) + 1
        while unsent := ranges.without([(first, count)], self._sent.get(stream, [])):
            await self._send(stream, *unsent[0], _MOST_CELLS, late=False)
        self._past[stream] = count
        self._backlog_due.set()

    async def _send(self, stream: str, first: int, last: int, cells: int, *, late: bool) -> None:
        piece = self._streams.piece(self._origin, stream, first, last, cells)
        topic = (
            stream.replace(topics.ROWS, topics.BACKLOG, 1) if late and _is_rows(stream) else stream
        )
        await self._connection.send(f"{self._root}/{topic}", piece.payload)
        self._sent[stream] = ranges.union(self._sent.get(stream, []), [(first, piece.last)])

    async def _send_status(self, *, only_if_due: bool = False) -> None:
        summary = status.summary(self._feed.status())
        gist, now = status.gist(summary), time.monotonic()
        due = gist != self._gist or now >= self._status_at + self._options.status_every
        if only_if_due and not due:
            return
        self._gist, self._status_at = gist, now
        payload = encode(
            origin=self._origin,
            timezone=self._feed.record.zone.key,
            **summary,
            counts=self._counts,
            sent=self._sent,
            version=_VERSION,
            every=self._options.every,
            status_every=self._options.status_every,
            certificate_days=certificate_days(self._feed.record, time.time()),
        )
        await self._connection.send(f"{self._root}/{topics.STATUS}", payload, retain=True)
        problem = await self._announce(summary["watches"]) if self._options.home_assistant else None
        self._feed.report(problem)

    async def _announce(self, watches: list[dict[str, Any]]) -> str | None:
        """Discovery is a convenience: a broker that forbids it still gets the data."""
        record, every = self._feed.record, self._options.every + self._commit_every()
        entities = home_assistant.announcements(record, self._root, watches, every)
        try:
            for topic, payload in entities.items():
                if self._announced.get(topic) != payload:
                    await self._connection.send(topic, payload, retain=True)
                    self._announced[topic] = payload
        except Refused as refusal:
            return str(refusal)
        return None


def _is_rows(stream: str) -> bool:
    return stream.startswith(f"{topics.ROWS}/")
