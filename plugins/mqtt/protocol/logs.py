"""The entries of a record's logs as messages."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, Generic, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from railnoised import Entry, Event, Identity, InputError
from railnoised_plugins.mqtt.protocol.encoding import Body, Number, Origin, Real, compact, encode

_BATCH_BYTES = 32_000
_ENTRY_BYTES = 200_000
_DEEPEST = 50
# Every collector knows these. One that refused a mark would hold back all that follow it.
_FIRST_KINDS = ("calibration", "background", "event", "exclude", "weather", "note")
_WRAPPED = "railnoised:mark"


def _checked_object(value: Any) -> Any:
    if not isinstance(value, dict):
        raise ValueError("it should be an object")
    within = [value]
    for _ in range(_DEEPEST):
        if any(isinstance(each, float) and each - each != 0 for each in within):
            raise ValueError("it holds a number that is not finite")
        nests = [each for each in within if isinstance(each, dict | list)]
        within = [v for nest in nests for v in (nest.values() if isinstance(nest, dict) else nest)]
        if not within:
            return value
    raise ValueError("it is nested too deeply")


JsonObject = Annotated[Any, AfterValidator(_checked_object)]


class LogEntry(Body):
    id: Number
    time: Real


class EventEntry(LogEntry):
    kind: str
    end: Real | None
    instrument: str | None
    message: str
    data: JsonObject

    def event(self) -> Event:
        return Event(**{name: value for name, value in self if name != "id"})


class MarkEntry(LogEntry):
    """A mark in a log message. `time` is when the mark was made."""

    author: Annotated[str, Field(pattern=r"\S")]
    amends: Number | None
    kind: str
    instrument: str | None
    start: Real | None
    end: Real | None
    level: Real | None
    note: str
    void: str
    facts: JsonObject

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            self.mark()
        except InputError as error:
            raise ValueError(str(error)) from None
        return self

    def mark(self) -> Entry:
        """Without `id` and `amends`, which mean something only in the station's own record."""
        fields = {name: value for name, value in self if name not in ("id", "time", "amends")}
        return unwrapped(Entry(**fields, made=self.time))


def wrapped(mark: Entry) -> Entry:
    """A mark of a newer kind as a note that holds its kind and facts, and any other as it is."""
    if mark.kind in _FIRST_KINDS and _WRAPPED not in mark.facts:
        return mark
    return replace(mark, kind="note", facts={_WRAPPED: {"kind": mark.kind, "facts": mark.facts}})


def unwrapped(mark: Entry) -> Entry:
    """The reverse of `wrapped`. A kind that this release does not know stays a note."""
    match mark.kind, mark.facts.get(_WRAPPED):
        case "note", {"kind": str(kind), "facts": dict(facts)}:
            with suppress(InputError):
                return replace(mark, kind=kind, facts=facts)
    return mark


class IdentityEntry(LogEntry):
    instrument: str
    maker: str
    model: str
    serial: str
    firmware: str
    settings: JsonObject

    def identity(self) -> Identity:
        return Identity(**{n: value for n, value in self if n not in ("id", "time", "instrument")})


class ImportEntry(LogEntry):
    name: str
    sha256: str
    format: str
    instrument: str
    span: tuple[Real, Real] | None
    notes: list[str]


class SealEntry(LogEntry):
    subject: str
    first_id: Number
    last_id: Number
    digest: str
    chain: str


LOGS: dict[str, type[LogEntry]] = {
    "marks": MarkEntry,
    "identities": IdentityEntry,
    "events": EventEntry,
    "imports": ImportEntry,
    "seals": SealEntry,
}
_Entry = TypeVar("_Entry", bound=LogEntry)


class Entries(Body, Generic[_Entry]):
    origin: Origin
    entries: Annotated[list[_Entry], Field(min_length=1)]


def decode_entries(log: str, payload: bytes) -> Entries[LogEntry]:
    model: type[Entries[LogEntry]] = Entries[LOGS[log]]  # type: ignore[valid-type]
    return model.decode(payload)


def encode_entries(origin: str, entries: Sequence[dict[str, Any]]) -> tuple[bytes, int]:
    """As many of the entries as suit one message, and how many that is."""
    taken: list[dict[str, Any]] = []
    room = _BATCH_BYTES
    for entry in entries:
        room -= len(compact(entry))
        if taken and room < 0:
            break
        taken.append(entry if room > _BATCH_BYTES - _ENTRY_BYTES else _shortened(entry))
    return encode(origin=origin, entries=taken), len(taken)


def _shortened(entry: dict[str, Any]) -> dict[str, Any]:
    """An entry that no message can hold would stop its whole stream."""
    notice = "Too large to send: see the station's record."
    stand_ins: dict[type, Any] = {str: notice, list: [notice], dict: {"left_out": notice}}
    return {
        name: stand_ins[type(value)] if len(compact(value)) > _ENTRY_BYTES / 10 else value
        for name, value in entry.items()
    }
