"""The report as one HTML page that loads nothing. All outside text passes through `_text`."""

import base64
import html
import io
import shlex
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from typing import Any

from qcompile.bench.progress import printable
from qcompile.bench.report.data import Results
from qcompile.bench.report.plots import MAX_FAMILIES, MAX_SCATTERS, Plot
from qcompile.bench.report.scores import changes, problems, ranking, rankings_by_logic
from qcompile.bench.report.tables import Table, shown
from qcompile.bench.results import Row

_RANKING = (
    "Fewest wrong answers first, then most solved, then least wall and CPU time on the solved files."
    " PAR-2 is the mean wall time, with twice the limit for an unsolved file. The virtual best takes the"
    " fastest answer on each file that is not known to be wrong. A disagreement on a file of unknown status"
    " counts for nobody. An unsupported file counts as unsolved."
)
_SECTIONS = {
    "cactus": (
        "Cactus plot",
        "Each solver's solved files, fastest first. Lower and further right is better.",
    ),
    "scatter": (
        "Pairwise times",
        "A point for each file that both solvers support. Below the diagonal the solver on the vertical axis"
        f" is faster; beyond a dotted line the file is unsolved. At most {MAX_SCATTERS} pairs are drawn.",
    ),
    "scaling": (
        "Scaling by family",
        "The median over the files of each size. The dotted line is the time limit, and an unsolved file"
        f" counts as twice that. At most {MAX_FAMILIES} families are drawn.",
    ),
}


def _text(value: object) -> str:
    return html.escape(printable(str(value)))


def _asset(name: str) -> str:
    return files("qcompile.bench.report").joinpath(name).read_text(encoding="utf-8")


def render(results: Results, plots: Sequence[Plot]) -> bytes:
    page = io.BytesIO()
    page.writelines(line.encode() + b"\n" for line in _lines(results, plots))
    return page.getvalue()


def _lines(results: Results, plots: Sequence[Plot]) -> Iterator[str]:
    yield '<!doctype html><html lang="en"><head><meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield '<title>Solver comparison</title><link rel="icon" href="data:,">'
    yield f"<style>{_asset('page.css')}</style>"
    yield "</head><body><h1>Solver comparison</h1>"
    yield from _overview(results)
    yield from _rankings(results)
    for kind, (title, explanation) in _SECTIONS.items():
        if images := [_image(plot) for plot in plots if plot.kind == kind]:
            yield f'<h2>{title}</h2><p class="aside">{explanation}</p><div class="plots">'
            yield from [*images, "</div>"]
    yield from _files(results)
    yield from _method(results)
    yield f"<script>{_asset('page.js')}</script></body></html>"


def _overview(results: Results) -> Iterator[str]:
    limits = " and ".join(f"{limit:g} s" for limit in sorted({who.timeout for who in results.contestants}))
    yield f"<p>{len(results.instances):,} files, {len(results.contestants)} solvers, {limits} a run.</p>"
    for note in results.notes:
        yield f'<p class="note">{_text(note)}</p>'
    if found := problems(results):
        yield f'<div id="problems"><b>Wrong answers and disagreements: {len(found)}</b><ul>'
        yield from (f"<li>{_text(problem)}</li>" for problem in found)
        yield "</ul></div>"
    else:
        yield '<p class="sound">No wrong answer and no disagreement.</p>'


def _rankings(results: Results) -> Iterator[str]:
    yield f'<h2>Ranking</h2><p class="aside">{_RANKING}</p>'
    yield from _records("ranking", Table.of(ranking(results.contestants, results.scored())))
    divisions = rankings_by_logic(results)
    if len(divisions) > 1:
        for place, (logic, scores) in enumerate(divisions.items()):
            yield f"<h3>{_text(logic)}</h3>"
            yield from _records(f"ranking-{place}", Table.of(scores))
    if changed := changes(results):
        yield '<h2>Changes between runs</h2><p class="aside">Times are over the files solved in both.</p>'
        yield from _records("changes", Table.of(changed))


def _table(name: str, headings: Sequence[str], textual: Sequence[bool], rows: Iterable[str]) -> Iterator[str]:
    yield f'<div class="scroll"><table id="{name}"><thead><tr>'
    for heading, left in zip(headings, textual, strict=True):
        yield f'<th scope="col"{_left(left)}><button>{_text(heading)}</button></th>'
    yield "</tr></thead><tbody>"
    yield from (f"<tr>{row}</tr>" for row in rows)
    yield "</tbody></table></div>"


def _left(textual: bool) -> str:
    return ' class="text"' if textual else ""


def _records(name: str, table: Table) -> Iterator[str]:
    rows = (
        "".join(f"<td{_left(isinstance(cell, str))}>{_text(shown(cell))}</td>" for cell in row)
        for row in table.rows
    )
    return _table(name, table.headings, table.textual, rows)


def _image(plot: Plot) -> str:
    data = base64.b64encode(plot.images["svg"]).decode()
    return f'<img alt="{plot.kind} plot {_text(plot.caption)}" src="data:image/svg+xml;base64,{data}">'


def _run_cell(row: Row | None, fastest: Row | None) -> str:
    if row is None:
        return '<td class="unsolved" data-order="Infinity">not run</td>'
    title = _text(f"CPU {row.cpu:g} s, {row.memory:g} MiB. {row.detail}".strip())
    if row.solved:
        style = ' class="best"' if row is fastest else ""
        return f'<td{style} data-order="{row.wall}" title="{title}">{row.answer} {shown(row.wall)}</td>'
    style, label = ("wrong", f"wrong: {row.answer}") if row.wrong else ("unsolved", row.answer)
    if row.answer == "error":
        label = f"<details><summary>error</summary>{_text(row.detail)}</details>"
    return f'<td class="{style}" data-order="Infinity" title="{title}">{label}</td>'


def _files(results: Results) -> Iterator[str]:
    def rows() -> Iterator[str]:
        for instance in results.instances:
            facts = instance.facts
            status = f"{facts.expected or 'unknown'}{', disagreement' * instance.disputed}"
            cells = [f'<td class="text file">{_text(facts.file)}</td>']
            cells += [f'<td class="text">{_text(cell)}</td>' for cell in (facts.logic or "", status)]
            fastest = instance.fastest()
            yield "".join(cells + [_run_cell(instance.rows.get(who), fastest) for who in results.contestants])

    labels = [who.label for who in results.contestants]
    yield '<h2>All runs</h2><p class="aside">Wall time in seconds, the fastest in bold.'
    yield "Click a heading to sort; point at a run for its CPU time and memory.</p>"
    yield '<p><label>Filter <input id="filter" type="search"></label> <span id="matches"></span></p>'
    yield from _table(
        "runs", ["file", "logic", "expected", *labels], [True] * 3 + [False] * len(labels), rows()
    )


def _method(results: Results) -> Iterator[str]:
    if any(results.starts.values()):
        yield "<h2>Method</h2>"
    for run, starts in results.starts.items():
        for start in starts:
            title = f"{run} started {start.get('time', '')}".strip()
            yield f"<details{' open' * (start is starts[-1])}><summary>{_text(title)}</summary><dl>"
            for name, value in start.items():
                if name != "time" and value is not None:
                    yield f"<dt>{_text(name.replace('_', ' '))}</dt><dd>"
                    yield from (
                        f"<div>{_text(_fact(x))}</div>" for x in (value if type(value) is list else [value])
                    )
                    yield "</dd>"
            yield "</dl></details>"


def _fact(value: Any) -> str:
    match value:
        case {"name": name, "version": version, "command": list(command)}:
            return f"{name} {version}: {shlex.join(map(str, command))}"
        case dict():
            return ", ".join(f"{name} {part}" for name, part in value.items())
    return str(value)
