"""Run the checks on a range of seeds, and print a summary. Exits with 1 if any seed shows a fault."""

from __future__ import annotations

import argparse
import json
import math
import sys
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from qcompile.search.schedule import NAMES
from scripts.campaign import choices
from scripts.campaign.cases import Case
from scripts.campaign.checks import CHECKS
from scripts.campaign.families import FAMILIES, generate
from scripts.campaign.runner import Record, run_case
from scripts.campaign.subject import Session

FORMAT = 2
_CHOICES_EVERY = 10


def _options(arguments: list[str] | None) -> argparse.Namespace:
    defaults = Session()
    parser = argparse.ArgumentParser(prog="python -m scripts.campaign", description=__doc__)
    add = parser.add_argument
    add("--first", type=int, default=0, help="the first seed")
    add("--count", type=int, default=2000, help="how many seeds")
    add("--minutes", type=float, default=math.inf, help="start no new seed after this many minutes")
    add("--family", choices=[*FAMILIES, choices.FAMILY], help="draw every program from this family")
    add("--journal", type=Path, help="a file with a line for each seed; seeds already in it are skipped")
    add("--timeout", type=float, default=defaults.timeout, help="seconds for a program's first `solve`")
    add("--follow-up", type=float, default=defaults.follow_up, help="seconds for each later question")
    add("--shrink", type=float, default=30, help="seconds for shrinking each fault")
    add("--check", action="append", choices=[*CHECKS, "all"], default=[], help="run this on every program")
    add("--show", action="store_true", help="print the programs and their questions, and check nothing")
    return parser.parse_args(arguments)


def _read(journal: Path | None) -> dict[tuple[int, str], Record]:
    lines = journal.read_text("utf-8").splitlines() if journal and journal.exists() else []
    rows = [json.loads(line) for line in lines]
    if any(row.pop("format", None) != FORMAT for row in rows):
        sys.exit(f"{journal} is not a journal of format {FORMAT}")
    return {(row["seed"], row["family"]): Record(**row) for row in rows}


def summary(records: list[Record]) -> str:
    """Two tables in Markdown: the first answers by family, and what each check found."""
    groups = {"all": records} | {
        name: [r for r in records if r.family == name] for name in (*FAMILIES, choices.FAMILY)
    }
    statuses = [status for status, _ in Counter(record.status for record in records).most_common()]
    rows = [["family", "programs", *statuses, "compared with the simulator"], ["---"] * (len(statuses) + 3)]
    for name, group in groups.items():
        found = Counter(record.status for record in group)
        answered = len(group) - found["unknown"] - found["fault"]
        share = f"{sum(record.simulated for record in group) / answered:.1%}" if answered else ""
        rows += [[name, str(len(group)), *(str(found[status]) for status in statuses), share]] * bool(group)
    outcomes: dict[str, list[str]] = {}
    for key, count in sum((Counter(record.counts) for record in records), Counter[str]()).most_common():
        check, _, outcome = key.partition(": ")
        outcomes.setdefault(check, []).append(f"{count} {outcome}")
    deciding = {outcome.partition(" ")[2] for outcome in outcomes.get("decided by", ())}
    outcomes["decided nothing"] = [name for name in NAMES if name not in deciding]
    checks = [
        ["check", "outcomes"],
        ["---"] * 2,
        *([name, ", ".join(outcomes[name])] for name in sorted(outcomes)),
    ]
    tables = ["\n".join(f"| {' | '.join(row)} |" for row in table) for table in (rows, checks)]
    minutes = sum(sum(record.seconds.values()) for record in records) / 60
    faults = sum(len(record.faults) for record in records)
    return "\n\n".join([*tables, f"{faults} faults in {len(records)} programs, in {minutes:.1f} minutes"])


def _cases(seeds: range, family: str | None) -> Iterator[Case]:
    """Some seeds also give a program with choices, which has checks of its own."""
    for seed in seeds:
        if family != choices.FAMILY:
            yield generate(seed, family)
        if family == choices.FAMILY or (family is None and seed % _CHOICES_EVERY == _CHOICES_EVERY - 1):
            yield choices.generate(seed)


def main(arguments: list[str] | None = None) -> int:
    options = _options(arguments)
    seeds = range(options.first, options.first + options.count)
    if options.show:
        for case in _cases(seeds, options.family):
            print(
                f"// seed {case.seed} of {case.family}: {case.quantity | dict(case.reading)}, at {case.at!r}"
            )
            print(case.text)
        return 0
    done, limits = _read(options.journal), Session(options.timeout, options.follow_up)
    checks = list(CHECKS) if "all" in options.check else options.check
    records, end = [], time.monotonic() + 60 * options.minutes
    for case in _cases(seeds, options.family):
        if (record := done.get((case.seed, case.family))) is None:
            if time.monotonic() > end:
                break
            if case.family == choices.FAMILY:
                record = choices.run_case(case, limits)
            else:
                record = run_case(case, limits, checks, options.shrink)
            if options.journal:
                with options.journal.open("a", encoding="utf-8") as file:
                    file.write(json.dumps({"format": FORMAT, **asdict(record)}) + "\n")
        records.append(record)
        for fault in record.faults:
            print(f"{fault}\n", flush=True)
    print(summary(records))
    return int(any(record.faults for record in records))


if __name__ == "__main__":
    sys.exit(main())
