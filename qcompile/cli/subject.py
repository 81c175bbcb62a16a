"""The rows in which `check` prints all that a certificate's proof depends on."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from qcompile.display.text import elided


def rows_of(details: Mapping[str, Any], reading: Iterable[str]) -> Iterator[tuple[str, object]]:
    yield "program", f"{details['program']}, sha256 {details['sha256'][:16]}"
    yield "matches", details.get("matches")
    for name, digest in details["includes"].items():
        yield "includes", f"{name}, sha256 {digest[:16]}"
    yield "set", ", ".join(f"{name}={value}" for name, value in details["settings"].items())
    yield from (
        (name.replace("noise_", ""), details.get(name) and elided(str(details[name]), 400))
        for name in reading
    )
    yield "read as", details.get("edition") and f"by the release that wrote format {details['edition']}"
    yield "requires", details["requires"]
    yield "ranges", ", ".join(f"{name} in {values}" for name, values in details["ranges"].items())
