"""Nights and shifts."""

import numpy as np

from tests.truth import regulation as law
from tests.truth.meter import Meter
from tests.truth.regulation import EIGHT_HOURS, HOUR, SILENCE, Truth

EDGE = 900  # nothing brief happens this near either end
SHARED = [
    *["gap", "loud gap", "blank rows", "coarse rows", "exclusion", "part", "overload"],
    *["under range", "offset", "drift", "runaway drift", "stale calibration"],
    *["clock set back", "clock set forward"],
]
NIGHT = [*SHARED, "quiet exclusion", "quiet exclusion", "unobserved", "misdated"]
NIGHT += ["furnace", "furnace", "television", "false proposal"]
SHIFT = [*SHARED, "coarse rows", "part", "Lavg", "Lavg", "tasks", "tasks", "slams", "blast"]


class Calendar:
    """The free time of a period, so that one spoiling does not wipe out the trace of another."""

    def __init__(self, scene):
        self.scene = scene
        self.taken = np.zeros(len(scene.meter), bool)
        self.taken[:EDGE] = self.taken[-EDGE:] = True

    def book(self, seconds):
        """A free span of this length, or a shorter one if there is no room."""
        margin = min(self.scene.meter.row, 60)
        while True:
            start = self.scene.whole(EDGE, len(self.taken) - seconds)
            if not self.taken[start - margin : start + seconds + margin].any():
                self.taken[start : start + seconds] = True
                return slice(start, start + seconds)
            seconds = max(min(seconds, 20), int(seconds * 0.98))


def night(scene):
    clock = any(each in scene for each in ("clock set back", "clock set forward", "misdated"))
    hours = 8 if clock else scene.pick(8, 8, 9, 10)
    sound = _night_sound(scene, hours * HOUR, 55 + scene.between(-3, 2))
    meter = scene.meter = Meter("2025-06-10T22:00", sound, ["LAeq", "LAFmax"])
    scene.facts = dict.fromkeys(["windows_closed", "hvac_excluded", "microphone_placed"], True)
    if clock or "part" in scene:
        scene.facts["hours"] = f"22:00-{hours - 2:02}:00"
    if "coarse rows" in scene:
        meter.row = scene.pick(10, 60) if clock else scene.pick(60, 300, 900, HOUR)
        meter.quantities = scene.pick(["LAeq"], meter.quantities)
        scene.form = scene.pick("file", scene.form)

    def burst(span):
        share = scene.between(0.1, 1) * EIGHT_HOURS / (span.stop - span.start)
        sound[span] = law.together(sound[span], 55 + law.decibels(share))

    calendar = Calendar(scene)
    _cut_short(scene, calendar)
    if "exclusion" in scene:
        for _ in range(count := scene.whole(1, 3)):
            span = calendar.book(scene.whole(120, scene.pick(900, 12600)) // count)
            scene.exclude(span, scene.pick(scene.between(40, 54), scene.between(55, 80)), "heater")
    if "quiet exclusion" in scene:
        # The quietest hours go, so that the mean of the rest is over that of all the sound.
        span = calendar.book(scene.whole(2 * HOUR, 13000))
        before = law.leq(sound)
        sound[span] -= 12
        sound += min(before - law.leq(sound), 2)
        scene.exclude(span, scene.between(38, 48), "heater")
    if "unobserved" in scene:
        meter.hear(span := calendar.book(scene.whole(300, 1800)), scene.between(62, 72))
        scene.bounded = False
        if not clock:
            for rest in (slice(0, span.start), slice(span.stop, len(meter))):
                scene.add("sound", rest, cause="railroad", confirmed=scene.chance(0.7))
    if not clock:
        _log_sounds(scene, calendar)
    _spoil(scene, calendar, burst)
    if "overload" in scene:
        meter.ceiling = sound.max() - scene.between(2, 12)
    if "under range" in scene:
        meter.floor = min(scene.between(48, 57), meter.ceiling - 1)
    scene.calibrate([-600, len(meter) + 1500])
    scene.truth = _night_truth(meter)
    if "unobserved" not in scene and (scene.spoilings or scene.truth.allows("fail")):
        scene.facts["observed"] = True
    if "misdated" in scene:
        _log_the_day_instead(scene)


def _log_sounds(scene, calendar):
    """Levels are stated up to 0.9 dB wrong, and a proposal may be of the railroad's own sound."""
    meter, confirmed = scene.meter, scene.chance(0.8)
    if "furnace" in scene:
        level, error = scene.between(45, 62), scene.between(-0.9, 0.9)
        for start in range(scene.whole(0, 1000), len(meter) - 700, scene.whole(1500, 4000)):
            meter.hear(run := slice(start, start + 600), level)
            if not meter.missing[run].all():  # an entry beyond the data is refused
                scene.add("sound", run, cause="hvac", level=level + error, confirmed=confirmed)
    if "television" in scene:
        span = calendar.book(scene.whole(600, 2 * HOUR))
        meter.hear(span, scene.between(50, 70) + scene.rng.normal(0, 4, span.stop - span.start))
        residual = float(law.leq(meter.sound[span])) + scene.between(-0.9, 0.9)
        scene.add("sound", span, cause="other", residual=residual, confirmed=confirmed)
        # A residual is one level for its whole span, wherever the eight hours begin.
        scene.bounded &= len(meter) == EIGHT_HOURS
    if "false proposal" in scene:
        keys = scene.pick({}, {"residual": 30}, {"level": scene.between(45, 58)})
        scene.add("sound", calendar.book(2 * HOUR), cause="other", confirmed=False, **keys)


def _night_sound(scene, seconds, leq8):
    sound = _wander(scene, seconds, 2)
    if scene.chance():
        start = scene.whole(EDGE, seconds - 4 * HOUR)
        sound[start : start + scene.whole(HOUR, 3 * HOUR)] += scene.between(5, 15)  # idling
    for _ in range(scene.whole(0, 10)):
        length = scene.whole(60, 400)
        start = scene.whole(EDGE, seconds - EDGE - length)
        train = scene.between(10, 28) * np.hanning(length) ** 0.3
        sound[start : start + length] = law.together(sound[start : start + length], train)
    loudest = law.in_every_eight_hours(law.energy(sound)).max() / EIGHT_HOURS
    return sound + leq8 - law.decibels(loudest)


def _night_truth(meter):
    total, energy = law.in_every_eight_hours, law.energy(meter.sound)
    true = total(energy) / EIGHT_HOURS
    lost, left_out = total(meter.missing & ~meter.excluded), total(meter.excluded)
    covered = lost <= law.MAY_BE_MISSING * EIGHT_HOURS
    # The handbook averages what is not excluded. That may clear a night, but never condemn one.
    kept = np.where(
        covered, total(energy * ~(meter.excluded | meter.missing)), total(energy * ~meter.excluded)
    )
    least = np.minimum(true, kept / (EIGHT_HOURS - left_out))
    forgiven = total(energy * ~meter.missing) / (EIGHT_HOURS - total(meter.missing))
    least = np.where(covered, np.minimum(least, forgiven), least)
    most = true / (1 - lost * covered / (EIGHT_HOURS - left_out))
    figures = [float(law.decibels(each.max())) for each in (true, least, most)]
    return Truth(figures, [55 - each for each in figures])


def _log_the_day_instead(scene):
    """The box starts 12 h slow. Its rows hold the next day, and its clock is set as they end."""
    meter = scene.meter
    meter.sound = _night_sound(scene, len(meter), 55 + scene.between(-6, 4))
    meter.set_clock(len(meter), 12 * HOUR)
    meter.unsynchronized, scene.bounded = True, False


def shift(scene):
    hours = scene.pick(6, 8, 8, 8, 10, 12)
    sound = _shift_sound(scene, hours * HOUR, scene.pick(85, 90, 90) + scene.between(-3, 2))
    meter = scene.meter = Meter("2025-06-10T07:00", sound, ["LAS", "LASmax"])
    scene.facts = {"microphone_placed": True, "shift_length": f"{hours}h"}
    if "coarse rows" in scene or "Lavg" in scene:
        meter.row = scene.pick(10, 60, 60)
        meter.quantities = ["Lavg" if "Lavg" in scene else "LAeq"]
        if "blast" in scene or "slams" in scene or scene.chance(0.7):
            meter.quantities.append("LASmax")
        scene.form = scene.pick("file", scene.form)
    if "Lavg" in scene:
        scene.form, meter.no_dose = "file", scene.pick("0.0", "")
        scene.options += scene.pick([], ["--column", "Lavg=LAS"])
        scene.options += scene.pick([], *[["--exchange-rate", "5", "--threshold", "80"]] * 3)

    def burst(span):
        rate = scene.between(0.1, 0.6) * EIGHT_HOURS / (span.stop - span.start)
        sound[span] = np.clip(np.maximum(sound[span], law.level_of_rate(rate)), 82, 112)

    calendar = Calendar(scene)
    measured = _cut_short(scene, calendar)
    if "part" in scene and scene.chance(0.4):
        scene.leave_unstated("shift_length")
        if scene.chance():
            ends = (f"2025-06-10T{7 + s // HOUR:02}:{s // 60 % 60:02}" for s in measured)
            scene.options += ["--from", next(ends), "--to", next(ends)]
    if "exclusion" in scene:
        for _ in range(scene.whole(1, 4)):
            span = calendar.book(scene.whole(5, scene.pick(30, 900)))
            scene.exclude(span, scene.between(95, 118), "talked into the radio")
    _spoil(scene, calendar, burst)
    if "tasks" in scene:
        _label_tasks(scene, *measured)
    impulses = np.zeros(len(meter), bool)
    if "slams" in scene:
        for _ in range(scene.whole(6, 9)):
            span = calendar.book(1)
            sound[span], impulses[span] = scene.between(115.5, 122), True
    if "blast" in scene:
        sound[calendar.book(scene.whole(7, 20))] = scene.between(116, 119)
    if "overload" in scene:
        meter.ceiling = max(np.quantile(sound, scene.between(0.8, 0.99)), 83)
    if "under range" in scene:
        meter.floor = min(scene.between(81, 89), meter.ceiling - 1)
    scene.calibrate([-600, len(meter) + 1500])
    scene.truth = _shift_truth(meter, impulses)


def _shift_sound(scene, seconds, twa):
    shape, start = _wander(scene, seconds, 1), 0
    while start < seconds:
        task = shape[start : start + scene.whole(600, 2 * HOUR)]
        task += scene.between(-12, 4)
        if scene.chance(0.4):  # brief loud work, which an energy mean overstates
            task[np.arange(len(task)) % 60 < scene.whole(2, 15)] += scene.between(8, 18)
        start += len(task)
    low, high = 65, 110
    for _ in range(9):
        middle = (low + high) / 2
        sound = np.minimum(shape + middle, 112)
        # At the threshold itself, a hundredth of a decibel would decide whether a second counts.
        sound[abs(sound - 80) < 0.7] = 79.3
        low, high = (middle, high) if law.twa(sound) < twa else (low, middle)
    return sound


def _label_tasks(scene, start, end):
    cut = start + int((end - start) * scene.between(0.35, 0.65))
    first, second = slice(start, cut - scene.pick(0, 900)), slice(cut, end)
    for task in scene.pick([first], [second], [first, second]):
        scene.add("event", task, note=scene.pick("switching", "in the cab"))


def _shift_truth(meter, impulses):
    lost = (meter.missing & ~meter.excluded).mean()
    covered = lost <= law.MAY_BE_MISSING
    kept = np.where(meter.excluded | (meter.missing & covered), SILENCE, meter.sound)
    true = law.twa(meter.sound)
    figures = [true, law.twa(kept), true - 1.661 * float(law.decibels(1 - lost * covered))]
    loud = [law.too_loud(each[~impulses]) for each in (meter.sound, kept, meter.sound)]
    return Truth(figures, [-np.inf if x else 90 - f for f, x in zip(figures, loud, strict=True)])


def _wander(scene, seconds, spread):
    knots = np.arange(0, seconds + 600, 600)
    slow = np.interp(np.arange(seconds), knots, scene.rng.normal(0, spread, len(knots)))
    return slow + scene.rng.normal(0, 0.7, seconds)


def _cut_short(scene, calendar):
    """Start late or stop early, if the scene does. Returns the ends of the time measured."""
    seconds = len(scene.meter)
    if "part" not in scene:
        return 0, seconds
    lost = 60 * scene.whole(2, scene.pick(10, 90, seconds // 150))
    late = scene.chance(0.3)
    scene.meter.lose(slice(0, lost) if late else slice(seconds - lost, seconds))
    calendar.taken |= scene.meter.missing
    return (lost, seconds) if late else (0, seconds - lost)


def _spoil(scene, calendar, burst):
    meter = scene.meter
    if "gap" in scene:
        for _ in range(scene.whole(1, 3)):
            _lose_within(meter, calendar.book(scene.whole(5, scene.pick(90, 400, HOUR))))
    if "loud gap" in scene:
        burst(span := calendar.book(scene.whole(20, scene.pick(280, 600, 2400))))
        _lose_within(meter, span)
    if "blank rows" in scene:
        burst(span := calendar.book(scene.whole(10, 200)))
        meter.blank[span] = True
    if "clock set back" in scene:
        # The seconds before the step are booked too, since the displaced rows share their times.
        span = calendar.book(2 * scene.whole(10, scene.pick(60, 200, 600)) + 4 * meter.row)
        back = (span.stop - span.start) // 2 - 2 * meter.row
        meter.set_clock((span.start + span.stop) // 2, -max(back, 1))
        burst(slice(meter.step_at, meter.step_at - meter.step))
    if "clock set forward" in scene:
        meter.set_clock(calendar.book(1).start, scene.whole(2, 120))
        meter.behind = meter.step


def _lose_within(meter, span):
    """The first and last rows stay, or a long row's loss would pass for a shorter period."""
    last = len(meter) - meter.row
    meter.lose(slice(max(span.start, meter.row), min(span.stop, last)))
