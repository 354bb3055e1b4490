"""Evaluating a scene through the command line, and holding the result against its truth."""

import json
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support import cli
from tests.truth import scenes
from tests.truth.regulation import Truth

# How the label of the figure that the truth gives begins. The headline may be another figure.
LABELS = {
    "sleeping-quarters": "Leq(8)",
    "exposure": "TWA",
    "pass-by": "LAFmax",
    "stationary": "LASmax",
    "receiving-property": "L90",
    "car-coupling": "Ladj",
    "retarder": "Ladj",
    "horn": "Mean",
    "horn-timing": "Lead",
    "cab": "LAeq",
    "cab-fleet": "Mean",
}
THRESHOLDS = {"action_level": 85, "protectors_required": 90}


@dataclass
class Outcome:
    """What came of one scene. `faults` has a sentence for each kind of contradiction found."""

    seed: int
    rule: str
    spoilings: list
    truth: Truth
    firm: bool = False
    faults: dict = field(default_factory=dict)

    def __str__(self):
        figures = self.truth.figures
        return "\n  ".join(
            [
                f"Scene {self.seed}, {self.rule}: {', '.join(self.spoilings) or 'unspoiled'}",
                f"truth: {self.truth.verdict} at {figures[0]:.2f} "
                f"({min(figures):.2f} to {max(figures):.2f} with the allowances)",
                *(f"{kind}: {text}" for kind, text in self.faults.items()),
            ]
        )


def run(scene):
    with TemporaryDirectory() as folder:
        result = cli(*scene.write(Path(folder)), "--json")
    if result.exit_code != 2:
        return examine(scene, json.loads(result.stdout))
    outcome = Outcome(scene.seed, scene.rule, scene.spoilings, scene.truth)
    if not scene.may_be_refused:
        outcome.faults["refused"] = result.stderr.strip().splitlines()[-1]
    return outcome


def examine(scene, shown):
    outcome = Outcome(scene.seed, scene.rule, scene.spoilings, scene.truth)
    verdict, findings = shown["verdict"], shown["findings"]
    outcome.firm = verdict != "inconclusive" and not shown["provisional"]
    if outcome.firm and not scene.truth.allows(verdict):
        outcome.faults[f"false {verdict}"] = str([_numbers(each) for each in findings])
    if not scene.spoilings and not (outcome.firm and len(findings) == 1):
        doubts = [c["detail"] for f in findings for c in f["checks"] if c["status"] != "ok"]
        outcome.faults["not firm"] = f"{verdict}; {' '.join(doubts)}"
    if outcome.firm or scene.bounded:
        for finding in findings:
            outcome.faults.update(_outside_bounds(scene, finding))
            if scene.rule == "exposure":
                outcome.faults.update(_wrong_thresholds(scene, finding["values"]))
    return outcome


def _numbers(finding):
    return {name: value for name, value in finding["values"].items() if type(value) is float}


def _outside_bounds(scene, finding):
    label, truth = LABELS[scene.rule], scene.truth
    figure = next((f for f in finding.get("figures", []) if f["label"].startswith(label)), None)
    if not figure:
        if finding["verdict"] != "inconclusive":
            yield "no figure", f"none is labeled {label}"
        return
    least, most = figure["least"], figure["most"]
    if "unobserved" in scene and finding["verdict"] == "pass":
        least = None  # all the sound passes, and the railroad's share of it may be less
    if (least is not None and not truth.may_reach(least)) or (
        most is not None and not truth.may_stay_under(most)
    ):
        yield "outside the bounds", str(figure)
    if not scene.spoilings and None in (least, most):
        yield "open bounds", str(figure)


def _wrong_thresholds(scene, values):
    truth = scene.truth
    for name, level in THRESHOLDS.items():
        allowed = {
            True: truth.may_reach(level),
            False: truth.may_stay_under(level),
            None: bool(scene.spoilings),
        }
        if not allowed[values[name]]:
            yield f"wrong {name}", f"{values[name]} at a TWA of {values['twa']}"


def run_all(seeds):
    return [run(scenes.make(seed)) for seed in seeds]


def summary(outcomes):
    lines = [f"{'':20}{'scenes':>8}{'firm':>8}{'spoiled':>9}{'firm':>8}{'faulty':>8}"]
    for rule in [*scenes.RULES, "all"]:
        if own := [each for each in outcomes if rule in (each.rule, "all")]:
            spoiled = [each for each in own if each.spoilings]
            lines.append(
                f"{rule:20}{len(own):8}{_firm_share(own):8.1%}{len(spoiled):9}"
                f"{_firm_share(spoiled):8.1%}{sum(bool(each.faults) for each in own):8}"
            )
    kinds = Counter(kind for each in outcomes for kind in each.faults)
    return "\n".join(lines + [f"{kind}: {count}" for kind, count in kinds.most_common()])


def _firm_share(outcomes):
    return sum(each.firm for each in outcomes) / max(len(outcomes), 1)


def assert_truthful(outcomes):
    faulty = [str(each) for each in outcomes if each.faults]
    hint = "`python -m tests.truth SEED --write FOLDER` writes a scene's files."
    assert not faulty, "\n".join([*faulty[:20], summary(outcomes), hint])
