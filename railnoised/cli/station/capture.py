"""The file that `railnoised check --capture` writes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote, quote_plus

from pydantic import SecretStr

from railnoised.cli.station.probe import Probe
from railnoised.commands import warn
from railnoised.links.transcript import Chunk
from railnoised.model.errors import InputError
from railnoised.model.formatting import listing
from railnoised.model.text import printable
from railnoised.operations.atomic_file import replacing
from railnoised.operations.station_file import Station
from railnoised.operations.toml_text import comment, toml_value

_HEADING = "# A railnoised transcript: > went to the instrument, < came from it."
_MASK = "PASSWORD"


def claim(path: Path) -> None:
    """Make sure, before any instrument is touched, that writing it will work and lose nothing."""
    existed = path.exists()
    if existed and not path.is_file():
        raise InputError(f"{path} is not a file; name a new file to capture to.")
    with path.open("a+b") as file:
        file.seek(0)
        if file.read(len(_HEADING)) not in (b"", _HEADING.encode()):
            raise InputError(
                f"{path} exists and is not a transcript; name a new file to capture to."
            )
    if not existed:
        path.resolve().unlink()


def save(path: Path, station: Station, probes: Sequence[Probe]) -> None:
    """Write what was exchanged, and say whose exchange that is. Without any, no file is touched."""
    saved = [probe for probe in probes if probe.chunks]
    for probe in probes:
        if probe not in saved:
            reason = (
                "its driver does not read through a port"
                if probe.has_answered
                else "no byte went to it or came from it through a port"
            )
            warn(f"Nothing was captured from {probe.name}, because {reason}.")
    if not saved:
        warn(f"{path} was not written.")
        return
    lines = [_HEADING, *(line for probe in saved for line in _section(station, probe)), ""]
    with replacing(path, spare=station.path) as partial:
        partial.write_text("\n".join(lines), encoding="utf-8")
    warn(f"The exchange with {listing([probe.name for probe in saved])} is saved in {path}.")


def _section(station: Station, probe: Probe) -> Iterator[str]:
    part = station.instruments[probe.name]
    secrets = {
        key: value.get_secret_value() for key, value in part.plugin if isinstance(value, SecretStr)
    }
    options = part.plugin.model_dump(
        mode="json", by_alias=True, exclude_unset=True, exclude_none=True
    )
    yield ""
    yield f"[{probe.name}]"
    for key, value in {"driver": part.kind, **options, **dict.fromkeys(secrets, _MASK)}.items():
        # An address may hold a password too, and a replay has no use for it.
        if "@" not in (text := toml_value(value)):
            yield printable(f"# {key} = {text}")
    spellings = {spell(each) for each in secrets.values() for spell in (str, quote, quote_plus)}
    spellings |= {quote(each, safe="") for each in secrets.values()}
    hidden = sorted((each.encode() for each in spellings if each), key=len, reverse=True)
    yield from map(str, _masked(list(probe.chunks), hidden))
    if probe.problem:
        yield from comment(_masked_data(probe.problem.encode(), hidden).decode())


def _masked(chunks: Sequence[Chunk], secrets: Sequence[bytes]) -> list[Chunk]:
    """An echo comes a few bytes at a time, so what may begin a secret joins what follows it."""
    beginnings = tuple(each[:size] for each in secrets for size in range(1, len(each)))
    joined: list[Chunk] = []
    for chunk in chunks:
        last = joined[-1] if joined else None
        if last and last.direction == chunk.direction and last.data.endswith(beginnings):
            joined[-1] = replace(chunk, data=last.data + chunk.data)
        else:
            joined.append(chunk)
    return [replace(each, data=_masked_data(each.data, secrets)) for each in joined]


def _masked_data(data: bytes, secrets: Sequence[bytes]) -> bytes:
    for secret in secrets:
        data = data.replace(secret, _MASK.encode())
    return data
