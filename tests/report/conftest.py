import pytest

from ceakit.report.page import html


@pytest.fixture
def undrawn(monkeypatch):
    """One pixel in place of each figure of the page: drawing takes seconds."""
    pixel = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01\0\0\0\x01"
    monkeypatch.setattr(html, "render", lambda draw, formats: {"png": pixel})
