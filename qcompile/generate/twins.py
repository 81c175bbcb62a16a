"""Near twins: files that a solver would find the same, since they differ in little but their numbers."""

import re
from collections import Counter

_NUMERAL = re.compile(r"\(- [0-9.]++\)|(?<=[ (])[0-9.]++(?=[ )])")
_COMPARISON = re.compile(r"\((?:assert|=|<=?) ")
_MOST_SHARED = 0.9


class Twins:
    """Twins share nine tenths of their assertions' text, comparison by comparison, apart from numerals."""

    def __init__(self) -> None:
        self._shapes: list[tuple[str, int, Counter[int]]] = []

    def earlier(self, name: str, text: str) -> str | None:
        """The name of a twin. Without one, this file is noted."""
        shape: Counter[int] = Counter()
        for line in text.splitlines():
            for part in _COMPARISON.split(_NUMERAL.sub("0", line)) if line.startswith("(assert") else ():
                shape[hash(part)] += len(part)
        length = shape.total()
        for other, other_length, other_shape in self._shapes:
            needed = _MOST_SHARED * max(length, other_length)
            if min(length, other_length) >= needed and (shape & other_shape).total() >= needed:
                return other
        self._shapes.append((name, length, shape))
        return None
