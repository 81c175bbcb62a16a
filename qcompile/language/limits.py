"""Sizes past which input is refused."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Limits:
    """Each field `a_b` is raised on the command line by `--max-a-b`."""

    source_bytes: int = 10_000_000
    statements: int = 1_000_000
    nesting: int = 200
    digits: int = 10_000
    field_degree: int = 256


DEFAULT_LIMITS = Limits()
