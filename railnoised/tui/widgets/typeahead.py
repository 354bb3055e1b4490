"""Keys that arrive in a burst, as they do over a slow link."""

import asyncio
from contextlib import suppress

from textual import events
from textual.app import App
from textual.message_pump import MessagePump

_TIMEOUT = 5.0
_POLL = 0.02


class TypeaheadApp(App[None]):
    """An app that deals with each key fully before the next.

    Textual hands a whole burst to the widget that has the focus when it arrives, so a note typed
    ahead of its form would be lost, or stored cut short by its own Enter.
    """

    def __init__(self, *, ansi_color: bool) -> None:
        super().__init__(ansi_color=ansi_color)
        self.typed: asyncio.Queue[events.Key | events.Paste] = asyncio.Queue()
        self.ready_for_keys = asyncio.Event()  # cleared while a form is being prepared
        self.ready_for_keys.set()

    def on_load(self) -> None:
        self.run_worker(self._deliver())

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key | events.Paste) and not event.is_forwarded:
            self.typed.put_nowait(event)
        else:
            await super().on_event(event)

    async def _deliver(self) -> None:
        while True:
            event = await self.typed.get()
            path = (self.focused or self.screen).ancestors_with_self
            await super().on_event(event)
            for node in path:  # the way that the key bubbles up
                await _caught_up(node)
            with suppress(TimeoutError):
                await asyncio.wait_for(self.ready_for_keys.wait(), _TIMEOUT)
            self.ready_for_keys.set()
            for node in (self.screen, self):  # a screen that it opened, and the focus in that
                await _caught_up(node)
            self.typed.task_done()


async def _caught_up(node: MessagePump) -> None:
    """Wait until a widget has dealt with the messages that it has now, or has closed."""
    done = asyncio.Event()
    if not node.call_later(done.set):
        return
    for _ in range(round(_TIMEOUT / _POLL)):
        with suppress(TimeoutError):
            async with asyncio.timeout(_POLL):
                await done.wait()
        if done.is_set() or not node.is_attached:
            return
