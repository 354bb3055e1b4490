"""The dashboard's tab, in which the operator classifies or rejects each pass-by."""

from collections.abc import Sequence
from datetime import UTC, tzinfo
from itertools import cycle
from typing import Any, ClassVar

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.screen import ModalScreen
from textual.widgets import DataTable, OptionList, Static

from railnoised import Record, local_time, plural, printable
from railnoised.tui import Limit, Line, Panel, Plot
from railnoised_plugins.analyses.pass_bys.calibration import Sessions
from railnoised_plugins.analyses.pass_bys.categories import (
    CLASSES,
    acceleration_name,
    parse_acceleration,
)
from railnoised_plugins.analyses.pass_bys.log import Judgements, calibrated
from railnoised_plugins.analyses.pass_bys.pass_by import KIND, PassBy, mph, remark
from railnoised_plugins.analyses.pass_bys.report import drift_text
from railnoised_plugins.analyses.shared.values import MISSING, hertz_label, text
from railnoised_plugins.analyses.source_height.analysis import SourceHeights
from railnoised_plugins.analyses.source_height.cross_spectral import LARGEST_VALID
from railnoised_plugins.analyses.source_height.field import NOMINAL
from railnoised_plugins.analyses.source_height.report import shown_curves

_MOST_LISTED = 500
_BANDS = np.arange(len(NOMINAL))
# A top of 1 would open another row of the axis.
_TOP_OF_CURVES = 0.999
_BAND_TICKS = {3.0 * octave: hertz_label(125 * 2**octave) for octave in range(7)}
_CURVE_COLORS = ("magenta", "blue", "cyan", "green", "yellow", "bright_red", "white")
_STATUS_STYLES = {"good": "green", "unclassified": "bold", "marked": "yellow", "rejected": "dim"}


class _Follower:
    """A reader of the newest pass-bys. Each reading takes only what is new from the record."""

    def __init__(self) -> None:
        self._stored: list[PassBy] = []
        self._judgements = Judgements()
        self._judged: list[PassBy] = []
        self._unreadable = False

    def read(self, record: Record) -> tuple[list[PassBy], tzinfo]:
        """Newest first. The list is the same object until something changes."""
        after = self._stored[0].id if self._stored else 0
        events = record.events(kinds=[KIND], after=after, limit=_MOST_LISTED, newest_first=True)
        self._stored = [*map(PassBy.from_event, events), *self._stored][:_MOST_LISTED]
        changed = self._judgements.update(record) or events
        if changed or self._unreadable:
            sessions = Sessions(record)
            judged = [calibrated(self._judgements.applied(each), sessions) for each in self._stored]
            self._unreadable = sessions.unreadable
            if changed or [each.session for each in judged] != [e.session for e in self._judged]:
                self._judged = judged
        return self._judged, record.zone


class _ClassMenu(ModalScreen[int]):
    """The menu of vehicle classes. It covers the list, so that the plots stay in view."""

    DEFAULT_CSS = """
    _ClassMenu OptionList, _ClassMenu OptionList:focus {
        dock: top; width: 40; height: auto; margin-top: 1; border: heavy ansi_cyan;
        background: ansi_default;
    }
    _ClassMenu OptionList:focus > .option-list--option-highlighted {
        background: ansi_default; color: ansi_default; text-style: reverse;
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss", "Cancel"),
        *(Binding(str(code), f"dismiss({code})", show=False) for code in range(len(CLASSES))),
    ]

    def __init__(self, pass_by: PassBy) -> None:
        super().__init__()
        self._pass_by = pass_by

    def compose(self) -> ComposeResult:
        menu = OptionList(*(f"{code}  {name}" for code, name in enumerate(CLASSES)))
        menu.border_title = f"Class of pass-by {self._pass_by.id}"
        menu.border_subtitle = "digit or enter; esc cancels"
        menu.highlighted = self._pass_by.vehicle_class or 0
        yield menu

    def on_option_list_option_selected(self, chosen: OptionList.OptionSelected) -> None:
        self.dismiss(chosen.option_index)


class PassByPanel(Panel):
    """The tab that lists pass-bys beside their spectrum, heights and D_m curves."""

    TITLE = "Pass-bys"
    DEFAULT_CSS = """
    PassByPanel > Horizontal { height: 1fr; }
    PassByPanel DataTable { width: 42; overflow-x: hidden; }
    PassByPanel Plot { margin-right: 1; }
    #pass-by-facts { height: 4; padding-left: 1; text-wrap: nowrap; text-overflow: ellipsis; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("v", "classify", "Vehicle class"),
        Binding("a", "acceleration", "Acceleration"),
        Binding("s", "strength", "Strength"),
        Binding("r", "reject", "Reject"),
    ]

    def __init__(self, *children: Any, **widget: Any) -> None:
        super().__init__(*children, **widget)
        self._follower = _Follower()
        self._pass_bys: list[PassBy] = []
        self._zone: tzinfo = UTC
        self._strength = False

    @classmethod
    def wanted(cls, record: Record) -> bool:
        return bool(record.events(kinds=[KIND], limit=1))

    def compose(self) -> ComposeResult:
        with Horizontal():
            yield DataTable(cursor_type="row")
            yield Plot(id="pass-by-levels")
        yield Static(id="pass-by-facts")
        with Horizontal():
            yield Plot(id="pass-by-heights")
            yield Plot(id="pass-by-curves")

    def on_mount(self) -> None:
        self.query_one(DataTable).add_columns("Time", "mph", "dB(A)", "Class")

    def tick(self) -> None:
        self.load(self._follower.read, self._list)

    def on_data_table_row_highlighted(self) -> None:
        self._show()

    def on_data_table_row_selected(self) -> None:
        self.action_classify()

    def action_classify(self) -> None:
        def classify(code: int | None) -> None:
            if code is not None:
                self._mark(chosen.id, vehicle_class=code, rejected=None)

        if found := self._chosen():
            chosen = found
            self.app.push_screen(_ClassMenu(chosen), classify)

    def action_acceleration(self) -> None:
        if found := self._chosen():
            number, state = found.id, found.acceleration
            label = "Acceleration"
            self.ask(
                f"Pass-by {number}: cruising, or the distance from a standing start",
                {label: f"{state:g}m" if isinstance(state, float) else state or ""},
                lambda answers: self._mark(number, acceleration=parse_acceleration(answers[label])),
            )

    def action_strength(self) -> None:
        self._strength = not self._strength
        self._show()

    def action_reject(self) -> None:
        if found := self._chosen():
            number = found.id
            self.ask(
                f"Reject pass-by {number}",
                {"Reason": ""},
                lambda answers: self._mark(number, rejected=answers["Reason"]),
            )

    def _mark(self, number: int, **changes: Any) -> None:
        # It is looked up again, since somebody else may have marked it meanwhile.
        for each in self._pass_bys:
            if each.id == number:
                self.add_mark(each.new_mark(**changes))

    def _chosen(self) -> PassBy | None:
        row = self.query_one(DataTable).cursor_row
        return self._pass_bys[row] if 0 <= row < len(self._pass_bys) else None

    def _list(self, read: tuple[list[PassBy], tzinfo]) -> None:
        if read[0] is self._pass_bys:
            return
        table, chosen = self.query_one(DataTable), self._chosen()
        # The cursor moves to a new arrival only from the top, and only once that one is judged.
        follow = not chosen or (table.cursor_row == 0 and _is_judged(chosen))
        self._pass_bys, self._zone = read
        table.clear()
        table.add_rows(map(self._row, self._pass_bys))
        rows = {each.id: row for row, each in enumerate(self._pass_bys)}
        table.move_cursor(row=0 if follow or not chosen else rows.get(chosen.id, 0))
        self._show()

    def _row(self, pass_by: PassBy) -> list[Text]:
        when = "imported" if pass_by.time is None else local_time(pass_by.time, self._zone)[11:]
        said = pass_by.class_name or ("marked" if pass_by.status == "marked" else MISSING)
        return [
            Text(when),
            Text(mph(pass_by.speed), justify="right"),
            Text(text(pass_by.result.level), justify="right"),
            Text(
                "rejected" if pass_by.status == "rejected" else said, _STATUS_STYLES[pass_by.status]
            ),
        ]

    def _show(self) -> None:
        if not (pass_by := self._chosen()):
            return
        result = pass_by.result
        self.query_one("#pass-by-facts", Static).update(self._facts(pass_by))
        title, spectrum, two = "Spectrum, dB(A)", result.levels, result.sub_source_levels
        if self._strength:
            title, spectrum, two = "Strength, dB(A)", result.strengths, result.sub_source_strengths
        parts = zip(result.sub_sources, two, ("yellow", "magenta"), strict=True)
        self.query_one("#pass-by-levels", Plot).show(
            *(Line(_BANDS, levels, f"{at:g} m", colour=colour) for at, levels, colour in parts),
            Line(_BANDS, spectrum),
            title=title,
            x_ticks=_BAND_TICKS,
        )
        fitting = result.without_misfits().heights
        poor = np.where(result.misfit_bands, result.heights, np.nan)
        matched = Line(_BANDS, result.matched, "matched", colour="bright_black")
        self.query_one("#pass-by-heights", Plot).show(
            *([matched] if result.curves and result.method != "matched-field" else []),
            Line(_BANDS, fitting, colour="green"),
            Line(_BANDS, fitting, colour="green", joined=False),
            *(
                [Line(_BANDS, poor, "misfit", colour="red", joined=False)]
                if np.isfinite(poor).any()
                else []
            ),
            title="Source height, m",
            x_ticks=_BAND_TICKS,
            y_range=(0, np.nanmax([1.4, *result.heights])),
        )
        self.query_one("#pass-by-curves", Plot).show(
            Limit(LARGEST_VALID, "valid below", colour="bright_black"),
            *_curves(result),
            title="D_m curves",
            x_ticks=_BAND_TICKS,
            y_range=(0, _TOP_OF_CURVES),
        )

    def _facts(self, pass_by: PassBy) -> Text:
        result, wind = pass_by.result, pass_by.wind
        parts = [
            pass_by.origin["file"]
            if pass_by.time is None
            else local_time(pass_by.time, self._zone),
            "wind not measured" if wind is None else f"wind {wind * 3.6:.1f} km/h",
            *([] if result.snr is None else [f"signal/noise {result.snr:.0f} dB"]),
        ]
        status = " ".join(result.problems) if pass_by.status == "marked" else remark(pass_by)
        by = f" (marked by {pass_by.mark.author})" if pass_by.mark else ""
        source = [acceleration_name(pass_by.acceleration) or "acceleration not stated"]
        if result.strength is not None:
            source.append(f"strength {result.strength:.1f} dB(A)")
        if misfits := int(result.misfit_bands.sum()):
            source.append(f"misfit in {plural(misfits, 'band')}")
        return Text.assemble(
            (f"Pass-by {pass_by.id}  ", "bold"),
            printable(", ".join(parts)),
            f"\n{', '.join(source)}\n",
            _drifts(pass_by),
            "\n",
            (printable(status + by), _STATUS_STYLES[pass_by.status]),
            no_wrap=True,
            overflow="ellipsis",
        )


def _is_judged(pass_by: PassBy) -> bool:
    decided = pass_by.vehicle_class is not None or pass_by.rejected is not None
    return pass_by.mark is not None and decided


def _drifts(pass_by: PassBy) -> Text:
    """Each channel's drift, in the order of the channels."""
    if not pass_by.session:
        return Text("drift not known")
    channels = pass_by.session.channels
    if all(each.drift is None for each in channels):
        return Text(printable(f"drift {drift_text(pass_by.session)}"))
    cells = [
        (
            f" {MISSING}" if each.drift is None else f" {each.drift:+.2f}",
            "red" if each.fault else "",
        )
        for each in channels
    ]
    return Text.assemble("drift by channel, dB:", *cells)


def _curves(result: SourceHeights) -> Sequence[Line]:
    """The part of each curve from 0 to 1, on the axis of the bands."""
    place = 10 * np.log10(result.curve_hz / 125)
    return [
        Line(
            place, np.where(curve > -0.1, np.clip(curve, 0, _TOP_OF_CURVES), np.nan), colour=colour
        )
        for curve, colour in zip(shown_curves(result).values(), cycle(_CURVE_COLORS))
    ]
