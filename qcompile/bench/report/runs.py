"""The table of all runs, with links to their files and outputs."""

from collections.abc import Callable, Iterator
from itertools import starmap
from pathlib import Path

from qcompile.bench.report.data import Results
from qcompile.bench.report.instances import Contestant, Instance
from qcompile.bench.report.links import address
from qcompile.bench.report.markup import table_of, text
from qcompile.bench.report.regressions import GAINED, LOST, SLOWER, differences_on
from qcompile.bench.report.tables import shown
from qcompile.bench.results import Row

_Filter = tuple[str, Callable[[Instance], bool]]
_FILTERS: dict[str, _Filter] = {
    "disagreements": ("disagreements", lambda each: each.disputed),
    "wrong": ("wrong answers", lambda each: any(row.wrong for row in each.all_rows())),
    "errors": ("errors", lambda each: any(row.answer == "error" for row in each.all_rows())),
    "separating": ("files that separate the solvers", lambda each: each.separates()),
    "unsolved": ("files that none solves", lambda each: not each.solutions),
    "starved": ("starved runs", lambda each: any(row.starved for row in each.all_rows())),
}


def _filters(results: Results) -> dict[str, _Filter]:
    def has(kind: str) -> Callable[[Instance], bool]:
        return lambda instance: any(each.change == kind for each in differences_on(instance, results))

    labels = {LOST: "files lost", SLOWER: "much slower files", GAINED: "files gained"}
    return _FILTERS | {kind: (label, has(kind)) for kind, label in labels.items() if results.rematches}


def all_runs(results: Results, folder: Path) -> Iterator[str]:
    yield f'<h2>All runs</h2><p class="aside">Seconds of {results.clock} time, the fastest in bold.'
    yield "A name links to its file, and a run to its output."
    yield "Click a heading to sort; point at a run for its details.</p>"
    yield '<p><label>Show <select id="kind"><option value="">all files</option>'
    filters = _filters(results)
    for name, (label, applies) in filters.items():
        yield f'<option value="{name}">{label} ({sum(map(applies, results.instances))})</option>'
    yield '</select></label> <label>Filter <input id="filter" type="search"></label>'
    yield '<span id="matches"></span></p>'
    labels = [who.label for who in results.contestants]
    rows = starmap(_Cells(results, folder).row, enumerate(results.instances))
    yield from table_of(
        "runs", ["file", "logic", "expected", *labels], [True] * 3 + [False] * len(labels), rows
    )


class _Cells:
    def __init__(self, results: Results, folder: Path) -> None:
        self._results = results
        self._folder = folder
        self._filters = _filters(results)

    def row(self, place: int, instance: Instance) -> str:
        who, facts = next(iter(instance.rows.items()))
        status = f"{facts.checks} check-sats" if facts.checks > 1 else facts.expected or "unknown"
        name = self._linked(text(facts.file), self._results.sources[who.run].benchmark(facts))
        cells = [f'<td class="text file">{name}</td>', f'<td class="text">{text(facts.logic or "")}</td>']
        cells.append(f'<td class="text">{text(status)}{", disagreement" * instance.disputed}</td>')
        cells += [self._run(instance, who) for who in self._results.contestants]
        kinds = " ".join(name for name, (_, applies) in self._filters.items() if applies(instance))
        return f'<tr id="file-{place}" data-kinds="{kinds}">{"".join(cells)}</tr>'

    def _linked(self, markup: str, path: Path | None) -> str:
        return f'<a href="{address(path, self._folder)}">{markup}</a>' if path else markup

    def _output(self, markup: str, who: Contestant, row: Row) -> str:
        return self._linked(markup, self._results.sources[who.run].output(row))

    def _run(self, instance: Instance, who: Contestant) -> str:
        if (row := instance.rows.get(who)) is None:
            return '<td class="unsolved" data-order="Infinity">not run</td>'
        if who in instance.solutions:
            style, order = "best" * (row is instance.fastest()), str(row.time)
            label = f"{row.answer} {shown(row.time)}"
        else:
            style, order = "wrong" if row.wrong else "unsolved", "Infinity"
            label = f"wrong: {row.answer}" if row.wrong else row.answer + ", contradicted" * row.solved
        content = self._output(label, who, row)
        if row.answer == "error":
            content = f"<details><summary>{content}</summary>{text(row.detail)}</details>"
        if len(repeats := instance.runs[who]) > 1 and row.answer != "unsupported":
            each = (self._output(shown(r.time) if r.solved else r.answer, who, r) for r in repeats)
            content += f"<div><small>{' '.join(each)}</small></div>"
        return f'<td class="{style}" data-order="{order}" title="{text(_details(row))}">{content}</td>'


def _details(row: Row) -> str:
    parts = [f"wall {row.wall:g} s, CPU {row.cpu:g} s, {row.memory:g} MiB", *["starved"] * row.starved]
    parts += [f"{len(row.answers)} of {row.checks} check-sats answered"] * (row.checks > 1)
    return "; ".join(filter(None, [*parts, row.model and f"model {row.model}", row.detail]))
