"""A report's folder may be a paper's. Only what an earlier report wrote there is replaced or removed."""

import json
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path, PurePosixPath

from qcompile.bench.journal import writing_to
from qcompile.bench.results import RESULTS
from qcompile.files import as_bytes, write_atomically
from qcompile.language.diagnostics import InputError

PAGE = "report.html"
FIGURES = "figures"
RECORD = ".report.json"
_FORMAT = 1
_PAGE_MARK = b'<title>Solver comparison</title><link rel="icon" href="data:,">'


def publish_files(folder: Path, contents: Mapping[str, str | bytes]) -> None:
    """The files go by their paths inside the folder."""
    files = {name: as_bytes(content) for name, content in contents.items()}
    with writing_to(folder):
        earlier = _recorded(folder)
        if earlier is None:
            earlier = dict.fromkeys(files, "") if _holds_unrecorded_report(folder) else {}
        for name in files.keys() - earlier.keys():
            if (folder / name).exists():
                raise InputError(
                    f"the report would replace {folder / name}, which no report wrote",
                    hint="move that file, or give --out another folder",
                )
        (folder / FIGURES).mkdir(parents=True, exist_ok=True)
        # An earlier report may have had other solvers or families.
        stems = {PurePosixPath(name).stem for name in files}
        kept = {name: digest for name, digest in earlier.items() if PurePosixPath(name).stem in stems}
        for name in earlier.keys() - kept.keys():
            if (stale := folder / name).is_file() and _digest(stale.read_bytes()) == earlier[name]:
                stale.unlink()
    written = kept | {name: _digest(content) for name, content in files.items()}
    write_atomically(folder / RECORD, json.dumps({"format": _FORMAT, "files": written}, indent=1) + "\n")
    for name, content in files.items():
        write_atomically(folder / name, content)


def _digest(content: bytes) -> str:
    return sha256(content).hexdigest()


def _recorded(folder: Path) -> dict[str, str] | None:
    """The digest of each file that a report wrote here."""
    try:
        files = json.loads((folder / RECORD).read_bytes())["files"].items()
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None
    return {name: digest for name, digest in files if str(PurePosixPath(name).parent) in (".", FIGURES)}


def _holds_unrecorded_report(folder: Path) -> bool:
    """Reports of version 0.2 and before kept no record. A batch's own folder is known by its rows."""
    page = folder / PAGE
    return (folder / RESULTS).is_file() or (page.is_file() and _PAGE_MARK in page.read_bytes())
