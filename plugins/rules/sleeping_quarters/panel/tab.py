"""The tab itself: its list, its plot and its keys."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from railnoised import InputError, Record, Span, plural, printable, suggestion
from railnoised.tui import ItemTable, LineView, Panel, Plot
from railnoised_plugins.rules.sleeping_quarters.panel import decisions, listing
from railnoised_plugins.rules.sleeping_quarters.panel.backlog import Backlog, Finder, Sound
from railnoised_plugins.rules.sleeping_quarters.panel.listing import Pattern, Row
from railnoised_plugins.rules.sleeping_quarters.panel.picture import Picture, picture, view_of
from railnoised_plugins.rules.sleeping_quarters.panel.rooms import is_about_quarters

_ZOOMS = range(-4, 9)
_FIXED_LINES = 1 + 4  # the heading, and the reason under its rule
_LINES_FOR_TWO_PLOTS = 32
_NEW_CAUSE = (
    "Type railroad, hvac or other, and a note that says what it was. This confirms it too. The "
    "railroad's sound counts in full; any other is excluded, unless it has a level or a residual."
)


class SoundsPanel(Panel):
    """The tab that lists the sounds that wait for a person's word, each with its evidence."""

    TITLE = "Sounds"
    DEFAULT_CSS = """
    SoundsPanel > #about-sounds { height: 1; }
    SoundsPanel > #reason { height: 4; padding-left: 1; border-top: solid ansi_bright_black; }
    SoundsPanel > Plot { height: 3fr; margin-right: 1; }
    SoundsPanel > #outdoors { height: 2fr; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y", "confirm", "confirm", tooltip="confirm the sound, or the whole pattern"),
        Binding("r", "reject", "reject", tooltip="reject it, so that it counts"),
        Binding("a", "change", "cause", tooltip="give it another cause"),
        Binding("enter", "open", "list", tooltip="list the pattern's sounds one by one"),
        Binding("escape", "back", "back", tooltip="go back to the patterns"),
        Binding("left", "step(-1)", "period", key_display="←→", tooltip="one sleep at a time"),
        Binding("right", "step(1)", show=False),
        Binding("plus,equals_sign", "zoom(-1)", "zoom", key_display="+-"),
        Binding("minus", "zoom(1)", show=False),
        Binding("f", "filter", "filter", tooltip="this sound's period, or all dates"),
        Binding("v", "view", "view", tooltip="all sounds one by one, or by pattern"),
        Binding("d", "evidence", "evidence", tooltip="read what evidence that day had"),
        Binding("p", "plot", "plot", tooltip="plot it in History"),
        Binding("i", "choose_meters", "meters", tooltip="choose the bedside and outside meters"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._heading, self._reason = LineView(id="about-sounds"), LineView(id="reason")
        self._table = ItemTable((), self._cells, listing.key_of)
        self._outdoors, self._plot = Plot(id="outdoors"), Plot()
        self._outdoors.display = False
        self._finder, self._backlog = Finder(), Backlog(days_left=1)
        self._sleep: Span | None = None  # None shows all
        self._one_by_one = False
        self._pattern: tuple[str, str] | None = None
        self._meters: tuple[str, str | None] | None = None  # unless the record says
        self._zoom = 0
        self._plotted: object = None
        self._decided: Hashable = None
        self._slipped_in: Hashable = None  # the row that came under the cursor unasked

    @classmethod
    def wanted(cls, record: Record) -> bool:
        return is_about_quarters(record)

    def compose(self) -> ComposeResult:
        yield from (self._heading, self._table, self._reason, self._outdoors, self._plot)

    def tick(self) -> None:
        self.load(partial(self._finder.step, self._meters), self._take)

    def on_resize(self) -> None:
        self._show()

    def on_item_table_chosen(self) -> None:
        if self._chosen_key != self._slipped_in:
            self._slipped_in = None
        self._describe()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        possible = {
            "open": not self._one_by_one,
            "back": self._one_by_one,
            "choose_meters": len(self._backlog.meters) > 1,
        }
        return possible.get(action, True)

    def action_confirm(self) -> None:
        self._decide("Confirm", decisions.confirmed, {})

    def action_reject(self) -> None:
        self._decide("Reject", decisions.rejected, {"reason": ""})

    def action_change(self) -> None:
        self._decide("Change the cause of", decisions.recaused, {})

    def action_open(self) -> None:
        if isinstance(row := self._table.chosen, Pattern):
            self._one_by_one, self._pattern = True, row.key
            self._show(row.sounds[0].key)

    def action_back(self) -> None:
        row = self._table.chosen
        self._one_by_one, self._pattern = False, None
        self._show(listing.example(row).pattern if row else None)

    def action_view(self) -> None:
        """Every pattern's sounds in one list, or back to the patterns."""
        if self._one_by_one:
            self.action_back()
        else:
            self._one_by_one = True
            self._show(next((each.key for each in self._in_view()), None))

    def action_step(self, by: int) -> None:
        """All of the periods together come after the last one."""
        sleeps = self._backlog.sleeps
        at = sleeps.index(self._sleep) if self._sleep in sleeps else len(sleeps)
        self._sleep = (*sleeps, None)[min(max(at + by, 0), len(sleeps))]
        self._show()

    def action_filter(self) -> None:
        row, sleeps = self._table.chosen, self._backlog.sleeps
        start = listing.example(row).span.start if row else float("inf")
        begun = [each for each in sleeps if each.start <= start] or sleeps[:1]
        self._sleep = begun[-1] if begun and not self._sleep else None
        self._show()

    def action_zoom(self, by: int) -> None:
        self._zoom = min(max(self._zoom + by, _ZOOMS[0]), _ZOOMS[-1])
        self._describe()

    def action_choose_meters(self) -> None:
        room, known = self._backlog.room, self._backlog.meters

        def accept(texts: Mapping[str, str]) -> None:
            bedside, outside = texts["bedside"], texts["outside"] or None
            for name in (bedside, *filter(None, [outside])):
                if name not in known:
                    raise InputError(f"There is no meter '{name}'; {suggestion(name, known)}")
            if bedside == outside:
                raise InputError("One meter cannot be both at the bedside and outside.")
            self._meters, self._sleep = (bedside, outside), None
            self.tick()

        if room:
            about = f"The record has {', '.join(known)}. Leave outside empty if none stood there."
            fields = {"bedside": room.instrument, "outside": room.outside or ""}
            self.ask("Which meters?", fields, accept, about=about)

    def action_evidence(self) -> None:
        row, backlog = self._table.chosen, self._backlog
        sound = listing.example(row) if row else None
        day = self._day_of(sound)
        notes = self._notes(day)
        title = f"The evidence, {listing.period(day, backlog.zone)}" if day else "The evidence"
        paragraphs = [sound.stated.reason if sound else "", *notes]
        self.ask(title, {}, lambda _: None, about="\n\n".join(filter(None, paragraphs)) or "None.")

    async def action_plot(self) -> None:
        if (row := self._table.chosen) and (room := self._backlog.room):
            await self.open_plot(room.instrument, view_of(listing.example(row), self._zoom))

    @property
    def _chosen_key(self) -> Hashable:
        return self._table.chosen.key if self._table.chosen else None

    def _take(self, backlog: Backlog | None) -> None:
        if backlog:
            self._backlog, before = backlog, self._chosen_key
            self._show()
            if before != self._chosen_key and (before is None or before != self._decided):
                self._slipped_in = self._chosen_key
            if backlog.days_left and self.display:
                self.tick()

    def _cells(self, row: Row) -> list[Text]:
        return listing.cells(row, self._backlog.zone)[: len(self._table.columns)]

    def _in_view(self) -> list[Sound]:
        sleep = self._sleep
        return [each for each in self._backlog.sounds if not sleep or each.touches(sleep)]

    def _show(self, choose: Hashable = None) -> None:
        sounds, table = self._in_view(), self._table
        rows: Sequence[Row] = [each for each in sounds if self._pattern in (None, each.pattern)]
        if self._pattern and not rows and not self._sleep:
            self._one_by_one, self._pattern = False, None
        if not self._one_by_one:
            rows = listing.patterns(sounds)
        table.columns = listing.columns(self._one_by_one, self.size.width)
        # The plot gets the greater part, and whatever a short list does not need.
        table.styles.height = min(
            max(len(rows), 1) + 1, max((self.size.height - _FIXED_LINES) // 3, 3)
        )
        # A sound that arrives must never slip under a finger that is about to confirm another.
        table.show(rows, choose or self._chosen_key)
        self._heading.draw([self._headline(len(rows) if self._one_by_one else len(sounds))])
        self._describe()
        self.refresh_bindings()

    def _headline(self, count: int) -> Text:
        backlog, sleep = self._backlog, self._sleep
        parts = [
            Text(printable(backlog.room.instrument if backlog.room else "Sounds"), "bold"),
            Text(listing.period(sleep, backlog.zone) if sleep else "all dates", "cyan"),
            Text(f"{count:,} to review"),
        ]
        if backlog.other_rooms:
            parts[0].append(f" (1 of {len(backlog.other_rooms) + 1} rooms)", "not bold")
        if troubled := sum(bool(day.problem) for day in backlog.days.values()):
            parts.append(Text(f"{plural(troubled, 'day')} refused", "red"))
        if mark := backlog.newest:
            parts.append(
                Text(printable(f"#{mark.id} {'void' if mark.void else 'stored'}, by {mark.author}"))
            )
            parts[-1].stylize("green")
        if backlog.days_left:
            parts.append(Text(f"{plural(backlog.days_left, 'day')} to go…", "dim"))
        return Text(" ") + Text("  ").join(parts)

    def _why_empty(self) -> str:
        backlog = self._backlog
        if backlog.days_left:
            return "Looking for sounds…"
        if backlog.sounds:
            return f"Nothing is listed for this period. Press f for all {len(backlog.sounds):,}."
        others = f" Press i for {', '.join(backlog.other_rooms)}." if backlog.other_rooms else ""
        return f"Nothing is left to review{' here' if others else ''}.{others}"

    def _day_of(self, sound: Sound | None) -> Span | None:
        at = sound.span.start if sound else self._sleep.start if self._sleep else float("inf")
        return max((each for each in self._backlog.days if each.start <= at), default=None)

    def _notes(self, day: Span | None) -> list[str]:
        """Why days were refused, and what evidence this day had."""
        days = self._backlog.days
        problems = dict.fromkeys(each.problem for each in days.values() if each.problem)
        return [*problems, *(days[day].notes if day else ())]

    def _describe(self) -> None:
        row, backlog, width = self._table.chosen, self._backlog, max(self.size.width - 2, 20)
        if not row:
            words = " ".join([self._why_empty(), *self._notes(self._day_of(None))])
            self._reason.draw(Text(printable(words)).wrap(self.app.console, width)[:])
            self._plotted = None
            self._plot.show()
            self._outdoors.show()
            return
        sound = listing.example(row)
        when = listing.period(sound.span, backlog.zone, "%H:%M:%S")
        first = Text.assemble(
            ("The loudest: " if isinstance(row, Pattern) and len(row.sounds) > 1 else "", "dim"),
            (when, "bold"),
            (" so far" if sound.going_on else "", "yellow"),
            f", {listing.effect(sound)}",
        )
        entry = sound.entry
        source = f"Mark {entry.id} by {entry.author}. " if entry.id else ""
        lines = Text(printable(source + sound.stated.reason)).wrap(self.app.console, width)[:]
        # What has no room runs into the last line, which is then seen to be cut short.
        self._reason.draw([first, *lines[:1], Text(" ").join(lines[1:])])
        self._load_picture(sound, row.sounds if isinstance(row, Pattern) else ())

    def _load_picture(self, sound: Sound, alike: Sequence[Sound]) -> None:
        # A pattern is seen from further off, so that its rhythm shows.
        view, room = view_of(sound, self._zoom + (1 if alike else 0)), self._backlog.room
        points, apart = 2 * max(self.size.width - 6, 20), self.size.height >= _LINES_FOR_TWO_PLOTS
        if (
            key := (room, sound.key, sound.heard, view, len(alike), points, apart)
        ) == self._plotted:
            return
        self._plotted = key

        def show(found: Picture) -> None:
            if key == self._plotted:
                self._outdoors.display = apart and bool(found.outside)
                found.draw(self._outdoors, found.outside)
                found.draw(self._plot, [*(() if apart else found.outside), *found.inside])

        if room:
            self.load(partial(picture, room, sound, alike, view, points), show, "picture")

    def _decide(self, verb: str, decide: decisions.Decision, fields: Mapping[str, str]) -> None:
        """One sound that is over needs only the key. Anything else is said first, in a form."""
        if not (row := self._table.chosen):
            return
        backlog, every = self._backlog, row.sounds if isinstance(row, Pattern) else [row]
        sounds = [each for each in every if not each.going_on] or every
        make = partial(decisions.marks_for, sounds, decide, backlog.last_mark)
        changing = decide is decisions.recaused
        # The key may have been meant for a sound that has just left the list.
        slipped, self._decided = row.key == self._slipped_in, row.key
        if isinstance(row, Sound) and not (row.going_on or changing or slipped):
            self.add_marks(make)
            self._table.action_move(1)
            return
        about = [listing.described(sounds, backlog.zone)]
        if changing:
            about.append(_NEW_CAUSE)
        elif decide is decisions.rejected:
            about.append("What is rejected counts against the railroad, and is not proposed again.")
        else:
            about.append(listing.consequences(sounds))
        if len(sounds) < len(every):
            about.append("What may still be going on is left out, until its end is known.")
        elif sounds[0].going_on:
            end = listing.moment(sounds[0].span.end, backlog.zone, "%H:%M:%S")
            about.append(f"It may still be going on. The mark would end at {end}, and no later.")
        if isinstance(row, Pattern) and (left := backlog.days_left):
            about.append(f"The search has {plural(left, 'day')} to go, and may find more.")
        title = f"{verb} {len(sounds):,} sound{'s' if len(sounds) > 1 else ''}"
        asked = decisions.cause_fields(sounds) if changing else fields
        self.add_marks(make, title=title, about="\n\n".join(about), fields=asked)
