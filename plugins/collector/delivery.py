"""Sorting messages by station. The topic alone says whose a message is."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from railnoised import printable
from railnoised_plugins.mqtt.connection import Message
from railnoised_plugins.mqtt.protocol import topics
from railnoised_plugins.mqtt.protocol.logs import LOGS, LogEntry, decode_entries
from railnoised_plugins.mqtt.protocol.notices import Online, Status
from railnoised_plugins.mqtt.protocol.rows import Rows

_ROW_TOPICS = {
    topics.ROWS: topics.ROWS,
    topics.BACKLOG: topics.ROWS,
    topics.DISPLACED: topics.DISPLACED,
}
DATA_FILTERS = (*(f"+/{kind}/+" for kind in _ROW_TOPICS), *(f"+/{log}" for log in LOGS))
NOTICE_FILTERS = (f"+/{topics.STATUS}", f"+/{topics.ONLINE}")

# A record keeps a total of each quantity for every five minutes, and PostgreSQL a table for every
# month, so a few long rows can cost more than millions of short ones. These bound a delivery.
_MOST_QUANTITY_DAYS = 1500
_MOST_MONTHS = 24
_DAY, _MONTH_MS = 86400, 30 * 86_400_000


class RowRun(NamedTuple):
    """Rows of an instrument. `kind` tells displaced ones from the others."""

    kind: str
    instrument: str
    rows: Rows

    @property
    def stream(self) -> str:
        return topics.stream_of(self.kind, self.instrument)

    @property
    def numbers(self) -> tuple[int, int]:
        return self.rows.first, self.rows.first + self.rows.count - 1


class ReceivedEntry(NamedTuple):
    origin: str
    log: str
    entry: LogEntry


@dataclass
class Delivery:
    """A batch of the messages that one station has sent."""

    station: str
    runs: list[RowRun] = field(default_factory=list)
    logged: list[ReceivedEntry] = field(default_factory=list)
    status: Status | None = None
    online: bool | None = None
    contact: float = 0.0
    rejections: list[str] = field(default_factory=list)
    quantity_days: float = 0.0
    months: set[int] = field(default_factory=set)

    def add_rows(self, kind: str, instrument: str, rows: Rows) -> None:
        """Take as many rows as one station may bring at a time. The rest are asked for again."""
        count = 0
        for start, duration in zip(rows.starts, rows.durations, strict=True):
            days, month = duration * len(rows.values) / _DAY, start // _MONTH_MS
            if days > _MOST_QUANTITY_DAYS:
                raise ValueError(f"a row covers more than {_MOST_QUANTITY_DAYS} quantity-days")
            if self.quantity_days + days > _MOST_QUANTITY_DAYS or (
                len(self.months) >= _MOST_MONTHS and month not in self.months
            ):
                break
            self.quantity_days += days
            self.months.add(month)
            count += 1
        if count:
            taken = rows if count == rows.count else rows.head(count)
            self.runs.append(RowRun(kind, instrument, taken))

    def reject(self, topic: str, reason: object) -> None:
        self.rejections.append(rejection(topic, reason))


def rejection(topic: str, reason: object) -> str:
    return printable(f"A message for {topic[:200]} was skipped: {str(reason).rstrip('.')}.")


def sort_messages(
    messages: Iterable[Message], prefix: str, now: float
) -> tuple[list[Delivery], list[str]]:
    """Each station's delivery, and why any messages are no station's."""
    deliveries: dict[str, Delivery] = {}
    strays = []
    for message in messages:
        text, _, rest = message.topic.removeprefix(f"{prefix}/").partition("/")
        if not message.payload and rest in (topics.STATUS, topics.ONLINE):
            continue  # someone has cleared a retained message
        try:
            if text not in deliveries:
                deliveries[text] = Delivery(topics.name_in(text))
        except ValueError as error:
            strays.append(rejection(message.topic, error))
            continue
        try:
            _add(deliveries[text], rest, message, now)
        except Exception as error:  # the broker would deliver it again after every restart
            deliveries[text].reject(message.topic, error)
    return list(deliveries.values()), strays


def _add(delivery: Delivery, topic: str, message: Message, now: float) -> None:
    kind, _, instrument = topic.partition("/")
    heard = 0.0 if message.retain else now
    if kind in _ROW_TOPICS:
        name = topics.name_in(instrument)
        delivery.add_rows(_ROW_TOPICS[kind], name, Rows.decode(message.payload))
    elif topic in LOGS:
        body = decode_entries(topic, message.payload)
        delivery.logged += [ReceivedEntry(body.origin, topic, entry) for entry in body.entries]
    elif topic == topics.STATUS:
        delivery.status = Status.decode(message.payload)
        # A retained status that is dated ahead would revive its station at every connection.
        sent = datetime.fromisoformat(delivery.status.time).timestamp()
        heard = heard or (sent if sent <= now else 0.0)
    elif topic == topics.ONLINE:
        delivery.online = Online.decode(message.payload).online
        heard = heard if delivery.online else 0.0
    else:
        raise ValueError("that is not a topic of a station")
    delivery.contact = max(delivery.contact, heard)
