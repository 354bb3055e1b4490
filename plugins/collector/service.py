"""The collector's loop. A message is acknowledged only once it is stored."""

import asyncio
import socket
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from railnoised import InputError
from railnoised_plugins.collector.alerting.conditions import Hearing
from railnoised_plugins.collector.delivery import (
    DATA_FILTERS,
    NOTICE_FILTERS,
    Delivery,
    sort_messages,
)
from railnoised_plugins.collector.settings import CollectorFile
from railnoised_plugins.collector.stores.store import Outcome, Store, StoreUnavailable
from railnoised_plugins.mqtt.connection import BrokerError, Connection, Refused, connect
from railnoised_plugins.mqtt.protocol import topics

_SESSION_SECONDS = 7 * 86400
# A broker goes on dealing a group's messages to a member that is away, until its session ends.
_SHARED_SESSION_SECONDS = 60
_GATHER, _BUSY = 0.25, 500
_FIRST_WAIT, _LONGEST_WAIT = 0.25, 10.0


class Collector:
    def __init__(
        self, settings: CollectorFile, store: Store, name: str | None, say: Callable[[str], None]
    ) -> None:
        self._broker, self._options = settings.broker, settings.collector
        self._store, self._say = store, say
        # The broker keeps a client's subscriptions, so other ones need another name.
        parts = (
            "collector",
            self._options.prefix,
            self._options.share,
            name or socket.gethostname(),
        )
        self._client_id = ":".join(filter(None, parts))
        self._worker = ThreadPoolExecutor(1, "store")
        self._problems: dict[object, str] = {}
        self._has_connected = False
        self._skipped_by: Counter[str | None] = Counter()
        self.messages = 0
        self.hearing = Hearing(time.monotonic(), "It has not connected to the broker yet.")

    @property
    def skipped(self) -> int:
        return self._skipped_by.total()

    async def run(self) -> None:
        """Collect until canceled. Only a refusal at the very start ends it otherwise."""
        wait = _FIRST_WAIT
        try:
            while True:
                began = time.monotonic()
                try:
                    await self._session()
                except (BrokerError, InputError) as error:
                    if isinstance(error, Refused | InputError) and not self._has_connected:
                        raise
                    self._note(Connection, str(error))
                    self._hear(str(error))
                wait = _FIRST_WAIT if time.monotonic() - began > 60 else wait
                await asyncio.sleep(wait)
                wait = min(wait * 2, _LONGEST_WAIT)
        finally:
            self._worker.shutdown()

    async def _session(self) -> None:
        prefix, share = self._options.prefix, self._options.share
        async with connect(
            self._broker,
            self._client_id,
            default_user="collector",
            session_seconds=_SHARED_SESSION_SECONDS if share else _SESSION_SECONDS,
        ) as connection:
            # Each collector of a group gets the notices: they are retained, and order counts.
            for topic in NOTICE_FILTERS:
                await connection.listen(f"{prefix}/{topic}")
            for topic in DATA_FILTERS:
                await connection.listen(
                    f"$share/{share}/{prefix}/{topic}" if share else f"{prefix}/{topic}"
                )
            self._has_connected = True
            self._problems.pop(Connection, None)
            self._hear(None)
            self._say(
                f"Collecting from {self._broker.host}:{self._broker.port} into {self._store.name}."
            )
            while True:
                messages = await connection.receive()
                began = time.monotonic()
                deliveries, strays = sort_messages(messages, prefix, time.time())
                outcome = await self._keep(deliveries)
                self.messages += len(messages)
                self._report(deliveries, strays, outcome)
                connection.acknowledge(messages)
                await asyncio.gather(
                    *(self._ask(connection, *each) for each in outcome.requests.items())
                )
                if connection.unread < _BUSY:  # fewer, larger transactions cost less
                    await asyncio.sleep(began + _GATHER - time.monotonic())

    async def _keep(self, deliveries: Sequence[Delivery]) -> Outcome:
        wait = _FIRST_WAIT
        while True:
            try:
                outcome = await asyncio.get_running_loop().run_in_executor(
                    self._worker, self._store.keep, deliveries, time.time()
                )
            except StoreUnavailable as error:
                self._note(Store, str(error))
                self._hear(str(error))
                await asyncio.sleep(wait)
                wait = min(wait * 2, _LONGEST_WAIT)
            else:
                self._clear(Store, f"{self._store.name} can be used again.")
                self._hear(None)
                return outcome

    async def _ask(self, connection: Connection, station: str, request: bytes) -> None:
        topic = f"{self._options.prefix}/{topics.level(station)}/{topics.RESEND}"
        try:
            await connection.send(topic, request)
        except Refused as refusal:
            self._note(topic, str(refusal))
        except BrokerError:
            pass  # the next wait for messages finds that out
        else:
            self._say(f"Asked {station} to resend what has not arrived.")

    def _report(self, deliveries: Sequence[Delivery], strays: list[str], outcome: Outcome) -> None:
        self._count(None, strays)
        for delivery in deliveries:
            station = delivery.station
            self._count(station, delivery.rejections)
            if problem := outcome.problems.get(station):
                self._note(station, f"{station} is not being stored: {problem}")
            else:
                self._clear(station, f"{station} is being stored again.")

    def _count(self, station: str | None, rejections: list[str]) -> None:
        """A station that sends only garbage must not fill the log."""
        for sentence in rejections:
            self._skipped_by[station] += 1
            if (count := self._skipped_by[station]).bit_count() == 1:
                self._say(sentence if count == 1 else f"{sentence} That makes {count}.")

    def _hear(self, problem: str | None) -> None:
        changed = bool(problem) != bool(self.hearing.problem)
        self.hearing = Hearing(time.monotonic() if changed else self.hearing.since, problem)

    def _note(self, subject: object, problem: str) -> None:
        if self._problems.get(subject) != problem:
            self._problems[subject] = problem
            self._say(problem)

    def _clear(self, subject: object, recovery: str) -> None:
        if self._problems.pop(subject, None):
            self._say(recovery)
