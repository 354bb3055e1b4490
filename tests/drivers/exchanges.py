"""Transcripts made of bytes."""

import asyncio

from railnoised.links.transcript import Chunk
from railnoised.testing.collect import QuickSession, Reports, run

START = 1_767_225_600


def heard(data, at=None):
    """A line for what the instrument sent, `at` seconds after START."""
    return f"{Chunk('<', data, None if at is None else START + at)}\n"


def said(data):
    return f"{Chunk('>', data)}\n"


def capture(driver, readings):
    """What a driver yields from an emulator at speed 25, and the transcript of it."""
    passages, session, reports = [], QuickSession(25), Reports()
    session._tap = lambda way, data: passages.append(Chunk(way, data))
    asyncio.run(run(driver, session, reports, readings))
    return reports, "\n".join(map(str, passages))
