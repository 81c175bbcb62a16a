"""Run the checks on a range of seeds, and print a summary. Exits with 1 if any seed shows a fault."""

from __future__ import annotations

import argparse
import json
import math
import sys
import time
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from qcompile.search.schedule import NAMES
from scripts.campaign import choices
from scripts.campaign.borrowed import BORROWED, SKIPPED, run_borrowed
from scripts.campaign.checks import CHECKS
from scripts.campaign.families import FAMILIES, family_of, generate
from scripts.campaign.runner import Record, processor_time, run_case
from scripts.campaign.subject import Session
from tests import conftest  # noqa: F401  For its settings of threads and of the garbage collector

FORMAT = 3
_ALL_FAMILIES = (*FAMILIES, choices.FAMILY, *BORROWED)
# Every so many seeds also give a program of these families. The slow ones are rare.
_EVERY = {
    choices.FAMILY: 11,
    "openqasm": 2,
    "qiskit": 3,
    "schedules": 13,
    "cirq": 17,
    "qir": 97,
    "decoders": 7,
    "error-models": 7,
}
_RECENT = 20  # The load is measured over this many programs.


def _options(arguments: list[str] | None) -> argparse.Namespace:
    defaults = Session()
    parser = argparse.ArgumentParser(prog="python -m scripts.campaign", description=__doc__)
    add = parser.add_argument
    add("--first", type=int, default=0, help="the first seed")
    add("--count", type=int, default=2000, help="how many seeds")
    add("--minutes", type=float, default=math.inf, help="start no new seed after this many minutes")
    add("--family", choices=_ALL_FAMILIES, help="draw every program from this family")
    add("--journal", type=Path, help="a file with a line for each seed; seeds already in it are skipped")
    add(
        "--timeout",
        type=float,
        default=defaults.timeout,
        help="processor seconds for a program's first `solve`",
    )
    add("--follow-up", type=float, default=defaults.follow_up, help="the same for each later question")
    add("--share", type=float, default=defaults.share, help="the chance of each check that rotates")
    add("--shrink", type=float, default=30, help="seconds for shrinking each fault")
    add("--check", action="append", choices=[*CHECKS, "all"], default=[], help="run this on every program")
    add("--summary", action="store_true", help="print the summary of the whole journal, and check nothing")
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
    records = [record for record in records if record.status != SKIPPED]
    groups = {"all": records} | {name: [r for r in records if r.family == name] for name in _ALL_FAMILIES}
    statuses = [status for status, _ in Counter(record.status for record in records).most_common()]
    rows = [["family", "programs", *statuses, "compared with the simulator"], ["---"] * (len(statuses) + 3)]
    for name, group in groups.items():
        found = Counter(record.status for record in group)
        answered = [r for r in group if r.family not in BORROWED and r.status not in ("unknown", "fault")]
        share = f"{sum(record.simulated for record in answered) / len(answered):.1%}" if answered else ""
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
    return "\n\n".join(
        [*tables, f"{faults} faults in {len(records)} programs, in {minutes:.1f} processor minutes"]
    )


def _programs(seeds: range, family: str | None) -> Iterator[tuple[int, str]]:
    for seed in seeds:
        yield seed, family or family_of(seed)
        yield from ((seed, name) for name, every in _EVERY.items() if not family and seed % every == 0)


def _show(seed: int, family: str) -> None:
    if family not in BORROWED:
        case = choices.generate(seed) if family == choices.FAMILY else generate(seed, family)
        print(
            f"// seed {seed} of {family}: {case.quantity | dict(case.reading)}, at {case.at!r}\n{case.text}"
        )


def _run(seed: int, family: str, options: argparse.Namespace, slowdown: float) -> Record:
    """qcompile's limits are wall time, so they are stretched as much as the machine's load slows us."""
    limits = Session(options.timeout * slowdown, options.follow_up * slowdown, share=options.share)
    if family in BORROWED:
        return run_borrowed(seed, family, limits)
    if family == choices.FAMILY:
        return choices.run_case(choices.generate(seed), limits)
    checks = list(CHECKS) if "all" in options.check else options.check
    return run_case(generate(seed, family), limits, checks, options.shrink)


def main(arguments: list[str] | None = None) -> int:
    options = _options(arguments)
    programs = _programs(range(options.first, options.first + options.count), options.family)
    if options.show:
        for program in programs:
            _show(*program)
        return 0
    done = _read(options.journal)
    records = list(done.values()) if options.summary else []
    end = time.monotonic() + 60 * options.minutes
    clocks = deque([(time.monotonic(), processor_time())], _RECENT)
    for program in () if options.summary else programs:
        if (record := done.get(program)) is None:
            if time.monotonic() > end:
                break
            wall, worked = time.monotonic() - clocks[0][0], processor_time(clocks[0][1])
            record = _run(*program, options, max(1, wall / max(worked, 1)))
            clocks.append((time.monotonic(), processor_time()))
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
