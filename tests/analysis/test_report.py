import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import analysis
from analysis.figures import style
from analysis.report.rendering import picture
from scenarios.running.folder import is_own_report
from tests.analysis.tables import mixed, results_of, save, sweep_of

MARKUP = "<script>alert('$x^$')</script>"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_a_run_leads_with_the_answer_and_the_warnings_and_needs_nothing_else(tmp_path, tiersim):
    results = results_of([mixed(1)], loads=[1.2], name=MARKUP, theory_notes=[MARKUP])
    (save(results, tmp_path) / "report.html").write_text(
        '<meta name="generator" content="tiersim">'
    )
    assert tiersim("report", tmp_path)[:2] == (0, f"{tmp_path / 'report.html'}\n")
    assert is_own_report(tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    served = f"Caches served {results.summary['metrics']['success_ratio']['mean']:.1%}"
    order = [page.text.index(part) for part in (served, "overloaded", "layout alone", "Over time")]
    assert order == sorted(order)
    assert page.text.count(MARKUP) == 3 and "script" not in page.tags
    assert len(page.addresses) == 9 and all(a.startswith("data:image/") for a in page.addresses)


def test_a_run_with_no_rows_says_so(tmp_path):
    page = Page(analysis.write_report(results_of([mixed(1, 0)], loads=[]), tmp_path / "r.html"))
    assert "No request was issued after the warm-up." in page.text and "nan" not in page.text


def test_a_sweep_gives_its_range_and_its_failures(tmp_path):
    failed = [{"point": 6, "values": {"users.request_rate_hz": 8.0}, "error": MARKUP}]
    results = sweep_of(methods=["popular", MARKUP], failed=failed)
    page = Page(analysis.write_report(results, tmp_path / "r.html"))
    assert "from 2.000 s (at request rate of a user 1 per s, placement method popular)" in page.text
    assert f"request rate of a user 8 per s: {MARKUP}" in page.text and "script" not in page.tags
    assert "The hit ratio is 1.0000 throughout." in page.text


@pytest.mark.parametrize(
    ("file", "message"), [("summary.json", "cannot be read"), ("report.html", "already exists")]
)
def test_the_command_refuses_a_broken_folder_and_spares_a_strangers_page(
    tmp_path, tiersim, file, message
):
    (save(sweep_of(), tmp_path) / file).write_text("mine")
    printed = tiersim("report", tmp_path)
    assert printed.status == 2 and message in printed.err
    assert (tmp_path / file).read_text() == "mine"


@pytest.mark.parametrize("curves", [1, 16])
def test_a_picture_is_framed_round_long_labels_and_keeps_its_legends_lines(curves):
    names = [f"{MARKUP} of a rather long name {number}" for number in range(curves)]

    def draw(ax):
        style.legend(ax, {name: ax.plot([0, 1], color="#123456")[0] for name in names})
        ax.set_yticks([0.5], ["w" * 30])
        ax.set(xlabel="across", ylabel="up")

    svg = ElementTree.fromstring(base64.b64decode(picture("", draw).address.partition(",")[2]))
    left, top, width, height = map(float, svg.get("viewBox").split())
    texts = {each.text: each for each in svg.iterfind(".//{*}text")}
    assert {*names, "across", "up"} <= texts.keys() and left < -30 * 5
    for text in texts.values():
        x, y = map(float, text.get("transform").strip(")").split()[-2:])
        assert left < x < left + width and top < y < top + height
    lines = [each for each in svg.iterfind(".//{*}path") if "#123456" in each.get("style", "")]
    assert sum("L" in each.get("d", "") for each in lines) == 2 * curves
