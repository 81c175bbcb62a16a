"""Where the files and outputs of a folder's runs are, as seen from here."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote

from qcompile.bench.inputs.archives import split
from qcompile.bench.results import Row


@dataclass(frozen=True)
class Source:
    """A results folder, with the `starts` of its run.json."""

    folder: Path
    starts: Sequence[dict[str, Any]]

    def benchmark(self, row: Row) -> Path | None:
        """A row names it from where the batch ran, which may have moved, with or without the results."""
        recorded = [start.get("directory") for start in reversed(self.starts)]
        bases = [*(Path(each) for each in recorded if isinstance(each, str)), Path(), self.folder.parent]
        paths = (base / row.file for base in bases)
        return next((path for path in paths if os.path.isfile(split(path)[0])), None)  # noqa: PTH113

    def output(self, row: Row) -> Path | None:
        inner = PurePosixPath(row.output or "")
        is_ours = inner.parts[:1] == ("outputs",) and ".." not in inner.parts
        return self.folder / inner if is_ours and os.path.isfile(self.folder / inner) else None  # noqa: PTH113


def address(path: Path, page_folder: Path) -> str:
    """Relative, so that the folders can move together. A member's address is that of its archive."""
    return quote(os.fsencode(os.path.relpath(split(path)[0].resolve(), page_folder.resolve())))
