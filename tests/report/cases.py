"""Evaluations by a rule that the report has never heard of."""

import hashlib
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field

from railnoised import Check, Evidence, Figure, Finding, Rule, Series, Sheet, Span
from railnoised.operations.judging.evaluation import Evaluation

ZONE = ZoneInfo("America/Chicago")


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZONE).timestamp()


NIGHT = Span(at("2025-03-22T22:00"), at("2025-03-23T06:00"))


class Curfew(Rule):
    title = "Yard curfew"
    regulation = "Town code 7.1"

    zoning: str = Field("residential", description="How the land is zoned.")

    def evaluate(self, evidence):
        return []


def finding(level=48.0, span=NIGHT, *checks, **more):
    subject = f"Night of {datetime.fromtimestamp(span.start, ZONE):%Y-%m-%d}" if span else "Test"
    status = "ok" if level <= 55 else "failed"
    limit = Check("limit", status, f"{level} against 55.", "Town code 7.1(a)", effect="fail")
    given = {
        "subject": subject,
        "span": span,
        "values": {"leq": level},
        "checks": [limit, *checks],
        "figure": Figure("Leq", level, 55),
        "steps": [f"The energy mean is {level} dB."],
    }
    return Finding(**given | more)


def measured(level=48.0, span=NIGHT, *checks, **more):
    digest = hashlib.sha256(repr(span).encode()).hexdigest()
    return finding(level, span, *checks, instrument="yard", quantity="LAeq", digest=digest, **more)


def evaluation(findings, record=None, *, about=None, log=(), anonymous=False, span=(None, None)):
    sheet = Sheet(about or {}, {}, (*log, *(record.marks() if record else ())))
    evidence = Evidence(sheet=sheet, record=record, zone=ZONE, start=span[0], end=span[1])
    return Evaluation("curfew", Curfew(), evidence, findings, anonymous)


def steady(span, level=48.0, step=1.0, **more):
    return Series.of(np.arange(*span, step), step, {"LAeq": level}, **more)
