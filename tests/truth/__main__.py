"""Run scenes by their seeds, and print each one that contradicts its truth."""

import argparse
import shlex
import sys
from pathlib import Path

from tests.truth import scenes, trial


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.truth", description=__doc__)
    parser.add_argument("seeds", nargs="?", help="one seed, or FIRST-LAST; by default those of CI")
    parser.add_argument("--rule", choices=scenes.RULES, help="only this rule's scenes")
    parser.add_argument("--write", type=Path, metavar="FOLDER", help="keep one scene's files here")
    given = parser.parse_args()
    seeds = scenes.IN_CI
    if given.seeds:
        first, _, last = given.seeds.partition("-")
        if not (first + last).isdigit() or not first:
            parser.error("give a seed such as 17, or a range such as 0-999")
        seeds = range(int(first), int(last or first) + 1)
    seeds = [seed for seed in seeds if given.rule in (None, scenes.rule_of(seed))]
    if given.write:
        if len(seeds) != 1 or any(given.write.glob("*")):
            parser.error("--write takes one seed, and a folder that is new or empty")
        given.write.mkdir(parents=True, exist_ok=True)
        print(shlex.join(["railnoised", *scenes.make(seeds[0]).write(given.write)]))
    outcomes = []
    for seed in seeds:
        outcomes.append(outcome := trial.run(scenes.make(seed)))
        if outcome.faults or len(seeds) == 1:
            print(outcome, flush=True)
    if len(seeds) != 1:
        print(trial.summary(outcomes))
    return int(any(each.faults for each in outcomes))


sys.exit(main())
