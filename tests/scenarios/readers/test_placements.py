import csv

import numpy as np
import pytest

from scenarios.errors import InputError
from scenarios.readers.placements import read_placement, write_contents, write_probabilities


def read(path, tier="cell", nodes=3, labels=None, tiers=None):
    placement = read_placement(path, tier, 4, 2, nodes, labels, tiers)
    return [np.asarray(part).tolist() for part in placement]


def test_probabilities_come_back_to_the_last_digit(tmp_path):
    tiers = {"cell": [1, 2 / 3, 1 / 3, 0], "macro": [1e-20, 0, 0.1, 0.7]}
    write_probabilities(tmp_path / "p.csv", tiers)
    assert {tier: read(tmp_path / "p.csv", tier) for tier in tiers} == tiers


def test_contents_come_back_in_order_with_empty_nodes(tmp_path):
    tiers = {"cell": [[4, 1], [], [2]], "macro": [[], [], []]}
    write_contents(tmp_path / "p.csv", tiers)
    assert {tier: read(tmp_path / "p.csv", tier) for tier in tiers} == tiers


def test_labels_outlast_a_change_of_ranks_and_are_no_formulas(tmp_path):
    labels = ["=1+1", "'=1+1", "007", "a,b"]
    write_contents(tmp_path / "p.csv", {"cell": [[1, 2], [], [3, 4]]}, labels)
    assert read(tmp_path / "p.csv", labels=labels[::-1]) == [[4, 3], [], [2, 1]]
    cells = [
        cell for row in csv.reader((tmp_path / "p.csv").read_text().splitlines()) for cell in row
    ]
    assert not any(cell.startswith("=") for cell in cells)


@pytest.mark.parametrize(
    ("text", "labels", "expected"),
    [
        ("Content;Probability\n3;0,625\n1;1\n", None, [1, 0, 0.625, 0]),
        ("node,content\n2,4\n0,1\n2,3\n", None, [[1], [], [4, 3]]),
        ("content,probability\nb,1\n", list("abcd"), [0, 1, 0, 0]),
        ("content,probability\n2,1\n", list("abcd"), [0, 1, 0, 0]),
        ("rank,probability\n2,1\n", list("4321"), [0, 1, 0, 0]),
        ("label,probability\n2,1\n", list("4321"), [0, 0, 1, 0]),
    ],
)
def test_files_written_by_hand(save, text, labels, expected):
    assert read(save(text), labels=labels) == expected


def test_rounding_does_not_overfill_a_cache(save):
    text = "content,probability\n1,0.6666667\n2,0.6666667\n3,0.6666667\n"
    assert read(save(text)) == pytest.approx([2 / 3, 2 / 3, 2 / 3, 0], abs=1e-14)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("content,probability\n0,1\n", {}, "line 2: '0'.*rank from 1 to 4"),
        ("content,probability\n1,1.2\n", {}, "line 2: '1.2'.*from 0 to 1"),
        ("content,probability\n1,0.1\n2,0\n1,0.2\n", {}, "line 4.*twice"),
        ("content,probability\n1,1\n2,1\n3,0.01\n", {}, "2.01, more than the capacity of 2"),
        ("node,content\n3,1\n", {}, "line 2.*3 nodes, counted from 0"),
        ("node,content\n0,1\n1,1\n0,1\n", {}, "line 4.*twice"),
        ("node,content\n0,1\n0,2\n1,1\n0,3\n", {}, "line 5.*capacity of 2"),
        ("node,content\n0,1\n", {"nodes": None}, "random"),
        ("content\n1\n", {}, "one of probability and node"),
        ("label,probability\na,1\n", {}, "only with a trace"),
        ("content,probability\n2,1\n", {"labels": list("4321")}, "line 2.*rank or one of the"),
        ("content,probability\na,1\nz,1\n", {"labels": list("abcd")}, "line 3.*not a content"),
        ("tier,node,content\nmacro,0,1\n", {}, "none for tier 'cell'"),
        ("tier,node,content\ncell,0,1\nCell,1,1\n", {}, "line 3: 'Cell'.*not a tier"),
        ("tier,node,content\ncell,0,1\n,1,1\n", {}, "line 3: the empty cell.*not a tier"),
        ("tier,node,content\ncell,0,1\ncel,1,1\n", {"tiers": ["cell"]}, "line 3.*mean 'cell'"),
    ],
)
def test_bad_placements(save, text, options, message):
    with pytest.raises(InputError, match=message):
        read(save(text), **options)


def test_a_failed_write_keeps_the_old_file(save, tmp_path):
    path = save("old")
    with pytest.raises(IndexError):
        write_contents(path, {"cell": [[1], [2]]}, labels=["only one"])
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])
    with pytest.raises(InputError, match="cannot be written"):
        write_contents(path / "p.csv", {})
