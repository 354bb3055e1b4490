"""Transcripts made of bytes."""

from railnoised.links.transcript import Passage

START = 1_767_225_600


def heard(data, at=None):
    """A line for what the instrument sent, `at` seconds after START."""
    return f"{Passage('<', data, None if at is None else START + at)}\n"


def said(data):
    return f"{Passage('>', data)}\n"
