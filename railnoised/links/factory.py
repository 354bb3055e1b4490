"""Turning the text of a `port` key into an open link."""

from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import AfterValidator

from railnoised.links.link import LineSettings, Link
from railnoised.model.errors import InputError

_FORMS = "give a serial device, tcp://HOST:PORT or visa:RESOURCE"


def _tcp_address(port: str) -> tuple[str, int]:
    try:
        parts = urlsplit(port)
        if parts.hostname and parts.port and not parts.path.strip("/"):
            parts.hostname.encode("idna")
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise ValueError("write it as tcp://HOST:PORT, with a port number from 1 to 65535")


def _checked(port: str) -> str:
    port = port.strip()
    if port.lower().startswith("tcp:"):
        _tcp_address(port)
    elif "://" in port or "\0" in port or port.lower() in ("", "visa:"):
        raise ValueError(_FORMS)
    return port


Port = Annotated[str, AfterValidator(_checked)]
"""An option that takes a serial device, `tcp://host:port` or `visa:RESOURCE`."""


async def open_link(port: str, **settings: Any) -> Link:
    """Open a port with `LineSettings`. TCP ignores them: a serial server has its own."""
    line = LineSettings(**settings)
    try:
        port = _checked(port)
    except ValueError as error:
        raise InputError(f"{port!r} is not a port: {error}.") from None
    if port.lower().startswith("tcp:"):
        from railnoised.links.tcp import TcpLink

        return await TcpLink.open(port, *_tcp_address(port))
    if port.lower().startswith("visa:"):
        from railnoised.links.visa import VisaLink

        return await VisaLink.open(port, line)
    from railnoised.links.serial_port import SerialLink

    return await SerialLink.open(port, line)
