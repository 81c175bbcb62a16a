"""`qcompile select`: copy the benchmarks that separate the solvers."""

import argparse
import json
from pathlib import Path

from qcompile.bench.inputs.archives import MANIFEST
from qcompile.cli.options import real
from qcompile.cli.report import loaded
from qcompile.display.text import printable
from qcompile.generate.selection import copy_separating


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="RESULTS", help="folders that bench wrote")
    add("-o", "--out", type=Path, required=True, metavar="DIR", help="an earlier selection in it is replaced")
    add("--factor", type=real, metavar="K", help="also the files on which one solver is K times as slow")
    add("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    results = loaded(arguments.folders)
    copies = copy_separating(results, arguments.out, arguments.factor)
    total, manifest = len(results.instances), str(arguments.out / MANIFEST)
    if arguments.json:
        print(json.dumps({"format": 1, "manifest": manifest, "files": len(copies), "of": total}))
    else:
        print(printable(f"{len(copies)} of {total} files separate the solvers; {manifest} lists the copies"))
    return 0
