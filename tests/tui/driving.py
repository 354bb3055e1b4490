"""Driving the dashboard with Textual's pilot."""

import asyncio

from textual import events
from textual.keys import key_to_character


async def settled(pilot):
    """Wait until every key is dealt with, the background is idle and the screen shows it all."""
    app, calm = pilot.app, 0
    async with asyncio.timeout(60):
        while calm < 3:
            await pilot.pause(0.005)
            await app.typed.join()
            unsettled = app.screen._callbacks or app.screen._layout_required
            calm = 0 if unsettled or app.background.busy() else calm + 1
            while app.background.busy():  # noqa: ASYNC110
                await asyncio.sleep(0.005)


def burst(pilot, *keys):
    """Send keys all at once. The pilot's own `press` idles after each."""
    for key in keys:
        pilot.app.post_message(events.Key(key, key_to_character(key)))


async def press(pilot, *keys):
    """The screen after these keys."""
    for key in keys:
        burst(pilot, key)
        await settled(pilot)
    return screen_text(pilot.app)


def screen_text(app):
    strips = app.screen._compositor.render_strips()
    return "".join(f"{strip.text.rstrip()}\n" for strip in strips)
