import pytest

from orlop.formulations.lifecycle import plots


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing takes longer than solving a tiny farm."""
    for name in ("gantt", "availability"):
        monkeypatch.setattr(plots, name, lambda *_: None)
