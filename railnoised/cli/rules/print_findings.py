"""Findings in a terminal: the verdict, the figure, the checks, and what to do next."""

import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from rich.bar import Bar
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from railnoised.commands import console, table
from railnoised.model.finding import Cause, Check, Detail, Figure, Finding
from railnoised.model.formatting import (
    COLORS,
    DOUBTFUL,
    bounds_text,
    figure_text,
    firm_fail_text,
    limit_text,
    margin_text,
    number_text,
    open_questions,
    plural,
    qualifiers,
    summed_up,
    tenths,
)
from railnoised.model.text import printable
from railnoised.model.times import span_text
from railnoised.operations.judging.evaluation import Evaluation
from railnoised.operations.summaries import shifts
from railnoised.operations.summaries.causes import main_cause, percent, with_total

_DETAILED = 3
_LISTED = 10
_NARROWEST = 20
_WIDE = 130  # columns that hold the whole summary with its causes
_BAR = 20
_NUMBER = re.compile(r"[-+]?\d[\d,.]*%?")


def print_evaluation(evaluation: Evaluation, *, verbose: bool = False) -> None:
    out, findings, rule = console(), evaluation.findings, evaluation.rule
    title = ", ".join(filter(None, (rule.title or evaluation.name, rule.regulation)))
    out.print(_verdict(evaluation) + Text(f"  {printable(title)}"))
    if firm := firm_fail_text(findings):
        out.print(Text(printable(firm)))
    if len(findings) > 1 and (action := shifts.action_sentence(findings)):
        out.print(Text(action))
    if not findings and (seals := evaluation.seals) and seals.status != "ok":
        out.print(Text(printable(f"{seals.detail} {seals.remedy}")))
    detailed = list(findings)
    if len(findings) > _DETAILED:
        out.print()
        if out.width < _WIDE and any(finding.causes for finding in findings):
            _print_brief_summary(out, findings)
        else:
            out.print(_summary(findings))
        out.print(Text(printable(_counted(findings))))
        if not verbose:
            detailed = [_worst(evaluation)]
            out.print("The worst follows; --verbose shows them all.", style="dim")
    for finding in detailed:
        _print_finding(out, evaluation, finding, verbose)
    voided = [entry for entry in evaluation.evidence.sheet.log if entry.void]
    reasons = [evaluation.conceal(f"{entry.label}: {entry.void}") for entry in voided]
    _print_list(out, "Void entries", reasons, verbose)
    checks = summed_up(check for each in findings for check in each.checks)
    unmet = [check for check in checks if check.status != "ok" and check.remedy]
    unmet.sort(key=lambda check: check.status != "failed")
    _print_list(out, "What to do next", list(dict.fromkeys(c.remedy for c in unmet)), True)


def _counted(findings: Sequence[Finding]) -> str:
    """Such as `28 nights and 2 day sleeps: 29 pass, 1 fail`."""
    counts = Counter[str](finding.verdict for finding in findings)
    verdicts = ", ".join(f"{counts[verdict]} {verdict}" for verdict in COLORS if counts[verdict])
    names = Counter(finding.period_name for finding in findings)
    if "" in names:
        return verdicts
    return f"{' and '.join(plural(n, name) for name, n in names.most_common())}: {verdicts}"


def _worst(evaluation: Evaluation) -> Finding:
    def margin(finding: Finding) -> float:
        found = finding.figure.margin if finding.figure else None
        return float("inf") if found is None else found

    return min((f for f in evaluation.findings if f.verdict == evaluation.verdict), key=margin)


def _verdict(result: Evaluation | Finding) -> Text:
    findings = [result] if isinstance(result, Finding) else result.findings
    labels = qualifiers(result.provisional and not firm_fail_text(findings), result.simulated)
    word = (result.verdict.upper(), f"bold {COLORS[result.verdict]}")
    action = shifts.action_label(findings)
    return Text.assemble(
        word,
        f" ({', '.join(labels)})" if labels else "",
        (f"  {action}" if action else "", f"bold {DOUBTFUL}"),
    )


def _with_bounds(figure: Figure) -> str:
    bounds = bounds_text(figure)
    return f"{figure_text(figure)} (could be {bounds})" if bounds else figure_text(figure)


def _not_met(finding: Finding) -> str:
    return ", ".join(check.name for check in finding.checks if check.status == "failed")


def _summary(findings: Sequence[Finding]) -> Table:
    def row(finding: Finding) -> list[str | Text]:
        figure = finding.figure
        cells = (
            (_with_bounds(figure), limit_text(figure), margin_text(figure)) if figure else [""] * 3
        )
        style = "" if shifts.reaches_action(finding) is False else f"bold {DOUBTFUL}"
        state = [Text.assemble((shifts.action_state(finding), style))] if action else []
        last = [main_cause(finding), _not_met(finding)] if cause else [_not_met(finding)]
        return [
            finding.subject,
            _marked(finding, " (provisional)" if cause else ""),
            *state,
            *cells,
            *last,
        ]

    action = ["Action level"] if any(map(shifts.action_limit, findings)) else []
    cause = ["Main cause"] if any(finding.causes for finding in findings) else []
    headings = "Subject", "Verdict", *action, "Figure", "Limit", "Margin", *cause, "Not met"
    return table(headings, map(row, findings))


def _print_brief_summary(out: Console, findings: Sequence[Finding]) -> None:
    """One line for each period in 80 columns, with the limit that they share said once."""
    figures = [finding.figure for finding in findings if finding.figure]
    limits = {(figure.label, figure.unit, limit_text(figure)) for figure in figures}
    if len(limits) != 1:
        out.print(_summary(findings))
        return
    ((label, unit, limit),) = limits

    def row(finding: Finding) -> list[str | Text]:
        figure = finding.figure
        number = number_text(figure, figure.value) if figure else ""
        doubt = "?" if figure and number and not figure.settled else " "
        unmet = [c.name for c in finding.checks if c.status == "failed" and c.effect != "fail"]
        cells = f"{number or '--'}{doubt}", main_cause(finding), ", ".join(unmet)
        return [finding.subject, _marked(finding, "*"), *cells]

    rows = list(map(row, findings))
    headings = ["Subject", "Verdict", label, "Main cause", "Not met"]
    shown = len(headings) if any(each[-1] for each in rows) else -1
    whole = ["Verdict", label]
    out.print(table(headings[:shown], (each[:shown] for each in rows), right=[label], whole=whole))
    out.print(Text(printable(f"{label} is in {unit}, against a limit of {limit}.")), style="dim")
    keys = ["* provisional"] if any(str(each[1]).endswith("*") for each in rows) else []
    if any(str(each[2]).endswith("?") for each in rows):
        keys.append("? could be on either side of the limit")
    if keys:
        out.print("   ".join(keys), style="dim")


def _marked(finding: Finding, provisional: str) -> Text:
    """The verdict, and this after it if it is a pass or a fail that is not firm."""
    doubted = finding.provisional and finding.verdict != "inconclusive"
    return _colored(finding.verdict) + Text(provisional if doubted else "")


def _causes(causes: Sequence[Cause], figure: Figure | None, *, bars: bool) -> Table:
    level = figure.label if figure and figure.unit.startswith("dB") else "Level"
    shown = table(("Cause", level, "Share", ""), (), right=[level, "Share"], whole=[level, "Share"])
    for cause in with_total(causes):
        bar = Bar(1, 0, cause.share, width=_BAR, color="cyan") if bars and cause in causes else ""
        shown.add_row(printable(cause.name), tenths(cause.level), percent(cause.share), bar)
    return shown


def _detail(detail: Detail) -> Table:
    """Columns of numbers line up on the right, and only those of text are wrapped."""
    columns = list(zip_longest(*detail.rows, fillvalue=""))
    cells = dict(zip(detail.headings, columns, strict=False))
    numbers = [key for key, own in cells.items() if any(map(_NUMBER.fullmatch, own))]
    short = [key for key, own in cells.items() if max(map(len, (key, *own))) <= _NARROWEST]
    return table(detail.headings, detail.rows, right=numbers, whole=short)


def _colored(word: str) -> Text:
    """A verdict, or the status of a check."""
    return Text.assemble(
        (word, COLORS[word] if word in ("ok", "unchecked") else f"bold {COLORS[word]}")
    )


def _print_finding(out: Console, evaluation: Evaluation, finding: Finding, verbose: bool) -> None:
    zone = evaluation.evidence.zone
    out.print()
    heading = Text(printable(finding.subject), "bold")
    out.print(heading + Text("  ") + _verdict(finding) if len(evaluation.findings) > 1 else heading)
    lines = []
    for figure in finding.figures:
        margin = f"; margin {margin_text(figure)}" if figure.margin is not None else ""
        limit = limit_text(figure) + (" tolerance" if figure.tolerance else "")
        lines.append(f"{figure.label} {_with_bounds(figure)} against {limit}{margin}")
    lines += [shifts.action_sentence([finding]), *open_questions(finding)]
    if finding.verdict != "pass" and (failed := _not_met(finding)) not in ("", "limit"):
        lines.append(f"Not met: {failed}")
    when = finding.span and span_text(*finding.span, zone)
    source = finding.instrument and f"{finding.quantity or 'data'} from {finding.instrument}"
    lines.append(", ".join(part for part in (source, when) if part and part not in finding.subject))
    for line in filter(None, lines):
        out.print(Padding.indent(Text(printable(line)), 2))
    out.print(
        Padding(_checks(summed_up(finding.checks), out.width - 2), (1, 0, 0, 2), expand=False)
    )
    tables = [
        (title, table(headings, rows)) for title, headings, rows in shifts.breakdowns(finding)
    ]
    if finding.causes:
        bars = out.is_terminal and not out.options.ascii_only
        title = f"What made the {finding.period_name or 'sound'}"
        tables.append((title, _causes(finding.causes, finding.figure, bars=bars)))
    tables += [(detail.title, _detail(detail)) for detail in finding.details]
    for title, shown in tables:
        out.print()
        out.print(Padding(Text(printable(title), "bold"), (0, 0, 0, 2), expand=False))
        out.print(Padding(shown, (0, 0, 0, 2), expand=False))
    left_out = [f"{span_text(*span, zone)}: {reason}" for span, reason in finding.left_out]
    _print_list(out, "Left out", left_out, verbose, indent=2)
    _print_list(out, "Notes", finding.notes, True, indent=2)
    _print_list(out, "Calculation", finding.steps if verbose else (), True, indent=2)


def _checks(checks: Sequence[Check], width: int) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(no_wrap=True)
    width -= max((len(check.status) + 2 for check in checks), default=0)
    width -= max((len(check.name) + 2 for check in checks), default=0)
    for check in checks:
        detail = Text(_wrapped(printable(check.detail), width))
        if check.citation:
            citation = f"[{printable(check.citation)}]"
            fits = len(detail.plain.rpartition("\n")[2]) + len(citation) < width
            detail.append(f"{' ' if fits else chr(10)}{citation}", "dim")
        grid.add_row(_colored(check.status), printable(check.name), detail)
    return grid


def _wrapped(text: str, width: int) -> str:
    """Broken into lines, but not within a setting to copy or between a number and its unit."""
    joined = re.sub(r"(?<=--set) |(?<=\d) (?=dB|mph|ft\b|min\b|s\b)", "\0", text)
    lines = textwrap.wrap(joined, max(width, _NARROWEST), break_on_hyphens=False)
    return "\n".join(lines).replace("\0", " ")


def _print_list(
    out: Console, title: str, items: Sequence[str], whole: bool, indent: int = 0
) -> None:
    if not items:
        return
    shown = list(items if whole else items[:_LISTED])
    if more := len(items) - len(shown):
        shown.append(f"and {more} more; --verbose shows them all.")
    grid = Table.grid(padding=(0, 1))
    for item in shown:
        grid.add_row("-", _wrapped(printable(item), out.width - indent - 2))
    out.print()
    out.print(" " * indent + title, style="bold")
    out.print(Padding(grid, (0, 0, 0, indent), expand=False))
