"""Everything one run measured, and its stored form."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from qcompile.files import write_atomically
from scripts.benchmark.measuring import Row, Timing

FORMAT = 1
SECTIONS = ("help", "aer", "solve", "contests", "emit", "baselines")


@dataclass
class Results:
    """`notes` describe the machine, the versions, and whatever was skipped."""

    notes: list[str]
    rows: dict[str, list[Row]] = field(default_factory=lambda: {section: [] for section in SECTIONS})

    @property
    def timings(self) -> list[Timing]:
        return [timing for rows in self.rows.values() for row in rows for timing in row.timings.values()]

    def families(self, section: str) -> dict[str, list[Row]]:
        rows = self.rows[section]
        return {row.family: [other for other in rows if other.family == row.family] for row in rows}

    def save(self, path: Path) -> None:
        write_atomically(path, json.dumps({"format": FORMAT, **asdict(self)}, indent=1) + "\n")


def load(path: Path) -> Results:
    """Raises `ValueError` unless `save` wrote the file."""
    try:
        stored = json.loads(path.read_text("utf-8-sig"))
        if stored["format"] != FORMAT:
            raise ValueError(f"its format is {stored['format']}, not {FORMAT}")
        results = Results(stored["notes"])
        for section in SECTIONS:
            for row in stored["rows"].get(section, []):
                timings = {name: Timing(**timing) for name, timing in row["timings"].items()}
                results.rows[section].append(Row(**row | {"timings": timings}))
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"cannot read results from {path}: {error}") from None
    return results
