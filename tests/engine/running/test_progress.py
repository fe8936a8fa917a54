import time

from ceakit.engine.running import progress


def test_a_bar_shows_before_anything_is_finished_and_only_if_asked(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 0.01)
    with progress.bar("Hidden", 9, shown=False), progress.bar("Waiting", 9, shown=True):
        seen, deadline = "", time.monotonic() + 30
        while "0/9" not in seen and time.monotonic() < deadline:
            time.sleep(0.02)
            seen += capsys.readouterr().err
    assert "Waiting" in seen and "0/9" in seen and "Hidden" not in seen
