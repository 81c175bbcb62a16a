"""A BenchExec definition for a set of files, with their expected verdicts."""

import glob
import json
import posixpath
from collections.abc import Iterable, Iterator, Mapping
from typing import Any
from xml.etree import ElementTree

_TASKS = "benchexec-tasks"
_PROPERTY = f"{_TASKS}/satisfiable.prp"
# BenchExec's modules for SMT solvers report sat as true, and unsat as false.
_VERDICTS = {"sat": "true", "unsat": "false"}


def benchexec_files(entries: Iterable[Mapping[str, Any]]) -> Iterator[tuple[str, str]]:
    """Paths and texts. BenchExec takes a verdict only from a task file, so each benchmark gets one."""
    root = ElementTree.Element("benchmark", tool="z3", timelimit="60 s", memlimit="2 GB", cpuCores="1")
    ElementTree.SubElement(root, "rundefinition", name="default")
    ElementTree.SubElement(root, "propertyfile").text = _PROPERTY
    by_logic: dict[str, ElementTree.Element] = {}
    for entry in sorted(entries, key=lambda entry: entry["path"]):
        logic = entry["logic"] if (entry["logic"] or "").isidentifier() else "other"
        if not entry["path"].isprintable():  # XML cannot name it.
            continue
        if logic not in by_logic:
            by_logic[logic] = ElementTree.SubElement(root, "tasks", name=logic)
        task = f"{_TASKS}/{entry['path']}.yml"
        ElementTree.SubElement(by_logic[logic], "include").text = glob.escape(task)
        yield task, _task(posixpath.dirname(task), entry["path"], _VERDICTS.get(entry["status"]))
    ElementTree.indent(root)
    yield _PROPERTY, "The assertions are satisfiable.\n"
    yield "benchexec.xml", f'<?xml version="1.0"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _task(folder: str, benchmark: str, verdict: str | None) -> str:
    def pattern(path: str) -> str:
        return json.dumps(glob.escape(posixpath.relpath(f"/{path}", f"/{folder}")), ensure_ascii=False)

    lines = ["format_version: '2.0'", f"input_files: {pattern(benchmark)}", "properties:"]
    lines += [
        f"  - property_file: {pattern(_PROPERTY)}",
        *[f"    expected_verdict: {verdict}"] * bool(verdict),
    ]
    return "\n".join([*lines, ""])
