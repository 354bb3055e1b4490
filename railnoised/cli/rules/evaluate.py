"""`railnoised evaluate`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from railnoised.cli.rules import rule_help
from railnoised.cli.rules.report_request import ReportRequest
from railnoised.commands import (
    SourceOptions,
    open_source,
    parse_settings,
    print_json,
    source_options,
    warn,
)
from railnoised.model.errors import InputError
from railnoised.model.sheet import Sheet
from railnoised.operations.field_log.merging import with_marks
from railnoised.operations.field_log.sheet_file import read_keys, read_sheet
from railnoised.operations.judging.evaluation import evaluate
from railnoised.operations.judging.watch import Watch, chosen_watch
from railnoised.plugin.registry import Registry
from railnoised.plugin.rule import Evidence

_EXIT_STATUS = {"pass": 0, "fail": 1, "inconclusive": 3}


@click.command(add_help_option=False)
@click.argument("name", metavar="RULE", required=False)
@click.argument("source", required=False, type=click.Path(path_type=Path))
@click.option("--sheet", "sheet_path", type=click.Path(path_type=Path), help="A log sheet.")
@click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="Give a fact.")
@click.option("--watch", is_flag=True, help="Take the facts of the record's own [[watch]].")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option(
    "--report", type=click.Path(path_type=Path), help="Write FILE.html, .pdf, .xlsx or .csv."
)
@click.option("--summary", is_flag=True, help="Write only the report's first pages.")
@click.option(
    "--photo", "photos", multiple=True, metavar="FILE[=CAPTION]", help="Put a photo in the report."
)
@click.option(
    "--sketch", "sketches", multiple=True, metavar="FILE[=CAPTION]", help="Likewise, a site sketch."
)
@click.option("--anonymous", is_flag=True, help="Leave the employee's identity out of the report.")
@click.option("--verbose", "-v", is_flag=True, help="Show every check and step of every finding.")
@click.option("--template", is_flag=True, help="Print a sheet to fill in, and exit.")
@source_options()
@click.option("--help", "-h", "wants_help", is_flag=True, help="Show this, or a rule's facts.")
@click.pass_context
def command(
    context: click.Context,
    name: str | None,
    source: Path | None,
    sheet_path: Path | None,
    settings: tuple[str, ...],
    watch: bool,
    as_json: bool,
    report: Path | None,
    summary: bool,
    photos: tuple[str, ...],
    sketches: tuple[str, ...],
    anonymous: bool,
    verbose: bool,
    template: bool,
    options: SourceOptions,
    wants_help: bool,
) -> None:
    """Judge a record, a meter's file or a sheet of typed levels against a regulation.

    The exit status is 0 for a pass, 1 for a fail and 3 when the result is inconclusive.
    """
    registry = Registry()
    for problem in registry.problems:
        warn(problem)
    if wants_help:
        click.echo(rule_help.help_text(context, registry, name))
        return
    names = [offer.name for offer in registry.offers("rule")]
    if watch and name and not source and name not in names:
        source, name = Path(name), None  # the watch names the rule
    if name:
        model = registry.load("rule", name)
        if template:
            click.echo(rule_help.template(name, model), nl=False)
            return
    elif template or not watch:
        raise InputError(f"Name a rule: {', '.join(names)}.")
    request = ReportRequest(report, summary, photos, sketches, anonymous)
    facts = parse_settings(settings)
    if source and source.suffix.lower() == ".toml":
        raise InputError(f"{source} is not a record or a meter's file; give a sheet with --sheet.")
    keys = read_keys(sheet_path) if sheet_path else None
    request.prepare(sheet_path, keys)
    with open_source(source, options) as opened:
        evidence = opened
        sheet = read_sheet(sheet_path, evidence.zone, keys) if sheet_path else Sheet()
        facts = {**sheet.facts, **facts}
        if watch or not name:
            chosen = _watch(evidence, name, facts)
            name, facts = chosen.rule, {**chosen.facts, **facts}
            evidence = replace(evidence, instrument=evidence.instrument or chosen.instrument)
        model = registry.load("rule", name)
        log = with_marks(sheet.log, evidence.sheet.log, model.model_fields)
        sheet = Sheet(sheet.about, facts, tuple(log))
        for key in sorted(sheet.about.keys() & model.model_fields.keys() - sheet.facts.keys()):
            warn(
                f"'{key}' under [about] is only text for the report; to use it, give it in [facts]."
            )
        evaluation = evaluate(name, replace(evidence, sheet=sheet), registry, anonymous=anonymous)
        warnings = request.write(evaluation, context)
    if as_json:
        print_json(evaluation.as_json())
    else:
        from railnoised.cli.rules.print_findings import print_evaluation

        print_evaluation(evaluation, verbose=verbose)
    for warning in warnings:
        warn(warning)
    if report:
        warn(f"Wrote {report}.")
    context.exit(_EXIT_STATUS[evaluation.verdict])


def _watch(evidence: Evidence, rule: str | None, facts: dict[str, Any]) -> Watch:
    if not evidence.record:
        raise InputError("--watch takes the facts from a record; give the record too.")
    chosen = chosen_watch(evidence.record, rule, evidence.instrument, facts)
    warn(f"Using the watch {chosen.description}.")
    return chosen
