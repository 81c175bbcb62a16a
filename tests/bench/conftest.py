from pathlib import Path

import pytest


@pytest.fixture
def in_scratch(tmp_path, monkeypatch):
    """An empty folder `set`, and reports without plots, which take most of a report's time."""
    monkeypatch.chdir(tmp_path)
    Path("set").mkdir()
    Path("fakes.toml").touch()
    monkeypatch.setattr("qcompile.bench.report.plots.draw", lambda *_: [])
