"""Small files written for one test, and readers with blocks small enough to have seams."""

import pytest

from scenarios.readers import delimited, spool, text
from scenarios.readers.traces import read_trace


@pytest.fixture
def save(tmp_path):
    def write(content, name="input.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def trace_of(save, tmp_path):
    def read(content, columns=None, name="input.csv", **options):
        limits = {"max_requests": 10**7, "max_contents": 10**6}
        return read_trace(save(content, name), columns, tmp_path / "scratch", **limits | options)

    return read


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 100)
    monkeypatch.setattr(delimited, "_LOOKAHEAD", 40)
    monkeypatch.setattr(spool, "RUN_ROWS", 16)
    monkeypatch.setattr(spool, "BATCH_ROWS", 7)
