"""Counts the claims of a generated set that some solver decides, when `emit` writes them afresh.

Usage: scripts/run python scripts/measure_encodings.py FOLDER [--seconds 10] [--plain]

The solvers take turns on each `forall` file until one decides it. The limit is processor time, for each.
"""

from __future__ import annotations

import argparse
import json
import sys
from collections import Counter
from pathlib import Path

import qcompile
from qcompile_backends import ask, installed_solvers

_WALL_SECONDS = 600


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--plain", action="store_true")
    arguments = parser.parse_args()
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
