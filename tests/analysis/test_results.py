import json
import subprocess
import sys

import pandas as pd
import pytest

import analysis
from analysis import results as module
from tests.analysis.tables import mixed, results_of, save


@pytest.fixture
def folder(tmp_path):
    return save(results_of([mixed(1, 200, index) for index in range(2)]), tmp_path / "out")


def test_a_folder_reads_back_in_order_with_empty_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "PIECE_ROWS", 7)
    frames = [mixed(1, 0 if index == 3 else 20, index) for index in range(12)]
    made = results_of(
        [frame.assign(server=pd.array([1, None] * 10)[: len(frame)]) for frame in frames]
    )
    loaded = analysis.load(save(made, tmp_path))
    pd.testing.assert_frame_equal(loaded.requests, made.requests)
    assert loaded.requests.server.dtype == "Int64"
    assert max(map(len, loaded.pieces("requests"))) == 7
    assert (loaded.probes, loaded.edges, loaded.contents) == (None, None, None)
    assert (loaded.warnings, loaded.scenario_toml) == (made.warnings, made.scenario_toml)


def test_columns_can_be_chosen(folder):
    assert list(analysis.load(folder, ["delay_s", "source"]).requests) == ["delay_s", "source"]
    with pytest.raises(ValueError, match=r"no column 'delay'. It has: .*delay_s"):
        analysis.load(folder, ["delay"])


@pytest.mark.parametrize(
    "file", ["summary.json", "nodes.parquet", "scenario.toml", "requests.parquet/part-1.parquet"]
)
def test_an_incomplete_folder_is_refused(folder, file):
    (folder / file).unlink()
    with pytest.raises(ValueError, match=file):
        analysis.load(folder)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps({"format_version": 2}), "format_version 2.*Upgrade"),
        (json.dumps({"format_version": 1, "kind": "run"}), "no valid 'metrics'"),
        (json.dumps({"format_version": 1}), "no valid 'kind'"),
        ("[]", "no format_version"),
        ('{"format_ver', "cannot be read"),
    ],
)
def test_a_foreign_or_newer_summary_is_refused(folder, text, message):
    (folder / "summary.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        analysis.load(folder)


def test_a_damaged_part_or_a_wrong_path_is_named(folder):
    (folder / "requests.parquet/part-1.parquet").write_bytes(b"PAR1 cut short")
    with pytest.raises(ValueError, match=r"part-1\.parquet cannot be read"):
        analysis.load(folder).read("requests")
    with pytest.raises(ValueError, match="not a folder"):
        analysis.load(folder / "summary.json")


def test_a_mistyped_name_is_not_there():
    assert not hasattr(analysis, "summarise")


def test_importing_the_package_leaves_heavy_libraries_alone():
    code = "import sys, analysis; analysis.load, analysis.summarize; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "analysis" in modules.split()
    assert not {"matplotlib", "seaborn", "scipy", "numba", "jinja2"} & set(modules.split())
