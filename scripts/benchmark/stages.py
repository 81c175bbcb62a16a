"""A child process: solves one query, and prints the seconds in each stage."""

from __future__ import annotations

import json
import sys
import time
from collections import defaultdict
from typing import Any

STAGES = ("imports", "reading", "reducing", "search", "simulator")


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
    watch = Stopwatch("imports")
    from qcompile import solve

    watch.enter("reading")
    result = solve(file, progress=watch.follow, **options)
    watch.enter("done")
    print(json.dumps(result.to_dict() | {"stages": watch.seconds}))


if __name__ == "__main__":
    main(sys.argv[1], json.loads(sys.argv[2]))
