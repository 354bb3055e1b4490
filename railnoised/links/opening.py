"""Turning the text of a `port` key into an open link."""

from typing import Any

from railnoised.links.link import Link
from railnoised.model.errors import InputError


async def open_link(port: str, **settings: Any) -> Link:
    """Open a serial device, `tcp://host:port` or `visa:RESOURCE`.

    The settings are those of `LineSettings`. TCP ignores them: a serial server has its own.
    """
    from railnoised.links.line_settings import LineSettings

    line = LineSettings(**settings)
    if port.lower().startswith("tcp://"):
        from railnoised.links.tcp import TcpLink

        return await TcpLink.open(port)
    if port.lower().startswith("visa:"):
        from railnoised.links.visa import VisaLink

        return await VisaLink.open(port, line)
    if "://" in port or not port.strip():
        raise InputError(
            f"{port!r} is not a port: give a serial device, tcp://HOST:PORT or visa:RESOURCE."
        )
    from railnoised.links.serial_port import SerialLink

    return await SerialLink.open(port, line)
