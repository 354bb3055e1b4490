"""What `evaluate` is asked to write. It is all checked before the long work begins."""

import hashlib
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click
from click.core import ParameterSource

from railnoised.model.errors import InputError
from railnoised.model.times import iso_time
from railnoised.operations.field_log.sheet_file import SheetKeys
from railnoised.operations.judging.evaluation import Evaluation

_OUTPUT_ONLY = ("report", "summary", "photos", "sketches", "as_json", "verbose")


class ReportRequest:
    """The options about the report. Without a `path` there is none, and nothing is imported."""

    def __init__(
        self,
        path: Path | None,
        summary: bool,
        photos: Sequence[str],
        sketches: Sequence[str],
        anonymous: bool,
    ) -> None:
        self._path, self._summary, self._anonymous = path, summary, anonymous
        self._photos, self._sketches = photos, sketches
        self._has_pages = False
        if path:
            from railnoised.report.document import SPREADSHEETS, check_report_path

            check_report_path(path)
            self._has_pages = path.suffix.lower() not in SPREADSHEETS
        given = {"--summary": summary, "--photo": photos, "--sketch": sketches}
        flags = [flag for flag, value in given.items() if value]
        if flags and not self._has_pages:
            raise InputError(f"{flags[0]} is about pages; give --report FILE.pdf or FILE.html too.")
        if summary and flags[1:]:
            raise InputError(f"A summary has no pictures; leave out --summary or {flags[1]}.")

    def prepare(self, sheet: Path | None, keys: SheetKeys | None) -> None:
        """Read the pictures."""
        if not self._path:
            return
        from railnoised.report import pictures
        from railnoised.report.sections.scope import Extras

        self._extras = Extras(summary=self._summary)
        if self._summary or not self._has_pages:
            return
        named: list[pictures.Attachment] = []
        if sheet and keys:
            named += pictures.from_sheet("sketch", keys.sketch, sheet)
            named += pictures.from_sheet("photo", keys.photo, sheet)
        named += [pictures.from_option("sketch", each) for each in self._sketches]
        named += [pictures.from_option("photo", each) for each in self._photos]
        # A pipe has been read already.
        content = sheet.read_bytes() if sheet and sheet.is_file() else None
        self._extras = Extras(
            pictures=[] if self._anonymous else list(map(pictures.load, named)),
            withheld=len(named) if self._anonymous else 0,
            sheet_sha256="" if content is None else hashlib.sha256(content).hexdigest(),
        )

    def write(self, evaluation: Evaluation, context: click.Context) -> list[str]:
        """Returns what to tell the operator."""
        if not self._path:
            return []
        from railnoised.report.findings import write_report

        extras = replace(self._extras, command=_command(evaluation, context))
        return write_report(evaluation, self._path, extras)


def _command(evaluation: Evaluation, context: click.Context) -> str:
    """The same evaluation on another day and machine, in a folder that holds the files."""
    evidence, given = evaluation.evidence, dict(context.params)
    edges = {"since": evidence.start, "until": evidence.end}
    given |= {name: iso_time(at, evidence.zone) for name, at in edges.items() if at is not None}
    # With --watch, the rule may be left out, and the record then stands in its place.
    if given["name"] != evaluation.name:
        given |= {"name": evaluation.name, "source": Path(given["name"])}
    for name, placeholder in (("source", "SOURCE"), ("sheet_path", "SHEET")):
        if given[name]:  # files are often named after the employee
            given[name] = placeholder if evaluation.anonymous else given[name].name
    words = ["railnoised", "evaluate", *filter(None, (given["name"], given["source"]))]
    for option in context.command.params:
        name = option.name or ""
        typed = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if not (typed and isinstance(option, click.Option)) or name in _OUTPUT_ONLY:
            continue
        if option.is_flag:
            words += option.opts[:1] if given[name] else option.secondary_opts[:1]
        else:
            values = given[name] if option.multiple else [given[name]]
            words += [word for each in values for word in (option.opts[0], str(each))]
    if not given["timezone"] and "/" in str(evidence.zone):
        words += ["--timezone", str(evidence.zone)]
    return shlex.join(words)
