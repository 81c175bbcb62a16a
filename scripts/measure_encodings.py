"""Counts the formulas that are decided within a limit on processor time.

Usage: scripts/run python -m scripts.measure_encodings FOLDER [--seconds 10] [--plain]
       scripts/run python -m scripts.measure_encodings --corpus paper|plain|claims [--only NAME...]

FOLDER is a generated set. `emit` writes each `forall` claim afresh, and the solvers take turns on it.
`--corpus` makes claims of the answers in the corpus's `# expect:` lines. `paper` and `plain` give the first
of each program, as an upper bound, to the loop over instances. `claims` only emits, but all of them.
"""

from __future__ import annotations

import argparse
import json
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

import qcompile
from qcompile.budget import on_timer
from qcompile_backends import ask, installed_solvers
from tests.expectations import corpus_files, expectations_of

_WALL_SECONDS = 600
_RELATIONS = {"exact": "==", "upper_bound": "<=", "lower_bound": ">=", "approximate": "<= 1/1000 +"}


class _OverTime(BaseException):
    pass


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("folder", type=Path, nargs="?")
    source.add_argument("--corpus", choices=["paper", "plain", "claims"])
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--plain", action="store_true")
    arguments = parser.parse_args()
    if arguments.folder:
        return _generated(arguments)
    files = [path for path in corpus_files() if not arguments.only or path.stem in arguments.only]
    return _emitted(files) if arguments.corpus == "claims" else _by_instances(files, arguments)


def own_claims(path: Path) -> Iterator[dict[str, Any]]:
    """The keywords of each true claim that a program's `# expect:` lines make."""
    for expectation in expectations_of(path):
        options: dict[str, Any] = {}
        words = iter(expectation.arguments[1:])
        for name in (word[2:].replace("-", "_") for word in words):
            if name == "set":
                options.setdefault(name, {}).update([next(words).split("=", 1)])
            else:
                options[name] = True if name in ("ast", "past", "finite") else next(words)
        if expectation.arguments[0] == "solve" and expectation.text:
            yield {**options, "claim": f"{_RELATIONS[expectation.status]} {expectation.text}"}
        elif expectation.arguments[0] == "prove" and expectation.status == "proved":
            yield options


def _emitted(files: list[Path]) -> int:
    claims, refused = [(path, options) for path in files for options in own_claims(path)], 0
    for path, options in claims:
        try:
            qcompile.emit(path, **options)
        except qcompile.InputError as error:
            refused += 1
            print(f"{path.name} {options}: {error.message}", flush=True)
    print(f"{len(claims) - refused} of {len(claims)} claims emitted")
    return 1 if refused else 0


def _by_instances(files: list[Path], arguments: argparse.Namespace) -> int:
    form = {"encoding": "paper"} if arguments.corpus == "paper" else {"encoding": "forall", "plain": True}
    counts: Counter[str] = Counter()
    for path in files:
        if options := next((own for own in own_claims(path) if own.get("claim", ">")[0] != ">"), None):
            options |= {"claim": options["claim"].replace("==", "<=", 1), **form}
            start = _seconds_used()
            outcome, reason = _outcome(path, options, arguments.seconds)
            counts[outcome] += 1
            print(f"{path.name}: {outcome}, {_seconds_used() - start:.1f} s {reason}", flush=True)
    emitted = counts.total() - counts["not emitted"]
    print(f"{counts['proved'] + counts['unsat']} of {emitted} decided: {dict(counts)}")
    return 0


def _outcome(path: Path, options: dict[str, Any], seconds: float) -> tuple[str, str]:
    """The time includes writing the formula. Yices has no quantifiers, so only the loop can answer."""
    end = _seconds_used() + seconds

    def watch() -> None:
        nonlocal end
        if _seconds_used() > end:
            end = float("inf")
            raise _OverTime

    stages: list[str] = []
    with suppress(_OverTime), on_timer(watch):
        try:
            result = qcompile.prove(
                path, solver="yices", timeout=_WALL_SECONDS, progress=stages.append, **options
            )
        except qcompile.InputError as error:
            return "not emitted", error.message
        if result.status != "unknown":
            return "proved", ""
        is_emitted, reason = any(stage.startswith("solving") for stage in stages), result.reason or ""
        return "unsat" if "`unsat`" in reason else "undecided" if is_emitted else "not emitted", reason
    return "undecided", f"out of time while {stages[-1]}"


def _seconds_used() -> float:
    """By this process and its solvers."""
    total = sum(psutil.Process().cpu_times()[:4])
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += sum(child.cpu_times()[:2])
    return float(total)


def _generated(arguments: argparse.Namespace) -> int:
    files = json.loads((arguments.folder / "manifest.json").read_text(encoding="utf-8"))["files"]
    solvers = sorted(installed_solvers(), key=lambda solver: (solver.name != "yices", solver.name))
    counts: Counter[str] = Counter()
    for entry in (entry for entry in files if entry["encoding"] == "forall"):
        options = {**entry["query"], "set": entry["set"], "degree": entry["degree"], "plain": arguments.plain}
        text = qcompile.emit(arguments.folder / entry["program"], **options)
        replies = (
            ask([solver], text, timeout=_WALL_SECONDS, cpu_seconds=arguments.seconds, model=False)
            for solver in solvers
        )
        verdict = next((reply.verdict.value for reply in replies if reply.verdict.decided), None)
        agrees = entry["status"] in (verdict, "unknown")
        outcome = "undecided" if verdict is None else "decided" if agrees else "against its status"
        counts[outcome] += 1
        if outcome != "decided":
            print(f"{Path(entry['path']).stem}: {outcome}", flush=True)
    print(f"{counts['decided']} of {counts.total()} decided")
    return 1 if counts["against its status"] else 0


if __name__ == "__main__":
    sys.exit(main())
