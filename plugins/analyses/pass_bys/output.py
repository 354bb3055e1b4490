"""The output that turns each passage through the beams into a stored pass-by."""

import time

from pydantic import Field

from railnoised import Event, Feed, Output, Record, Span
from railnoised_plugins.analyses.pass_bys.capture import Capture, CaptureSettings
from railnoised_plugins.analyses.pass_bys.pass_by import KIND, mph, remark

# In seconds. A clip is stored only once the beams have been quiet for a while, or at its longest.
_QUIET = 65
_LONGEST_CLIP = 630


class SourceHeightOutput(CaptureSettings, Output):
    """Finds the source heights of each pass-by, from an array's clips and a pair of beams."""

    beams: str | None = Field(default=None, min_length=1)
    """The instrument whose passages are analyzed, if there are several."""

    async def run(self, feed: Feed) -> None:
        done = feed.cursor
        if done is None:
            # Passages from before this was set up may have been measured at another site.
            starts = feed.record.events(kinds=["start", "archive"], limit=1, newest_first=True)
            done = starts[0].id if starts else 0
            await feed.save(done)
        while True:
            passages = feed.record.events(kinds=["passage"], after=done, limit=100)
            for passage in passages:
                if self.beams in (None, passage.instrument) and not _stored(feed.record, passage):
                    capture = Capture(self, feed.record, passage)
                    if not capture.complete and _may_yet_come(feed, passage):
                        break
                    await self._store(feed, capture)
                done = passage.id
                await feed.save(done)
            if not passages or done != passages[-1].id:
                await feed.changed()

    async def _store(self, feed: Feed, capture: Capture) -> None:
        pass_by, span = capture.pass_by(), capture.span
        speed = f" at {mph(pass_by.speed)} mph" if pass_by.speed else ""
        await feed.add_event(
            Event(
                KIND,
                span.start,
                f"Pass-by{speed}: {remark(pass_by)}",
                end=span.end,
                instrument=capture.clip.instrument if capture.clip else None,
                data=pass_by.event_data(),
            )
        )
        feed.report(capture.fault)


def _stored(record: Record, passage: Event) -> bool:
    """Whether a run that was cut off stored its result, but not its cursor."""
    results = record.events(Span(passage.time - 1, passage.time + 1), [KIND], after=passage.id or 0)
    return any(each.data["origin"].get("passage") == passage.id for each in results)


def _may_yet_come(feed: Feed, passage: Event) -> bool:
    """Whether its clip, or its wind, may still be on the way."""
    now, ended = time.time(), passage.end or passage.time
    later = feed.record.events(kinds=["beam"], after=passage.id or 0, limit=1, newest_first=True)
    last_edge = later[0].time if later else ended
    unwritten = float(feed.status().get("commit_every") or 0)
    return abs(now - last_edge) < _QUIET + unwritten and now - ended < _LONGEST_CLIP + unwritten
