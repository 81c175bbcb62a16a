"""A child process: solves one query, and prints the seconds in each stage and the bytes sent to solvers."""

from __future__ import annotations

import json
import sys
import time
from collections import defaultdict
from typing import Any

STAGES = ("imports", "reading", "reducing", "search", "solver", "simulator")


class Stopwatch:
    def __init__(self, stage: str) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self.stage = stage
        self._since = time.perf_counter()

    def enter(self, stage: str) -> None:
        now = time.perf_counter()
        self.seconds[self.stage] += now - self._since
        self.stage, self._since = stage, now

    def follow(self, report: str) -> None:
        if report.startswith("reducing"):
            self.enter("reducing")
        else:
            self.enter("simulator" if "simulator" in report else "search")


def main(file: str, options: dict[str, Any]) -> None:
    watch, sent = Stopwatch("imports"), []
    from qcompile import solve
    from qcompile.infer.smt import solvers
    from qcompile_backends import Reply, ask

    def timed_ask(racers: Any, script: str, **limits: Any) -> Reply:
        sent.append(len(script))
        interrupted = watch.stage
        watch.enter("solver")
        try:
            return ask(racers, script, **limits)
        finally:
            watch.enter(interrupted)

    # The progress callback does not tell the solver's time from that of building its formula.
    solvers.ask = timed_ask  # type: ignore[attr-defined, assignment]
    watch.enter("reading")
    result = solve(file, progress=watch.follow, **options)
    watch.enter("done")
    if result.solver and not sent:
        sys.exit("a solver ran without passing through qcompile.infer.smt.solvers.ask")
    print(json.dumps(result.to_dict() | {"stages": watch.seconds, "formula_bytes": sum(sent)}))


if __name__ == "__main__":
    main(sys.argv[1], json.loads(sys.argv[2]))
