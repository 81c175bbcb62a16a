import bz2
import gzip
import io
import json
import lzma
import random
import tarfile
from pathlib import Path

import pytest
import zstandard

from qcompile.bench.inputs.benchmarks import find_benchmarks, read_benchmarks
from qcompile.language.diagnostics import InputError
from tests.backends.fakes import script
from tests.bench.batches import rows, run

pytestmark = pytest.mark.usefixtures("in_scratch")
UNSAT = script("(< x x)", status="unsat").encode()
NOISE = random.Random(0).randbytes(30_000)
PACKERS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress, "zst": zstandard.compress}


def tar(*members):
    """Each member is a name, its content, and perhaps more fields of its header."""
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w") as archive:
        for name, content, *fields in members:
            header = tarfile.TarInfo(name)
            header.size = len(content)
            for field, value in fields:
                setattr(header, field, value)
            archive.addfile(header, io.BytesIO(content))
    return data.getvalue()


def read(name, content):
    Path("set", name).write_bytes(content)
    return dict(read_benchmarks(find_benchmarks([Path("set")])))


def test_compressed_files_and_archives_run_and_resume():
    for suffix, pack in PACKERS.items():
        Path(f"set/a.smt2.{suffix}").write_bytes(pack(UNSAT))
    manifest = json.dumps({"format": 1, "files": [{"path": "in/b.smt2", "family": "walk", "size": 8}]})
    members = [("./in/b.smt2", UNSAT), ("in/._b.smt2", b"\0"), ("manifest.json", manifest.encode())]
    Path("set/all.tar.zst").write_bytes(zstandard.compress(tar(*members)))
    assert run("z3") == (0, 5)
    assert {row["answer"] for row in rows()} == {"unsat"}
    assert [(r["family"], r["size"]) for r in rows() if r["file"] == "set/all.tar.zst/in/b.smt2"] == [
        ("walk", 8)
    ]
    assert run("z3", paths=list(Path("set").iterdir())) == (5, 0)


@pytest.mark.parametrize("suffix", PACKERS)
def test_every_frame_is_read_and_none_may_be_cut_short(suffix):
    packed = PACKERS[suffix](UNSAT) + PACKERS[suffix](NOISE)
    assert read(f"a.smt2.{suffix}", packed) == {f"set/a.smt2.{suffix}": UNSAT + NOISE}
    with pytest.raises(InputError, match="damaged or cut short"):
        read(f"a.smt2.{suffix}", packed[:-3])


def test_zstd_with_a_long_window_and_a_skippable_frame():
    stream = zstandard.ZstdCompressor(
        compression_params=zstandard.ZstdCompressionParameters(window_log=29)
    ).compressobj()
    packed = b"\x50\x2a\x4d\x18\x02\0\0\0ab" + stream.compress(UNSAT) + stream.flush()
    assert read("a.smt2.zst", packed) == {"set/a.smt2.zst": UNSAT}


def test_no_member_reaches_outside_its_archive(capsys):
    link = ("link.smt2", b"", ("type", tarfile.SYMTYPE), ("linkname", "../fakes.toml"))
    members = [
        ("../up.smt2", b"1"),
        (f"{Path.cwd()}/root.smt2", b"2"),
        link,
        ("a.smt2", b"3"),
        ("a.smt2", b"4"),
    ]
    assert read("all.tar", tar(*members)) == {"set/all.tar/a.smt2": b"3"}
    assert "left out 4 member(s), such as ../up.smt2" in capsys.readouterr().err
    assert sorted(map(str, Path().rglob("*"))) == ["fakes.toml", "set", "set/all.tar"]


WHOLE = tar(("a.smt2", NOISE), ("b.smt2", NOISE))
SECOND_HEADER = WHOLE.index(b"b.smt2")


@pytest.mark.parametrize(
    "content",
    [
        WHOLE[:20_000],
        WHOLE[:SECOND_HEADER],
        WHOLE[: SECOND_HEADER + 100],
        WHOLE.replace(b"b.smt2", b"c.smt2"),
        tar(("a.smt2", b"1"), ("b.smt2", b"2")).replace(b"b.smt2", b"c.smt2"),
        zstandard.compress(WHOLE)[:-5],
        tar(("x" * 100_000, b"")),
        NOISE,
    ],
    ids=[
        "in a member",
        "between members",
        "in a header",
        "checksum",
        "small",
        "zstd",
        "long name",
        "no archive",
    ],
)
def test_a_damaged_archive_is_refused(content):
    with pytest.raises(InputError, match=r"all\.tar is damaged or cut short"):
        read("all.tar", content)


def test_sizes_are_bounded(monkeypatch):
    monkeypatch.setattr("qcompile.bench.inputs.benchmarks.MAX_BYTES", 2 << 20)
    assert len(read("a.smt2.zst", zstandard.compress(bytes(2 << 20)))["set/a.smt2.zst"]) == 2 << 20
    with pytest.raises(InputError, match="over the limit"):
        read("a.smt2.zst", zstandard.compress(bytes((2 << 20) + 1)))
    Path("set/a.smt2.zst").unlink()
    monkeypatch.setattr("qcompile.bench.inputs.archives.MAX_BYTES", 1)
    assert read("a.tar", tar(("a.smt2", b"1"), ("b.smt2", b"22"))) == {"set/a.tar/a.smt2": b"1"}
    monkeypatch.setattr("qcompile.bench.inputs.archives.MAX_MEMBERS", 1)
    with pytest.raises(InputError, match="over the limit"):
        read("b.tar", WHOLE)
