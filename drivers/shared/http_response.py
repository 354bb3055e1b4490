"""Reading an HTTP response from a link, so that a capture holds it."""

import h11

from railnoised import InstrumentError, Link, LinkTimeout

REPLY_SECONDS = 5
LONGEST_BODY = 2**20


async def read_response(http: h11.Connection, link: Link) -> tuple[int, bytes]:
    """The status and the body, or what follows the headers once the protocol is switched."""
    status, body = 0, b""
    while len(body) <= LONGEST_BODY:
        event = http.next_event()
        if event is h11.NEED_DATA:
            try:
                http.receive_data(await link.read(timeout=REPLY_SECONDS))
            except LinkTimeout:
                raise
            except InstrumentError:  # closing the connection is one way to end a body
                http.receive_data(b"")
        elif isinstance(event, h11.InformationalResponse):
            if event.status_code == 101:
                return 101, http.trailing_data[0]
        elif isinstance(event, h11.Response):
            status = event.status_code
        elif isinstance(event, h11.Data):
            body += event.data
        else:
            return status, body
    raise InstrumentError(
        f"{link.name} sends an endless reply; check that this is the meter's address."
    )
