"""`railnoised export`."""

import itertools
import sys
from pathlib import Path

import click

from railnoised.cli.record.levels import chosen_instrument
from railnoised.commands import SourceOptions, open_source, source_options, warn
from railnoised.model.errors import InputError
from railnoised.model.times import parse_duration, span_text
from railnoised.operations import workbook
from railnoised.operations.atomic_file import replacing
from railnoised.operations.summaries import export


@click.command()
@click.argument("source", metavar="RECORD", type=click.Path(path_type=Path))
@click.option(
    "--format",
    "layout",
    type=click.Choice(["csv", "json", "xlsx"]),
    help="Default: by the suffix of --output, or csv.",
)
@click.option("--marks", is_flag=True, help="Flag the rows of exclusions and calibration tones.")
@click.option("--every", metavar="1m", help="Combine rows into periods, as `levels` does.")
@click.option("--output", "-o", type=click.Path(path_type=Path), help="Default: standard output.")
@source_options()
def command(
    source: Path,
    layout: str | None,
    marks: bool,
    every: str | None,
    output: Path | None,
    options: SourceOptions,
) -> None:
    """Write one instrument's rows, with their flags. A missing second has no row.

    RECORD may also be a meter's file, to convert it.
    """
    layout = layout or (output.suffix.lower()[1:] if output else "csv")
    if layout == "xlsx" and not output:
        raise InputError("A workbook needs a file; give --output FILE.xlsx.")
    if marks and every:
        raise InputError("--every leaves excluded time and tones out already; leave out --marks.")
    write = export.write_json if layout == "json" else export.write_csv
    with open_source(source, options) as evidence:
        instrument = chosen_instrument(evidence)
        assert evidence.record, "an instrument was chosen from it"
        pieces = filter(
            len,
            export.exported_rows(evidence, instrument, parse_duration(every) if every else None),
        )
        if (first := next(pieces, None)) is None:
            span = span_text(*evidence.span(instrument), evidence.zone)
            raise InputError(f"{instrument} has no data from {span}.")
        rows = itertools.chain([first], pieces)
        table = (
            export.with_marks(rows, evidence, instrument) if marks else rows,
            evidence.record.quantities(instrument),
            evidence.zone,
        )
        if not output:
            write(sys.stdout, *table)
            return
        with replacing(output, spare=source) as partial:
            if layout == "xlsx":
                count = export.write_workbook(partial, *table)
            else:
                with partial.open("w", encoding="utf-8") as file:
                    count = write(file, *table)
    if layout == "xlsx" and count >= workbook.MOST_ROWS:
        warn(f"Excel holds {workbook.MOST_ROWS - 1:,} rows on a sheet, so they fill several.")
    warn(f"Wrote {count:,} rows to {output}.")
