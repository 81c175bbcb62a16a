"""The figures of a generated set: from its files, and from one run of the solvers on a sample of them.

python scripts/measure_suite.py SET [--results DIR [--sample N]]
"""

import argparse
import json
import sys
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

from flint import fmpq, fmpq_mat

from qcompile.bench.report.data import load
from qcompile.bench.report.instances import Instance
from qcompile.bench.report.scores import ranking
from qcompile.bench.terms import Term, parse
from qcompile.cli.main import main as qcompile
from qcompile.generate.twins import Twins
from qcompile_backends.commands import in_force

Linear = dict[str, Fraction]  # The constant is under "".
SOLVE_EQS = "z3-solve-eqs"
_TACTIC = "(then simplify solve-eqs (cond is-qflra qflra (cond is-qfnra qfnra (cond is-lra lra nra))))"
SETTINGS = f'version = 1\n[solvers.{SOLVE_EQS}]\nbase = "z3"\noptions = ["tactic.default_tactic={_TACTIC}"]\n'
_IRRATIONALS = ("root.", "root!", "twice_cos.")  # Their own assertions pin these, though not linearly.


def _linear(term: Term) -> Linear | None:
    if isinstance(term, str):
        return {"": Fraction(term)} if term[0].isdigit() else {term: Fraction(1)}
    operator, parts = term[0], [own for own in map(_linear, term[1:]) if own is not None]
    if len(parts) < len(term) - 1:
        return None
    if operator == "/":
        return {"": parts[0][""] / parts[1][""]}
    if operator == "*":
        varying = [own for own in parts if own.keys() - {""}]
        factor = Fraction(1)
        for own in parts:
            factor *= 1 if own in varying else own[""]
        return None if len(varying) > 1 else {k: factor * c for k, c in (varying or [{"": 1}])[0].items()}
    total: Linear = {}
    for place, own in enumerate(parts):
        is_taken = operator != "+" and (place or len(parts) == 1)
        for name, c in own.items():
            total[name] = total.get(name, Fraction(0)) + (-c if is_taken else c)
    return total


def _conjuncts(term: Term) -> Iterator[Term]:
    if term[0] == "and":
        yield from (own for part in term[1:] for own in _conjuncts(part))
    else:
        yield term


def _names(term: Term) -> set[str]:
    return {term} if isinstance(term, str) else set().union(*map(_names, term))


def leaves_open(text: str) -> bool:
    """Whether some constant under a ∀ is not determined by the linear equations asserted outright."""
    commands = [parse(command.text) for command in in_force(text)]
    declared = {str(own[1]) for own in commands if own[0] == "declare-fun"}
    asserted = [part for own in commands if own[0] == "assert" for part in _conjuncts(own[1])]
    quantified = _names([own for own in asserted if own[0] == "forall"]) & declared
    rows = [row for own in asserted if own[0] == "=" and (row := _linear(own))]
    names = sorted(set().union(*rows) - {""})
    entries = [fmpq(*row.get(name, Fraction(0)).as_integer_ratio()) for row in rows for name in names]
    reduced, _ = fmpq_mat(len(rows), len(names), entries).rref()
    supports = ([name for name, c in zip(names, row, strict=True) if c] for row in reduced.tolist())
    fixed = {support[0] for support in supports if len(support) == 1}
    return any(name != "root" and not name.startswith(_IRRATIONALS) for name in quantified - fixed)


def of_files(folder: Path) -> dict[str, int]:
    entries = json.loads((folder / "manifest.json").read_text())["files"]
    counts = Counter(files=len(entries))
    twins = Twins()
    for entry in entries:
        text = (folder / entry["path"]).read_text()
        is_quantified = "(forall " in text
        counts["of proved status"] += entry["status"] != "unknown"
        counts["sat"] += entry["status"] == "sat"
        counts["quantified"] += is_quantified
        counts["quantified, with an unknown left open"] += is_quantified and leaves_open(text)
        counts["with no assertion"] += "(assert " not in text
        counts["near twins"] += twins.earlier(entry["path"], text) is not None
    _, counts["in the largest family"] = Counter(entry["family"] for entry in entries).most_common(1)[0]
    return {**counts, **Counter(entry["logic"] for entry in entries)}


def of_results(results: Path) -> dict[str, int]:
    """With z3 as it comes, with `solve-eqs` first, and with the better of the two on each file."""
    loaded = load([results])
    counts = {"sample": len(loaded.instances), "wrong answers": len(loaded.wrong())}
    counts |= {f"solved by {score.solver}": score.solved for score in ranking(loaded)}

    def slower_z3(each: Instance) -> str:
        own = (who for who in each.runs if who.solver in ("z3", SOLVE_EQS))
        return max(own, key=lambda who: (who not in each.solutions, each.solved_in(who) or 0)).solver

    for label, left_out in (("z3", SOLVE_EQS), (SOLVE_EQS, "z3"), ("the better z3", None)):
        instances = [
            Instance(
                {w: rows for w, rows in each.runs.items() if w.solver != (left_out or slower_z3(each))}, set()
            )
            for each in loaded.instances
        ]
        counts[f"trivial, with {label}"] = sum(each.trivial for each in instances)
        counts[f"separating, with {label}"] = sum(each.separates() for each in instances)
        counts[f"solved by none, with {label}"] = sum(not each.solutions for each in instances)
    return counts


def _run(folder: Path, results: Path, sample: int) -> int:
    with TemporaryDirectory() as scratch:
        (settings := Path(scratch, "solvers.toml")).write_text(SETTINGS)
        solvers = ["--solver-config", str(settings), "--solvers", f"z3,cvc5,yices,{SOLVE_EQS}"]
        limits = ["--cpu-timeout", "2", "--sample", str(sample)]
        return qcompile(["bench", str(folder), "--out", str(results), *solvers, *limits])


def _show(counts: dict[str, int]) -> None:
    total = next(iter(counts.values()))
    for name, count in counts.items():
        whole = counts["quantified"] if name.startswith("quantified,") else total
        print(f"{name:42}{count:6}{count / max(1, whole):6.0%}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", type=Path, help="a folder that `qcompile generate` wrote")
    parser.add_argument(
        "--results", type=Path, help="run the solvers too, or resume their run, in this folder"
    )
    parser.add_argument("--sample", type=int, default=300, help="the files to run them on")
    arguments = parser.parse_args()
    _show(of_files(arguments.set))
    if arguments.results is None:
        return 0
    if (code := _run(arguments.set, arguments.results, arguments.sample)) in (0, 1):
        _show(of_results(arguments.results))
    return code


if __name__ == "__main__":
    sys.exit(main())
