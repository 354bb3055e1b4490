"""The notify output: its keys, and the delivery to each destination."""

import asyncio
import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from railnoised import (
    Event,
    Feed,
    FilePath,
    InputError,
    Output,
    Seconds,
    suggestion,
    text_encoding,
)
from railnoised_plugins.mqtt import credentials
from railnoised_plugins.outputs.alerts import AlertQueue
from railnoised_plugins.outputs.notify import wording
from railnoised_plugins.outputs.notify.destination import (
    Destination,
    destinations_at,
    in_own_thread,
)
from railnoised_plugins.outputs.notify.outbox import Notice, Outbox

KINDS = (
    *("result", "watch", "level", "silent", "overload", "certificate"),
    *("clock", "disk", "storage", "wal", "damage", "rejected", "offline", "backlog"),
)
_LONGEST_WAIT = 120.0
_LOOK_EVERY = 1.0
_READ_URLS_EVERY = 10.0
# Until then, a station has not judged the nights that it missed, nor a collector heard anyone.
_SUMMARY_AFTER_START = 120.0
_MOST_WAITING = 200  # the rest stay in the record until there is room


class Notify(Output):
    """Tells people of each alert and each recovery, by e-mail, SMS, chat or push."""

    urls: list[SecretStr] = Field(default_factory=list)
    """Apprise URLs, such as mailtos://..., one for each destination."""

    urls_file: FilePath | None = None
    """A file that holds more URLs, one on each line."""

    urls_env: str | None = None
    """An environment variable that holds more URLs, with spaces between them."""

    kinds: list[str] | None = None
    """The kinds of alert that these destinations get. The default is all of them."""

    summary: Annotated[str | None, Field(examples=["07:00"])] = None
    """The local time of a daily summary, such as 07:00."""

    settle: Seconds = 900.0
    """How long a fault that has come back must stay away before its recovery is told."""

    retry: Seconds = 5.0
    """The wait after a first failure. It doubles each time, up to two minutes."""

    # An error from these two, unlike one about a single key, does not repeat the value.
    @model_validator(mode="before")
    @classmethod
    def _check_types(cls, given: dict[str, Any]) -> dict[str, Any]:
        urls = given.get("urls", [])
        urls = [urls] if isinstance(urls, str) else urls
        if not isinstance(urls, list) or not all(isinstance(each, str) for each in urls):
            raise ValueError("""'urls' should be a list such as ["mailtos://..."].""")
        for key, value in given.items():
            if "://" in key:
                raise ValueError("a URL cannot be a key; put it in 'urls'.")
            if key != "urls" and key in cls.model_fields and "://" in str(value):
                raise ValueError(f"'{key}' cannot hold a URL; put that in 'urls'.")
        return given | {"urls": urls}

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        if not (self.urls or self.urls_file or self.urls_env):
            raise ValueError("give 'urls', 'urls_file' or 'urls_env'.")
        for kind in set(self.kinds or ()) - set(KINDS):
            raise ValueError(f"there is no kind of alert '{kind}'; {suggestion(kind, KINDS)}")
        if self.kinds == [] and not self.summary:
            raise ValueError("with no 'kinds' and no 'summary', nothing would be sent.")
        return self

    @field_validator("summary")
    @classmethod
    def _check_time(cls, given: str | None) -> str | None:
        if given is not None and not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d", given, re.ASCII):
            raise ValueError('write a time of day such as "07:00".')
        return given and given.zfill(5)

    async def run(self, feed: Feed) -> None:
        # Before Apprise is loaded, which takes seconds, so that no alert slips by meanwhile.
        cursor = feed.cursor or {"": {"queue": AlertQueue(feed, None).cursor}}
        while True:
            given = list(self._given())
            destinations = await in_own_thread(self._destinations)
            couriers = {
                name: _Courier(self, destination, feed, saved)
                for name, destination, saved in _matched(destinations, cursor)
            }
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(each.deliver()) for each in couriers.values()]
                tasks.append(group.create_task(_keep_saving(couriers, feed)))
                await self._follow(list(couriers.values()), feed, given)
                for task in tasks:
                    task.cancel()
            cursor = {name: each.saved for name, each in couriers.items()}

    async def try_out(self, station: str, *, send: bool) -> list[tuple[bool, str]]:
        notice = wording.of_test(station)

        async def tried(destination: Destination) -> tuple[bool, str]:
            if not send:
                return (
                    not destination.problem,
                    destination.problem or f"{destination.label} is valid.",
                )
            problem = await destination.send(notice.title, notice.body, notice.tone)
            return not problem, problem or f"{destination.label} took a test message."

        return await asyncio.gather(*map(tried, self._destinations()))

    async def _follow(self, couriers: list["_Courier"], feed: Feed, given: list[Any]) -> None:
        """Fill the outboxes, until the file of URLs changes."""
        read = time.monotonic()
        while True:
            for courier in couriers:
                courier.collect(time.time())
            feed.report(" ".join(each.problem for each in couriers if each.problem) or None)
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_EVERY):
                    await feed.changed()
            if time.monotonic() - read >= _READ_URLS_EVERY:
                read = time.monotonic()
                if list(self._given()) != given:
                    return

    def _destinations(self) -> list[Destination]:
        found = []
        for each in self._given():
            found += [each] if isinstance(each, Destination) else destinations_at(*each)
        return found

    def _given(self) -> Iterator[tuple[str, str] | Destination]:
        """Each URL with its place. A source that cannot be read is a destination that fails."""
        for number, secret in enumerate(self.urls, 1):
            yield secret.get_secret_value().strip(), f"URL {number} of 'urls'"
        for key, read in (("urls_file", self._in_file), ("urls_env", self._in_environment)):
            try:
                urls = read() if getattr(self, key) else []
            except InputError as error:
                yield Destination(key, key, str(error))
                continue
            for number, url in enumerate(urls, 1):
                yield url, f"URL {number} of '{key}'"

    def _in_file(self) -> list[str]:
        try:
            data = self.urls_file.read_bytes() if self.urls_file else b""
            lines = map(str.strip, data.decode(text_encoding(data)).splitlines())
        except OSError as error:
            raise InputError(
                f"{self.urls_file} cannot be read ({error.strerror}); check 'urls_file'."
            ) from None
        except UnicodeError:
            raise InputError(f"{self.urls_file} is not UTF-8 text; save it as UTF-8.") from None
        if urls := [line for line in lines if line and not line.startswith("#")]:
            return urls
        raise InputError(f"{self.urls_file} holds no URL; write one on each line.")

    def _in_environment(self) -> list[str]:
        text = credentials.secret_from_environment(self.urls_env or "", "urls_env")
        return re.split(r"[\s,]+(?=[\w+.-]+://)", text.strip())


class _Courier:
    """The delivery to one destination, which has a cursor and a pace of its own."""

    def __init__(
        self, options: Notify, destination: Destination, feed: Feed, saved: dict[str, Any]
    ) -> None:
        self.problem = destination.problem
        self._options, self._destination, self._feed = options, destination, feed
        self._queue = AlertQueue(feed, saved.get("queue"))
        self._outbox = Outbox(saved, options.settle)
        self._filled = asyncio.Event()
        self._summary_from = time.monotonic() + _SUMMARY_AFTER_START
        self.on_change: Callable[[], None] = lambda: None

    @property
    def saved(self) -> dict[str, Any]:
        return {"queue": self._queue.cursor, **self._outbox.saved}

    def collect(self, now: float) -> None:
        outbox, feed, summary = self._outbox, self._feed, self._options.summary
        while len(outbox.waiting) < _MOST_WAITING:
            if not (event := self._queue.first()):
                for event in _unwritten(feed):
                    self._take(event, now)
                outbox.settle(now)
                break
            self._take(event, now)
            self._queue.remove(event)
        if summary and time.monotonic() >= self._summary_from:
            day, clock = f"{datetime.fromtimestamp(now, feed.record.zone):%F %R}".split()
            if clock >= summary and day != outbox.summary_day:
                outbox.summarize(wording.summary(feed, now), day)
        if outbox.waiting:
            self._filled.set()
        self.on_change()

    async def deliver(self) -> None:
        outbox, retry = self._outbox, self._options.retry
        wait = retry
        while True:
            await self._filled.wait()
            if not outbox.waiting:
                self._filled.clear()
                continue
            self.problem = await self._send(outbox.oldest(self._destination.longest_body))
            if not self.problem:
                wait = retry
                continue
            while (other := outbox.overtaking()) and not await self._send(other):
                pass
            await asyncio.sleep(wait)
            wait = max(min(wait * 2, _LONGEST_WAIT), retry)

    async def _send(self, notices: list[Notice]) -> str | None:
        message = wording.together(notices, self._feed.record.name)
        problem = await self._destination.send(message.title, message.body, message.tone)
        for notice in notices:
            notice.tries += 1
        if not problem:
            self._outbox.sent(notices)
            self.on_change()
        return problem

    def _take(self, event: Event, now: float) -> None:
        kinds, kind = self._options.kinds, event.data.get("type")
        if (kinds is not None and kind not in kinds) or event.data.get("superseded"):
            return
        notice = wording.of_alert(event, self._feed.record)
        if kind == "result":  # each is news, and none comes and goes
            self._outbox.waiting.append(notice)
        elif event.kind == "alert":
            self._outbox.raised(notice, now)
        else:
            self._outbox.cleared(notice, now)


def _unwritten(feed: Feed) -> list[Event]:
    """While the record cannot be written, only the status knows which alerts stand."""
    alerts = feed.status()["alerts"]
    if not any(each["type"] == "storage" and not each.get("station") for each in alerts):
        return []
    return [
        Event("alert", datetime.fromisoformat(a["since"]).timestamp(), a["message"], data=a)
        for a in alerts
        if a["type"] != "result"
    ]


def _matched(
    destinations: list[Destination], cursor: dict[str, Any]
) -> Iterator[tuple[str, Destination, dict[str, Any]]]:
    """Each destination with its name in the cursor, and its progress.

    A URL that takes another's place, as when a password is corrected, gets what that one missed.
    """
    named: dict[str, Destination] = {}
    for destination in destinations:
        name = destination.fingerprint
        while name in named:
            name += "+"
        named[name] = destination
    gone = [saved for name, saved in cursor.items() if name not in named]
    inherited: dict[str, Any] = max(
        gone, key=lambda saved: len(saved.get("waiting", ())), default={}
    )
    for name, destination in named.items():
        yield name, destination, cursor.get(name, inherited)


async def _keep_saving(couriers: dict[str, _Courier], feed: Feed) -> None:
    """A task of its own, since a full or hung disk must not stop the alert that says so."""
    changed = asyncio.Event()
    for courier in couriers.values():
        courier.on_change = changed.set
    while True:
        await changed.wait()
        changed.clear()
        if (cursor := {name: each.saved for name, each in couriers.items()}) != feed.cursor:
            try:
                await feed.save(cursor)
            except InputError:
                await asyncio.sleep(_LOOK_EVERY)
