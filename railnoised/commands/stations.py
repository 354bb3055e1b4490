"""What a plugin that speaks for stations needs to know as the daemon does."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railnoised.model.errors import InputError
from railnoised.model.span import Span
from railnoised.model.times import DAY

if TYPE_CHECKING:
    from railnoised.model.finding import Finding
    from railnoised.plugin.output import Output
    from railnoised.record.reader import Record


def load_outputs(tables: Mapping[str, Mapping[str, Any]], path: Path) -> "dict[str, Output]":
    """The outputs of the `[outputs.NAME]` tables in a file, validated as in a station file."""
    from railnoised.operations.station_file import _part
    from railnoised.plugin.options import paths_relative_to
    from railnoised.plugin.registry import Registry

    registry, outputs = Registry(), {}
    with paths_relative_to(path.absolute().parent.resolve()):
        for name, keys in tables.items():
            where = f"{path}, [outputs.{name}]"
            outputs[name] = _part(registry, "output", name, {"output": name, **keys}, where).plugin
    return outputs


def certificate_days(record: "Record", now: float) -> int | None:
    """The days until the first certificate of the equipment in use lapses, if any is stated."""
    from railnoised.operations.field_log.equipment import in_use

    try:
        days = [each.days_left for each in in_use(record, record.marks(), now)]
    except InputError:
        return None
    return min((each for each in days if each is not None), default=None)


def judge_watches(
    record: "Record", span: Span
) -> "Iterator[tuple[str, list[tuple[Span, Finding]] | InputError]]":
    """Each stored watch's description, with its findings or the reason why it has none.

    The findings are those of the periods that start in the span, each with its whole period.
    """
    from railnoised.operations.judging.evaluation import evaluate
    from railnoised.operations.judging.watch import stored_watches
    from railnoised.operations.news.results import shifts_in
    from railnoised.plugin.registry import Registry

    registry = Registry()
    for watch in stored_watches(record):
        found = []
        try:
            rule, evidence = watch.prepare(record, registry)
            if rule.watch_kind() == "period":
                yield watch.description, list(shifts_in(watch, record, span, registry, time.time()))
                continue
            daily = rule.watch_kind() == "hours"
            margin = DAY if daily else 0  # so that the span's edges cut no night
            asked = replace(evidence, start=span.start - margin, end=span.end + margin)
            for finding in evaluate(watch.rule, asked, registry).findings:
                period = finding.span or span
                if daily and finding.span:
                    period = rule.watched(evidence, (period.start + period.end) / 2)
                if not daily or span.start <= period.start < span.end:
                    found.append((period, finding))
        except InputError as error:
            yield watch.description, error
        else:
            yield watch.description, found
