import csv

import pandas as pd
import pytest

import analysis
from analysis import results as results_module
from analysis.files import replacing
from tests.analysis.tables import mixed, results_of


def cells(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_requests_come_back_exactly(tmp_path, monkeypatch):
    monkeypatch.setattr(results_module, "PIECE_ROWS", 64)
    results = results_of([mixed(1, 200)])
    path = analysis.export_csv(results, tmp_path / "new" / "requests.csv")
    expected = results.requests.astype({"source": str, "outcome": str})
    found = pd.read_csv(path, engine="pyarrow")
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    nodes = cells(analysis.export_csv(results, tmp_path / "nodes.csv", "nodes"))
    assert [row[5] for row in nodes] == ["contents", "1 2", "1 3", "", ""]


def test_text_that_looks_like_a_formula_stays_text(tmp_path):
    texts = ["=1+1", "+a", "-a", "@a", "\tb", " =c"]
    frame = pd.DataFrame({"=name": [*texts, 'é, "x"\n=y'], "number": -1.5})
    frame["kind"] = frame["=name"].astype("category")
    header, *body = cells(analysis.export_csv(frame, tmp_path / "t.csv"))
    assert header == ["'=name", "number", "kind"]
    assert body[:-1] == [[f"'{text}", "-1.5", f"'{text}"] for text in texts]
    assert body[-1][0] == 'é, "x"\n=y'


def test_a_summary_keeps_its_metric_names_and_ranges(tmp_path):
    table = analysis.summarize(mixed(1), "size_bits", bins=[0, 5e5]).assign(odd=None)
    table["odd"] = [1, "=a"] * (len(table) // 2)
    header, first, second, *_ = cells(analysis.export_csv(table, tmp_path / "t.csv"))
    assert header[:3] == ["metric", "size_bits", "mean"]
    assert first[:2] == ["hit_ratio", "[0.0, 500000.0)"] and second[1] == ""
    assert second[-1] == "'=a"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("old")
    with pytest.raises(OSError, match="full"), replacing(path) as file:
        file.write(b"new")
        raise OSError("full")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_a_table_cannot_be_chosen_from_a_frame(tmp_path):
    with pytest.raises(ValueError, match="no effect"):
        analysis.export_csv(pd.DataFrame({"a": [1]}), tmp_path / "a.csv", "nodes")
