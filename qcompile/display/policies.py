"""A policy as a short table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qcompile.display.text import aligned

_MOST_ROWS = 12


def policy_table(policy: Sequence[Mapping[str, Any]], *, whole: bool) -> Iterator[tuple[str, str]]:
    """Each line of the table, with its label."""
    shown = policy if whole else policy[:_MOST_ROWS]
    table = [
        (
            f"line {row['line']}" + (f" (copy {row['copy']})" if "copy" in row else ""),
            f"take {row['take']}",
            "always" if row["when"] == "true" else f"when {row['when']}",
        )
        for row in shown
    ]
    for number, line in enumerate(aligned(table, "<<<") if table else ["no choice is reached"]):
        yield "" if number else "policy", line
    if len(shown) < len(policy):
        yield "", f"… and {len(policy) - len(shown)} more; see --verbose"
