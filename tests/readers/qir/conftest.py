import pytest

from qcompile.readers.qir import llvm


@pytest.fixture
def in_process(monkeypatch):
    """Well-formed modules need no process of their own."""
    pytest.importorskip("pyqir")
    monkeypatch.setattr(llvm, "isolated", lambda failure, function, *arguments: function(*arguments))
