"""How near `attribute` brings simulated nights to the railroad's true level, and what it costs.

    python -m tests.benchmarks.bench_attribute [--seeds 100 101] [--days 30] [--walls 15 30]
        [--setups bedside outside aids all] [--worst 5] [--keep FOLDER] [--jobs 2]

Each seed and wall loss is a month at another site (tests/months). `bedside` is that meter alone,
`outside` adds the outside meter, `aids` adds instead a furnace contact, beams and a dispatcher's
list, and `all` has everything. `--worst` lists nights with each source's true level. `--keep`
keeps the records and the sheets in FOLDER, and uses the records again if they are there.

The targets are 95% of nights within 1 dB with the outside meter, no failing night turned into a
pass, and 10 s and 200 MB for a month. The exit status is 1 if a failing night was turned into a
pass or a firm verdict is wrong.
"""

import argparse
import json
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from typing import NamedTuple

from tests.benchmarks.bench_import import COMMAND, Cost, run
from tests.months import records
from tests.months.month import COUNTED, MOST_DAYS, Truth
from tests.months.scoring import (
    Night,
    attribute_command,
    compare,
    evaluate_command,
    share_within_1_db,
)

NO_PROPOSALS = "no proposals"
ANY_VERDICT = ("sh", "-c", '"$@"; [ $? -ne 2 ]', "sh")


class Trial(NamedTuple):
    """One month in one set-up."""

    setup: str
    wall_loss: int
    nights: list[Night]
    proposals: int = 0
    cost: Cost | None = None


def write(folder, seed, wall_loss, days, *setups):
    nights = records.write(Path(folder), int(seed), int(wall_loss), int(days), setups)
    Path(folder, "truth.json").write_text(json.dumps(nights))


def evaluate(folder, setup=None):
    return json.loads(run(*ANY_VERDICT, *COMMAND, *evaluate_command(folder, setup))[0])


def try_month(folder, seed, wall_loss, options):
    truth = folder / "truth.json"
    if not (truth.exists() and all((folder / f"{each}.db").exists() for each in options.setups)):
        folder.mkdir(parents=True, exist_ok=True)
        for unfinished in (truth, *folder.glob("*.db*")):
            unfinished.unlink(missing_ok=True)
        # In a process of its own, since a child's peak memory starts at its parent's.
        job = (folder, seed, wall_loss, options.days, *options.setups)
        run(sys.executable, "-m", __spec__.name, "--write", *job)
    truths = [Truth(*each) for each in json.loads(truth.read_text())]
    site, plain = f"seed {seed}, wall {wall_loss} dB", evaluate(folder)
    trials = [Trial(NO_PROPOSALS, wall_loss, compare(site, truths, plain, plain))]
    for setup in options.setups:
        sheet = folder / f"{setup}.toml"
        sheet.unlink(missing_ok=True)
        cost = run(*COMMAND, *attribute_command(folder, setup))[1]
        proposals = len(tomllib.loads(sheet.read_text()).get("log", []))
        nights = compare(site, truths, evaluate(folder, setup), plain)
        trials.append(Trial(setup, wall_loss, nights, proposals, cost))
    return trials


def try_all(options):
    def one(site):
        with tempfile.TemporaryDirectory() as temporary:
            name = "seed-{}-wall-{}-days-{}".format(*site, options.days)
            return try_month(Path(options.keep or temporary, name), *site, options)

    sites = [(seed, wall_loss) for seed in options.seeds for wall_loss in options.walls]
    with ThreadPoolExecutor(options.jobs) as pool:
        return [trial for trials in pool.map(one, sites) for trial in trials]


def nights_of(trials):
    return [night for trial in trials for night in trial.nights]


def figures(trials):
    nights = nights_of(trials)
    errors = [night.error() for night in nights]

    def count(which, among):
        chosen = [night for night in nights if getattr(night, among)]
        return f"{sum(getattr(night, which) for night in chosen)} of {len(chosen)}"

    return {
        "nights": str(len(nights)),
        "within 1 dB": f"{share_within_1_db(nights):.1%}",
        "of counted": f"{share_within_1_db(nights, COUNTED):.1%}",
        "median": f"{median(errors):+.2f}",
        "lowest": f"{min(errors):+.2f}",
        "highest": f"{max(errors):+.2f}",
        "made a pass": count("turned_into_pass", "fails"),
        "rescued": count("passed", "needs_rescue"),
        "firm, wrong": count("firmly_wrong", "firm"),
        "proposals": f"{sum(trial.proposals for trial in trials) / len(trials):.0f}",
    }


def report(setup, trials, options):
    rows = {
        f"{wall_loss} dB": figures([each for each in trials if each.wall_loss == wall_loss])
        for wall_loss in options.walls
    }
    rows["all"] = figures(trials)
    widths = {name: max(len(name), len(cell)) + 2 for name, cell in rows["all"].items()}
    print(f"\n{setup}\n{'wall':6}" + "".join(name.rjust(width) for name, width in widths.items()))
    for label, row in rows.items():
        print(f"{label:6}" + "".join(row[name].rjust(width) for name, width in widths.items()))
    if setup == NO_PROPOSALS:
        return
    most = Cost(*map(max, zip(*(trial.cost for trial in trials), strict=True)))
    print(f"attribute on {options.days} days, at most: {most}; target for 30 days 10 s, 200 MB")
    nights = sorted(nights_of(trials), key=lambda night: -abs(night.error()))
    for night in nights[: options.worst]:
        print(f"{night.error():+.2f} dB: {night}")
    for night in nights:
        if night.turned_into_pass or night.firmly_wrong:
            print(f"{'FIRM AND WRONG' if night.firmly_wrong else 'MADE A PASS'}: {night}")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=[100, 101])
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--walls", type=int, nargs="+", default=[15, 20, 25, 30], metavar="DB")
    parser.add_argument(
        "--setups", nargs="+", choices=records.SETUPS, default=["bedside", "outside"]
    )
    parser.add_argument("--worst", type=int, default=0, metavar="NIGHTS")
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    parser.add_argument("--jobs", type=int, default=2, help="months to work on at once")
    parser.add_argument("--write", nargs="+", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.write:
        return write(*options.write)
    if not 0 < options.days <= MOST_DAYS:
        parser.error(f"--days must be from 1 to {MOST_DAYS}.")
    trials = try_all(options)
    print(
        "Errors are leq8 less the railroad's true Leq(8), in dB. 'Of counted' is the share within\n"
        "1 dB of the railroad with the highway, the wind and the floor. 'Made a pass' is of the\n"
        "nights that truly fail, and 'rescued' of those that truly pass but fail without proposals."
    )
    for setup in (NO_PROPOSALS, *options.setups):
        report(setup, [trial for trial in trials if trial.setup == setup], options)
    return int(any(night.turned_into_pass or night.firmly_wrong for night in nights_of(trials)))


if __name__ == "__main__":
    sys.exit(main())
