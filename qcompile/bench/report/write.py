"""Writing a report's files, and summing it up."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from qcompile.bench.journal import writing_to
from qcompile.bench.progress import printable
from qcompile.bench.report.data import Results
from qcompile.bench.report.scores import changes, problems, ranking, rankings_by_logic
from qcompile.bench.report.tables import Table, results_csv
from qcompile.files import write_atomically

PAGE = "report.html"
_MAX_PROBLEMS_SHOWN = 20
_LATEX_COLUMNS = ("rank", "solver", "wrong", "solved", "sat", "unsat", "unique", "wall", "par2")
_UNSOLVED_COLUMNS = ("unknown", "timeout", "memout", "unsupported", "error")
_TEXT_COLUMNS = ("rank", "solver", "version", "wrong", "solved", *_UNSOLVED_COLUMNS, "wall", "par2")


def write_report(results: Results, folder: Path, figure_format: str) -> None:
    from qcompile.bench.report.page import render
    from qcompile.bench.report.plots import draw

    figures = folder / "figures"
    with writing_to(folder):
        figures.mkdir(parents=True, exist_ok=True)
    write_atomically(folder / "results.csv", results_csv(results))
    overall = Table.of(ranking(results.contestants, results.scored()))
    write_atomically(folder / "ranking.csv", overall.csv())
    write_atomically(folder / "ranking.tex", overall.only(*_LATEX_COLUMNS).latex())
    write_atomically(folder / "ranking-by-logic.tex", _by_logic(results, overall).latex())
    plots = draw(results, sorted({"svg", figure_format}))
    with writing_to(folder):  # An earlier report may have had other solvers or families.
        for stale in (path for kind in ("scatter", "scaling") for path in figures.glob(f"{kind}-*")):
            if stale.suffix in (".svg", ".pdf") and all(stale.stem != plot.name for plot in plots):
                stale.unlink()
    for plot in plots:
        for format_, image in plot.images.items():
            write_atomically(figures / f"{plot.name}.{format_}", image)
    write_atomically(folder / PAGE, render(results, plots))


def _by_logic(results: Results, overall: Table) -> Table:
    divisions = {logic: Table.of(scores) for logic, scores in rankings_by_logic(results).items()}
    tables = (divisions | {"all": overall}).items()
    rows = [(logic, *row) for logic, table in tables for row in table.only(*_LATEX_COLUMNS).rows]
    return Table(["logic", *_LATEX_COLUMNS], rows)


def summary_text(results: Results, folder: Path) -> str:
    parts = [Table.of(ranking(results.contestants, results.scored())).only(*_TEXT_COLUMNS).text()]
    if changed := changes(results):
        parts.append(Table.of(changed).text())
    if found := problems(results):
        lines = [printable(problem) for problem in found[:_MAX_PROBLEMS_SHOWN]]
        parts.append("\n".join(lines + [f"and {len(found) - len(lines)} more"] * (len(found) > len(lines))))
    return "\n\n".join([*parts, printable(f"report: {folder / PAGE}")])


def summary_record(results: Results, folder: Path) -> dict[str, Any]:
    return {
        "format": 1,
        "status": "flagged" if problems(results) else "ok",
        "files": len(results.instances),
        "runs": sum(len(instance.rows) for instance in results.instances),
        "ranking": [asdict(score) for score in ranking(results.contestants, results.scored())],
        "by_logic": {
            logic: list(map(asdict, scores)) for logic, scores in rankings_by_logic(results).items()
        },
        "changes": [asdict(change) for change in changes(results)],
        "wrong": [
            {"file": row.file, "solver": who.label, "answer": row.answer, "expected": row.expected}
            for who, row in results.wrong()
        ],
        "disagreements": [
            {"file": each.facts.file, "answers": {who.label: row.answer for who, row in each.rows.items()}}
            for each in results.disputed()
        ],
        "warnings": results.notes,
        "report": str(folder / PAGE),
    }
