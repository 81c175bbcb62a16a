"""`select`: the benchmarks that separate the solvers, as a set of their own."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from qcompile.bench.entrants import sha256
from qcompile.bench.inputs.archives import MANIFEST
from qcompile.bench.inputs.benchmarks import read_benchmarks, without_compression
from qcompile.bench.inputs.manifests import Manifests, read_optional_json
from qcompile.bench.report.data import Results, load
from qcompile.bench.report.instances import Instance
from qcompile.generate.folder import Replacement, replacing
from qcompile.language.diagnostics import InputError

PathLike = str | os.PathLike[str]


def select(
    results: PathLike | Sequence[PathLike], out: PathLike, *, factor: float | None = None
) -> list[Path]:
    """Copy the files that one solver solved and another did not, or took `factor` times as long on.

    `results` is a folder that `qcompile bench` wrote, or several. Returns the paths of the copies.
    """
    folders = [results] if isinstance(results, str | os.PathLike) else results
    if not folders:
        raise InputError("there are no results to select from", hint="name a folder that `bench` wrote")
    return copy_separating(load([Path(folder) for folder in folders]), Path(out), factor)


def copy_separating(results: Results, out: Path, factor: float | None) -> list[Path]:
    if factor is not None and not factor > 1:
        raise InputError(f"a factor of {factor} separates nothing", hint="give a number above 1, such as 10")
    chosen = {_located(each, results): each for each in results.instances if each.separates(factor)}
    _require_replaceable(out, chosen)
    with replacing(out, "select") as folder:
        copier = _Copier(folder, chosen)
        files = [copier.copy(name, content, chosen[name]) for name, content in read_benchmarks(chosen)]
        solvers = {who.label: who.version for who in results.contestants}
        folder.commit(
            files, list(copier.programs.values()), selected_by={"solvers": solvers, "factor": factor}
        )
    return [out / entry["path"] for entry in files]


def _located(instance: Instance, results: Results) -> str:
    who, row = next(iter(instance.rows.items()))
    if (path := results.sources[who.run].benchmark(row)) is None:
        raise InputError(f"cannot find {row.file}", hint="run this from the folder in which `bench` ran")
    return os.path.abspath(path)  # noqa: PTH100  (a link keeps its own name)


def _require_replaceable(out: Path, names: Iterable[str]) -> None:
    earlier = read_optional_json(out / MANIFEST)
    is_generated = isinstance(earlier, dict) and "selected_by" not in earlier
    if is_generated or any(Path(name).resolve().is_relative_to(out.resolve()) for name in names):
        raise InputError(
            f"{out} holds benchmarks that a selection must not replace", hint="give another --out"
        )


class _Copier:
    """A file keeps its path in its own set, or else its path below the folder that holds them all."""

    def __init__(self, folder: Replacement, names: Iterable[str]) -> None:
        self._folder = folder
        self._manifests = Manifests()
        self._common = os.path.commonpath([Path(name).parent for name in names] or [Path()])
        self._taken: set[str] = set()
        self.programs: dict[str, dict[str, Any]] = {}

    def copy(self, name: str, content: bytes, instance: Instance) -> dict[str, Any]:
        facts = instance.facts
        if facts.sha256 and sha256(content) != facts.sha256:
            raise InputError(f"{name} has changed since it was run", hint="run `qcompile bench` again")
        listed = self._manifests.entry(name)
        path = self._free(listed.get("path") or Path(name).relative_to(self._common).as_posix())
        entry = {"family": facts.family, "size": facts.size, "encoding": facts.encoding, **listed}
        if not self._copy_program(name):
            entry.pop("program", None)
        status = facts.expected if facts.checks == 1 else "unknown"
        solved_by = [who.label for who in instance.solutions]
        return (
            entry
            | self._folder.add(path, content)
            | {"logic": facts.logic, "status": status, "solved_by": solved_by}
        )

    def _free(self, name: str) -> str:
        path = PurePosixPath(without_compression(name))
        path = path if path.suffix.lower() == ".smt2" else path.with_name(f"{path.name}.smt2")
        twins = (path.with_stem(f"{path.stem}-{number}") for number in range(2, len(self._taken) + 2))
        free = str(
            path if str(path) not in self._taken else next(t for t in twins if str(t) not in self._taken)
        )
        self._taken.add(free)
        return free

    def _copy_program(self, name: str) -> bool:
        """False if the file has no program, or another set's program has its name."""
        if (recipe := self._manifests.recipe(name)) is None:
            return False
        path = recipe.entry["program"]
        if path not in self.programs:
            self.programs[path] = recipe.program_entry | self._folder.add(path, recipe.program)
        return bool(self.programs[path]["sha256"] == sha256(recipe.program.encode()))
