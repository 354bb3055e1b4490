"""Which columns are read, and as what."""

import re
from dataclasses import dataclass, replace

import numpy as np

from railnoised import ImportOptions, InputError, listing
from railnoised_plugins.importers.tables.columns.candidates import (
    rivalry,
    unnamed_monitors,
    unread_level,
)
from railnoised_plugins.importers.tables.columns.counting import Counting
from railnoised_plugins.importers.tables.columns.header import Header
from railnoised_plugins.importers.tables.dialect import Dialect
from railnoised_plugins.importers.tables.files import limits
from railnoised_plugins.importers.tables.hints import interval_option
from railnoised_plugins.importers.tables.syntax.cells import Column, Floats
from railnoised_plugins.importers.tables.syntax.headings import Meaning, Role
from railnoised_plugins.importers.tables.syntax.numbers import read_numbers
from railnoised_plugins.importers.tables.syntax.timestamps import (
    DAY,
    Form,
    Notation,
    form_of,
    read_stamps,
)


@dataclass(frozen=True)
class StampColumns:
    """The place of a timestamp: `column` has the time, and the date unless another has that."""

    column: int
    form: Form
    date_column: int | None = None
    date_form: Form | None = None
    half_column: int | None = None
    """Where AM or PM stands in a column of its own."""
    few_dates: bool = False
    """Whether only a day's first row has the date before its time."""
    counting: Counting | None = None

    @property
    def dated(self) -> bool:
        titled = bool(self.counting and self.counting.start)
        return self.form.dated or self.date_column is not None or titled


@dataclass(frozen=True)
class Layout:
    """The columns to read. `stamp_role` is `TIME` unless the heading names the row's edge."""

    header: Header
    stamp: StampColumns
    stamp_role: Role
    end: StampColumns | None
    values: dict[int, Meaning]

    def first(self, role: Role) -> int | None:
        return next(iter(self.header.having(role)), None)


def lay_out(
    header: Header, dialect: Dialect, options: ImportOptions, label: str, notes: list[str]
) -> Layout:
    starts, ends = _time_columns(header)
    if options.timezone:  # it describes the local timestamps, where a file also has them in UTC
        named = header.having(Role.TIME, Role.START)
        in_utc = {k for k, each in named.items() if each.utc_offset == 0 and each.doubt >= 0}
        starts.sort(key=lambda k: (k not in named, k in in_utc))
    stamp, end = _stamp_columns(header, starts, bool(options.start)), _stamp_columns(header, ends)
    if not (stamp and stamp.form.timed) and end:
        stamp, end = _stamp_columns(header, ends + starts), None
    if not stamp and not header.has_times:
        by_rows = _by_lengths(header, "" if options.start else header.start, label)
        stamp = StampColumns(next(iter(header.having(Role.VALUE))), by_rows.form, counting=by_rows)
    if not stamp:
        sample = next((cell for k in starts + ends for cell in header.sample(k)), None)
        found = (
            f"has timestamps such as '{sample[:40]}' that cannot be read"
            if sample
            else "has no timestamps"
        )
        raise InputError(
            f"{label} {found}; write them as 2025-03-22 22:00:00, or name the column that holds "
            "them with --column HEADING=time."
        )
    halves = {cell.lower() for cell in header.sample(stamp.column + 1)}
    if halves and halves <= {"am", "pm"}:
        stamp = replace(stamp, half_column=stamp.column + 1)
    meaning = header.meanings[stamp.column]
    role = Role.END if stamp.column in ends else meaning.role if meaning else Role.TIME
    if stamp.counting:
        role = Role.START
    elif counting := _counting(header, stamp, starts, options, label):
        stamp = replace(stamp, counting=counting)
        if counting.restarts:
            role = Role.START
        elif counting.start and counting.column is not None:
            stamp = replace(stamp, form=counting.form)
    else:
        dates = [form_of([cell]) for cell in header.sample(stamp.column)]
        few = sum(bool(each and each.timed and not each.dated) for each in dates) > len(dates) / 2
        stamp = replace(stamp, few_dates=few and stamp.form.dated)
        times = [k for k in (stamp.column, stamp.date_column) if k is not None]
        if not header.having(Role.MONITOR) and (refusal := unnamed_monitors(header, times, label)):
            raise refusal
    if stamp.counting and stamp.counting.start:
        notes.append(f"Times were counted from the start above the table, {stamp.counting.start}.")
    values = _unswapped(header, _value_columns(header, dialect, label), notes)
    if len(values) > limits.QUANTITIES:
        raise InputError(
            f"{label} has {len(values):,} quantities, and the limit is {limits.QUANTITIES}; "
            "export fewer."
        )
    return Layout(header, stamp, role, end if end and end.form.timed else None, values)


def _by_lengths(header: Header, start: str, label: str) -> Counting:
    lengths = next(((k, m.time_unit) for k, m in header.having(Role.DURATION).items()), None)
    if not (lengths or header.interval):
        raise interval_option(
            f"Most rows of {label} lack a timestamp; give their length, as in --interval 1s."
        )
    numbers = header.numbers(0)
    if not (lengths or header.meanings[0]) and len(numbers) > 1 and (np.diff(numbers) > 0).all():
        steps = np.diff(numbers)
        if np.median(steps) == 1 and header.interval:  # the rows' numbers show which are missing
            zero = numbers[0] * header.interval
            return Counting(start=start, column=0, interval=header.interval, zero=zero)
        if np.ptp(steps) > steps.min() / 2:
            raise InputError(
                f"The rows of {label} have no timestamps, and the column '{header.name(0)[:80]}' "
                "does not rise evenly; if it is their time, name it with --column HEADING=time."
            )
    return Counting(start=start, interval=header.interval, lengths=lengths)


def _counting(
    header: Header, stamp: StampColumns, others: list[int], options: ImportOptions, label: str
) -> Counting | None:
    """How the rows count time, if their timestamps are not whole."""
    sample, form = header.sample(stamp.column), stamp.form
    if stamp.dated:
        first = header.samples[0][stamp.column : stamp.column + 1]
        if not any(first) or len(sample) >= len(header.samples) / 2 or not form.timed:
            return None
        for column in (k for k in others if len(header.sample(k)) > len(sample)):
            meaning = header.meanings[column]
            own = form_of(header.sample(column), meaning.time_unit if meaning else "", elapsed=True)
            if own and (own.notation is Notation.ELAPSED or own.unit):
                return Counting(restarts=True, column=column, form=own)
        return replace(_by_lengths(header, "", label), restarts=True)
    is_cut = form.notation is Notation.ELAPSED and form.unit == "mmss"
    period = 3600 if is_cut else DAY if form.notation is Notation.TEXT else np.inf
    if options.start or options.date or not header.start:
        return Counting(column=stamp.column, form=form, period=period) if is_cut else None
    readings = read_stamps(Column.of(sample), form.notation, unit=form.unit).clock
    step = abs(readings[1] - readings[0]) if len(readings) > 1 else 0
    if form.notation is Notation.COUNTED and not form.unit and header.interval not in (None, step):
        return None  # the numbers may count rows, or minutes
    began = float(read_stamps(Column.of([header.start]), Notation.TEXT).clock[0])
    counting = Counting(start=header.start, column=stamp.column, form=form, period=period)
    if np.isfinite(period):
        # The column shows the clock if it begins at about the time of the start.
        lead = (readings[0] - began + period / 2) % period - period / 2
        if abs(lead) <= max(2 * step, 60):
            return replace(counting, zero=readings[0] - lead)
        counting = replace(counting, form=form_of(sample, form.unit, elapsed=True) or form)
    return counting if readings[0] <= 2 * step else None


def _time_columns(header: Header) -> tuple[list[int], list[int]]:
    """The candidates for a row's start and for its end, the likeliest first."""
    ends = list(header.having(Role.END))
    named = header.having(Role.TIME, Role.START)
    for column in list(ends):
        form = form_of(header.sample(column))
        if form and not form.timed and column + 1 in header.having(Role.TIME):
            ends.append(column + 1)  # `Stop` stands over both `Date` and `Time`
    starts = sorted(named.keys() - {*ends}, key=lambda k: (named[k].doubt, k))
    if not ends or starts:
        # A column without a known name serves only for what the named ones lack.
        unnamed = [k for k, each in enumerate(header.meanings[:20]) if not each]
        starts += filter(header.holds_stamps, unnamed)
    return starts, ends


def _stamp_columns(
    header: Header, candidates: list[int], elapsed: bool = False
) -> StampColumns | None:
    units = {k: each.time_unit for k, each in enumerate(header.meanings) if each}
    found = {k: form_of(header.sample(k), units.get(k, ""), elapsed=elapsed) for k in candidates}
    forms = {k: form for k, form in found.items() if form}
    if len(forms) > 1 and not any(form.timed for form in forms.values()):
        for column in [k for k in forms if _is_dotted_time(header, k)][-1:]:
            forms[column] = Form(Notation.DOTTED, False, True)
    dated = [k for k, form in forms.items() if form.dated]
    timed = [k for k, form in forms.items() if form.timed]
    timed.sort(key=lambda k: forms[k].notation in (Notation.COUNTED, Notation.DAY_FRACTION))
    # A column of elapsed time serves only where there is no time of day.
    timed.sort(key=lambda k: "elapsed" in header.headings[k].lower())
    if len(timed) > 1 and timed[0] in dated and _all_midnight(header, timed[0]):
        timed.pop(0)  # a spreadsheet's way to write a date
    if not timed:
        return StampColumns(dated[0], forms[dated[0]]) if dated else None
    if timed[0] in dated or not dated:
        return StampColumns(timed[0], forms[timed[0]])
    return StampColumns(timed[0], forms[timed[0]], dated[0], forms[dated[0]])


def _is_dotted_time(header: Header, column: int) -> bool:
    if re.search("(?i)dat", header.headings[column]):
        return False
    return all(re.fullmatch(r"\d\d?(\.[0-5]\d){2}", cell) for cell in header.sample(column))


def _all_midnight(header: Header, column: int) -> bool:
    midnights = (" 00:00", " 0:00", "00:00:00", " 0:00:00", "12:00:00 AM", "12:00 AM")
    return all(cell.endswith(midnights) for cell in header.sample(column))


def _value_columns(header: Header, dialect: Dialect, label: str) -> dict[int, Meaning]:
    found = header.having(Role.VALUE)
    # Octaves and third octaves share their names, so they cannot be stored side by side.
    thirds = {m.quantity.partition("_")[0] for m in found.values() if _is_band(m) and not m.octave}
    chosen: dict[str, int] = {}
    spare: list[int] = []
    for column, meaning in sorted(found.items(), key=lambda item: item[1].doubt):
        if meaning.octave and meaning.quantity.partition("_")[0] in thirds:
            continue
        rival = chosen.setdefault(meaning.quantity, column)
        if rival != column and meaning.is_average and found[rival].doubt >= 0:
            # Either may turn out to be a running average, which only the rows can show.
            alike = (meaning.reach, meaning.interval) == (found[rival].reach, found[rival].interval)
            spare += [] if dialect.repeats_quantities and alike else [column]
            continue
        if (
            rival != column
            and found[rival].doubt == meaning.doubt
            and not dialect.repeats_quantities
        ):
            raise rivalry(header, [rival, column], meaning.quantity, label)
    return {column: found[column] for column in sorted([*chosen.values(), *spare])}


def _is_band(meaning: Meaning) -> bool:
    return meaning.quantity.startswith("L") and "_" in meaning.quantity


def _unswapped(header: Header, values: dict[int, Meaning], notes: list[str]) -> dict[int, Meaning]:
    """Exchange a minimum and a maximum that a conversion has put under each other's heading."""

    def numbers(column: int) -> Floats:
        cells = [row[column] if column < len(row) else "" for row in header.samples]
        found = read_numbers(Column.of(cells))
        return np.where((found > -99) & (found < 200), found, np.nan)

    columns = {meaning.quantity: column for column, meaning in values.items()}
    values = dict(values)
    for low in [name for name in columns if name.endswith("min")]:
        if (high := low.replace("min", "max")) in columns:
            excess = numbers(columns[low]) - numbers(columns[high])
            if (excess > 0).sum() >= 3 and not (excess < 0).any():
                values[columns[low]] = replace(values[columns[low]], quantity=high)
                values[columns[high]] = replace(values[columns[high]], quantity=low)
                notes.append(f"The column {low} lies above {high}, so they were read as swapped.")
    return values


def remarks_on(layout: Layout) -> list[str]:
    """What was assumed about the columns, and which were not read."""
    header, remarks = layout.header, []
    assumptions: dict[tuple[str, ...], list[int]] = {}
    for column, meaning in layout.values.items():
        if meaning.assumed:
            assumptions.setdefault(meaning.assumed, []).append(column)
        if meaning.instead_of:
            remarks.append(
                f"The column '{header.name(column)}' is a dosimeter's average, which is neither an "
                f"Leq nor a Slow level, so it was read as Lavg and not as {meaning.instead_of}."
            )
    for assumed, columns in assumptions.items():
        names = listing(f"'{header.name(k)}' as {layout.values[k].quantity}" for k in columns)
        remarks.append(
            f"Read {names}, assumed to be {' and '.join(assumed)}; settle it with "
            f"--column '{header.name(columns[0])}=QUANTITY'."
        )
    if any(meaning.octave for meaning in layout.values.values()):
        remarks.append("The bands are whole octaves; do not analyze them as third octaves.")
    stamps = [each for each in (layout.stamp, layout.end) if each]
    used = {
        *layout.values,
        layout.stamp.half_column,
        *(header.unit_column(k) for k in layout.values),
        *(k for each in stamps for k in (each.column, each.date_column)),
    }
    unused = [
        heading[:80]
        for k, (heading, meaning) in enumerate(zip(header.headings, header.meanings, strict=True))
        if heading and k not in used and (not meaning or meaning.role is Role.VALUE)
    ]
    if unused:
        remarks.append(f"Columns not read: {listing(unused, 6)}.")
    if not any(
        each.is_average or each.quantity in ("LAS", "LAF") for each in layout.values.values()
    ):
        remarks += unread_level(header)
    return remarks
