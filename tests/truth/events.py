"""The rules about events: pass-bys, standing locomotives, yards, horns and cabs."""

import numpy as np

from tests.truth import regulation as law
from tests.truth.meter import Meter
from tests.truth.regulation import SILENCE, Truth
from tests.truth.scene import STATED

TOLERANCE = 2  # 49 CFR 210.25
CALIBRATION = ["offset", "drift", "runaway drift", "stale calibration"]
SHARED = [*CALIBRATION, "gap", "exclusion", "overload", "under range", "unstated"]
CAB = [*SHARED, "coarse rows"]
HORN = [*CAB, "masking", "masking"]
YARD = [*CAB, "clock set back"]
STATIONARY = [*YARD, "masking", "quiet yard"]
PASS_BY = [*STATIONARY, "masking", "horn"]
RECEIVING = [*SHARED, "masking", "masking"]
TIMING = ["gap", "coarse rows", "masking", "unstated"]
FLEET = ["offset"]

OUTDOORS = {"site_clear": True, "microphone_placed": True}
WEATHER = {"wind_mph": 4, "gust_mph": 7, "temperature_f": 68, "humidity": 50}


def pass_by(scene):
    source = scene.pick("locomotive", "locomotive", "switcher", "railcar")
    source = "switcher" if "quiet yard" in scene else source
    scene.facts = {**OUTDOORS, "source": source, "track_suitable": True}
    if source == "railcar":
        speed = scene.pick(30, 45, 46, 60)
        scene.facts |= {"speed_mph": speed, "cars_alone": True}
        limit = 88 if speed <= 45 else 93
    else:
        old = _build(scene)
        limit = 96 if old and source == "locomotive" else 90
    level = limit + TOLERANCE + scene.between(-3, 3)
    meter = _site(scene, 900, 48)
    event = slice(400, 400 + scene.whole(40, 120))
    meter.sound[event] = level - 45 * np.linspace(-1, 1, event.stop - event.start) ** 2
    if "horn" in scene:
        meter.hear(slice(event.start + 10, event.start + 18), scene.between(96, 106))
        scene.bounded = False
    else:
        scene.facts["horn_silent"] = True
    backgrounds = [slice(200, 230), slice(700, 730)]
    _mask(scene, scene.pick(slice(100, 800), slice(300, 640)), level + scene.between(-7, 3))
    limit = _limit_if_the_yard_is_loud(scene, limit + TOLERANCE)
    _measure(scene, [event], backgrounds, np.max, lambda found: (found[0], limit - found[0]))
    _forget(scene, "source", "built", "speed_mph")


def stationary(scene):
    source = scene.pick("locomotive", "locomotive", "switcher", "load-cell")
    source = scene.pick("switcher", "load-cell") if "quiet yard" in scene else source
    throttle = "load" if source == "load-cell" else scene.pick("idle", "load")
    scene.facts = {**OUTDOORS, "source": source, "throttle": throttle, "engine_settled": True}
    if source == "load-cell":
        limit = 78
    elif _build(scene) and source == "locomotive":
        limit = {"idle": 73, "load": 93}[throttle]
    else:
        limit = {"idle": 70, "load": 87}[throttle]
    level = limit + TOLERANCE + scene.between(-3, 3)
    meter = _site(scene, 900, 36)
    # The engine settles for over 40 s before the event, and runs on a little after it.
    meter.sound[350:460] = level - 2.5 + scene.rng.normal(0, 0.3, 110)
    meter.sound[420:423] = level
    _mask(scene, slice(100, 800), level + scene.between(-7, 3))
    limit = _limit_if_the_yard_is_loud(scene, limit + TOLERANCE)
    backgrounds = [slice(310, 340), slice(470, 500)]
    events = [slice(400, 445)]
    _measure(scene, events, backgrounds, np.max, lambda found: (found[0], limit - found[0]))
    _forget(scene, "source", "built", "throttle")


def receiving_property(scene):
    scene.facts = {**OUTDOORS, "source": scene.pick("switcher", "load-cell")}
    limit = 65 + TOLERANCE
    level = limit + scene.between(-3, 3)
    meter = _site(scene, 3300, 40, ["LAF"])
    meter.sound[1020:2160] = level + 0.6 + scene.rng.normal(0, 0.5, 1140)
    backgrounds = [slice(100, 1000), slice(2280, 3180)]
    _mask(scene, slice(60, 3220), level + scene.between(-1, 3))
    if "masking" in scene and scene.chance():  # the operator marks two lulls
        backgrounds = [slice(900, 902), slice(2300, 2302)]
        for lull in backgrounds:
            meter.other[lull] = 40
    # A fail needs a calibration within 15 minutes, which is before the second background ends.
    _measure(
        scene,
        [slice(1050, 2130)],
        backgrounds,
        law.l90,
        lambda found: (found[0], limit - found[0]),
        calibrations=[20, 2200, 3260],
        closing=1,
    )
    _forget(scene, "source")


def yard(scene):
    coupling = scene.rule == "car-coupling"
    minutes, meter_class = scene.pick(60, 75, 100), scene.pick(1, 1, 2)
    scene.facts = {**OUTDOORS, "consecutive": True, "minutes": minutes, "meter_class": meter_class}
    scene.facts |= {"tracks_distant": True} if coupling else {}
    scene.equipment = [{**scene.equipment[0], "class": meter_class}, scene.equipment[1]]
    limit = (92 if coupling else 83) + TOLERANCE
    if meter_class == 2:
        limit += 2 if coupling else 4  # 40 CFR 201.22
    meter = _site(scene, 60 * minutes + 240, 50)
    halfway = 120 + 30 * minutes
    times = [t for t in range(130, 60 * minutes + 100, 45) if abs(t - halfway) > 90]
    times = sorted(scene.rng.choice(times, scene.whole(30, 42), replace=False).tolist())
    maxima = scene.rng.normal(0, 3, len(times))
    maxima += limit + scene.between(-2, 2) - law.adjusted_average(maxima, minutes)
    for time, level in zip(times, maxima, strict=True):
        meter.sound[time + 2 : time + 6] = level - np.array([0, 8, 16, 24])

    def judge(found):
        level = law.adjusted_average(found, minutes)
        return level, limit - level

    events = [slice(time, time + 12) for time in times]
    hourly = [60, halfway, len(meter) - 60]
    _measure(scene, events, [], np.max, judge, calibrations=hourly, before=52)
    _forget(scene, "meter_class")


def horn(scene):
    kind = scene.pick("locomotive", "locomotive", "wayside")
    scene.facts = {**OUTDOORS, "horn": kind, **STATED["the horn and its test"]}
    least = 96 if kind == "locomotive" else 92
    level = scene.pick(least, least, 110) + scene.between(-2, 2)
    meter = _site(scene, 900, 50)
    events = [slice(time, time + 10) for time in range(240, 240 + 60 * scene.whole(6, 7), 60)]
    spread = scene.pick(0.3, 0.3, 0.3, 1.5)
    for event in events:
        blast = level + scene.rng.normal(0, spread) + scene.rng.normal(0, 0.2, 14)
        meter.sound[event.start - 2 : event.stop + 2] = blast
    _mask(scene, scene.pick(slice(100, 800), slice(190, 680)), level + scene.between(-7, 0))

    def judge(found):
        mean = np.mean(found)
        return mean, min(mean - least, 110 - mean, 1.5 - np.std(found, ddof=1))

    _measure(scene, events, [slice(140, 170), slice(700, 730)], law.leq, judge, most_drift=0.4)
    _forget(scene, "horn")


def cab(scene):
    original, loading = scene.pick(79, 81.9, 82, 85), scene.chance(0.7)
    scene.facts = {"site_clear": True, "cab_prepared": True, **STATED["the cab's model is covered"]}
    scene.facts |= {"original_level": original, "self_loading": loading}
    limit, added = 82 if original < 82 else 85, 0 if loading else 3
    level = limit - added + scene.between(-2, 2)
    meter = _site(scene, 900, 40)
    events = [slice(time, time + 40) for time in range(200, 680, 120)]
    for event, under in zip(events, scene.rng.permutation([0, 0.5, 2, 3]), strict=True):
        meter.sound[event.start - 40 : event.stop + 40] = (
            level - under + scene.rng.normal(0, 0.6, 120)
        )

    def judge(found):
        return max(found) + added, limit - max(found) - added

    _measure(scene, events, [], law.leq, judge, most_drift=0.5)
    logged = [entry for entry in scene.log if entry["kind"] == "event"]
    for entry, position in zip(logged, "ABCD", strict=True):
        entry["position"] = position
    _forget(scene, "original_level", "self_loading")


def cab_fleet(scene):
    levels = scene.rng.normal(scene.between(83, 86), scene.between(0.3, 3), scene.whole(3, 20))
    scene.form, scene.facts = "typed", {"tests_valid": True, "built": 2012}
    offset = scene.between(-4, 4) if "offset" in scene else 0
    scene.facts["levels"] = (levels + offset).round(2).tolist()
    if offset:
        scene.leave_unstated("tests_valid")
    margin = min(85 - levels.mean(), 87 - law.upper_confidence_limit(levels))
    scene.truth = Truth([levels.mean()], [margin])


def horn_timing(scene):
    kind, speed = scene.pick("locomotive", "locomotive", "wayside"), scene.pick(25, 45, 60, 75, 90)
    faith = scene.chance()
    scene.facts = {"horn": kind, "speed_mph": speed, "good_faith": faith, "stopped": False}
    if kind == "wayside":
        least, most = 15, np.inf
    elif speed > 60:
        least, most = -np.inf, 1320 / (speed * 5280 / 3600)
    else:
        least, most = 15, 25 if faith else 20
    lead = round(scene.pick(*filter(np.isfinite, [least, most]))) + scene.whole(-3, 2) + 0.5
    scene.truth = Truth([lead], [min(lead - least, most - lead)])
    meter, arrival = _site(scene, 600, 50), 300
    onset = int(arrival - lead)
    meter.hear(slice(arrival - 60, arrival + 60), 78 - 0.45 * abs(np.arange(-60, 60)))
    blasts = np.arange(arrival + 2 - onset) % 6 < 4
    meter.sound[onset : arrival + 2] = np.where(blasts, 98, SILENCE)
    meter.sound[onset] -= 3  # the horn begins halfway through this second
    _mask(scene, slice(100, 500), scene.between(85, 100))
    if "coarse rows" in scene:
        meter.row, scene.may_be_refused = scene.pick(2, 5), True
    if "gap" in scene:
        meter.lose(slice(onset - scene.whole(0, 8), onset + scene.whole(1, 7)))
    # The onset that is found in the levels can pass a train. To fail one takes a stopwatch.
    timed = not scene.spoilings and (scene.truth.verdict == "fail" or scene.chance())
    if timed or scene.spoilings == ["unstated"]:
        scene.form = "typed"
        scene.add("event", arrival, lead_seconds=lead)
    else:
        scene.add("event", arrival)
    scene.calibrate([20, 560])
    _forget(scene, "horn", "speed_mph", "good_faith")


def _site(scene, seconds, ambient, quantities=("LAeq", "LAFmax", "LASmax")):
    scene.meter = Meter("2025-06-10T10:00", np.full(seconds, SILENCE), quantities)
    scene.meter.other = ambient + scene.rng.normal(0, 0.5, seconds)
    return scene.meter


def _build(scene):
    """State when the locomotive was built, and say whether it is one of the older ones."""
    built = 1965 if "quiet yard" in scene else scene.pick(1965, 1979, 1980, 2005)
    scene.facts["built"] = built
    return built <= 1979


def _limit_if_the_yard_is_loud(scene, limit):
    """Older switchers and load cells comply unless the yard exceeds 65 dB (40 CFR 201.11(c))."""
    source = scene.facts["source"]
    if "quiet yard" in scene:
        return np.inf
    if source == "load-cell" or (source == "switcher" and scene.facts["built"] <= 1979):
        scene.facts |= STATED["the yard is over 65 dB"]
    return limit


def _mask(scene, span, level):
    if "masking" in scene:
        scene.meter.hear(span, level + scene.rng.normal(0, 0.2, span.stop - span.start))
        scene.bounded = False


def _forget(scene, *facts):
    if "unstated" in scene:
        scene.leave_unstated(scene.pick(*(each for each in facts if each in scene.facts)))


def _measure(scene, events, backgrounds, level_of, judge, calibrations=None, before=None, **drift):
    """Spoil, log and judge a test. `judge` turns its events' levels into a figure and a margin."""
    meter = scene.meter
    _spoil(scene, events, level_of)
    scene.calibrate(calibrations or [20, len(meter) - 60], **drift)
    by_hand = {*CALIBRATION, "masking", "unstated", "quiet yard", "horn"}
    if by_hand.issuperset(scene.spoilings) and level_of is not law.l90 and scene.chance(0.3):
        # Typed backgrounds that miss the masking sound would leave no trace of it.
        masked = all(meter.other[each].mean() > 55 for each in backgrounds)
        scene.form = "typed" if masked or "masking" not in scene else scene.form
    readings, _ = meter.readings()
    for kind, spans in (("event", events), ("background", backgrounds)):
        for span in spans:
            typed = {"level": round(float(level_of(readings[span])), 1)}
            typed |= {"before": before} if before else {}
            scene.add(kind, span, **(typed if scene.form == "typed" else {}))
    if scene.rule != "cab":
        for second in range(100, len(meter), 1800):
            scene.add("weather", second, **WEATHER, precipitation=False)

    def allowed(event):
        covered = meter.missing[event].mean() <= law.MAY_BE_MISSING
        return meter.sound[event][~(meter.excluded[event] | (meter.missing[event] & covered))]

    true = judge([level_of(meter.sound[event]) for event in events])
    lenient = judge([level_of(allowed(event)) for event in events])
    scene.truth = Truth(*map(list, zip(true, lenient, strict=True)))


def _spoil(scene, events, level_of):
    """Whatever goes wrong does so at the loudest event, where it matters most."""
    meter = scene.meter
    event = max(events, key=lambda each: level_of(meter.sound[each]))
    level, peak = level_of(meter.sound[event]), event.start + int(meter.sound[event].argmax())
    length = event.stop - event.start
    reach = scene.whole(1, max(2, length // 6))
    around = slice(max(peak - reach, event.start + 1), min(peak + reach + 1, event.stop - 1))
    if "coarse rows" in scene:
        meter.row, scene.may_be_refused = scene.pick(2, 5, 10, 60), True
    if "gap" in scene:
        meter.lose(around)
    if "exclusion" in scene:
        start = scene.whole(event.start + 1, event.stop - reach - 1)
        scene.exclude(slice(start, start + reach), level + scene.between(-3, 10), "a truck")
    if "clock set back" in scene:
        meter.set_clock(around.start, around.start - around.stop)
    if "overload" in scene:
        meter.ceiling = level - scene.between(0.5, 5)
    if "under range" in scene:
        meter.floor = min(level + scene.between(-2, 3), meter.ceiling - 1)
