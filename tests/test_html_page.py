"""The page's content, limits and layout, without a browser."""

import re
from itertools import pairwise

import gridrel_rs as gr
import pytest
from gridrel_rs.report.html import page as page_module
from gridrel_rs.report.html.labels import Label, fitting
from gridrel_rs.report.html.layout import schematic_cells
from gridrel_rs.report.html.scales import SHADES, Shading
from hypothesis import given
from hypothesis import strategies as st
from report_networks import grid, with_coordinates
from support import CASES, case_path, small_feeder


@pytest.fixture
def html(tmp_path):
    def page_of(network, islanding="full"):
        gr.write_html(gr.Study(network), tmp_path / "page.html", islanding)
        text = (tmp_path / "page.html").read_text("utf-8")
        assert len(text.encode()) <= 5_000_000
        assert not re.search(r"\b(nan|inf)\b", text)
        return text

    return page_of


@pytest.mark.parametrize("islanding", ["off", "static", "full"])
@pytest.mark.parametrize("case", sorted(path.parent.name for path in CASES.glob("*-[1gl]*/feeder.json")))
def test_the_headline_is_the_assessment(html, case, islanding):
    network = gr.load(case_path(case))
    assert f"<strong>{gr.Study(network).assess(islanding).system.ens_kwh:,.1f}</strong>" in html(
        network, islanding
    )


def test_headlines_are_given_with_and_without_islanding(html):
    modes = gr.Study(gr.example("conti")).compare()
    assert f"{modes.off.saidi_h:.3f} without islanding" in html(gr.example("conti"))
    assert f"{modes.full.saidi_h:.3f} with islanding" in html(gr.example("conti"), "off")
    assert "without islanding" not in html(small_feeder())


def test_a_microgrid_has_survival_curves_and_a_year_of_hours(html):
    text = html(gr.example("lauzon"))
    assert re.findall(r'<g class="curve\d"><title>(.*?)<', text)[3:] == ["LP7-1", "LP7-2", "LP7-3"]
    assert text.count("h per event</title>") == 12 * 24


@pytest.mark.parametrize(
    ("network", "detail", "points", "left_out"),
    [
        (lambda: grid(1, 1499), None, 1500, []),
        (lambda: grid(1, 30_000, switch_every=1000), "zone", 31, []),
        (lambda: grid(40, 50), "feeder", 41, []),
        (lambda: grid(1600, 1, sources=2), "feeder", 1500, ["102 feeders"]),
        (lambda: grid(1600, 1, sources=1600), "source", 1500, ["100 sources"]),
    ],
)
def test_large_networks_collapse_and_say_so(html, network, detail, points, left_out):
    text = html(network())
    assert text.count('class="part shade') == points
    assert re.findall(r"each point is a whole (\w+)", text) == ([detail] if detail else [])
    assert re.findall(r"Left out: the (\d+ \w+)", text) == left_out
    assert "Loads (worst 1000 of" in text


def test_charts_are_capped_and_say_so(html):
    text = html(grid(60, 2, island=["markov", "microgrid"]))
    assert "the 24 busiest of 30 islands" in text
    assert "the 12 of 30 microgrids" in text
    assert text.count('<svg class="chart"') == 3 + 24 + 2 * 12


def test_long_ids_shrink_the_page_to_its_limit(html, monkeypatch):
    monkeypatch.setattr(page_module, "MAX_PAGE_BYTES", 1_000_000)
    network = grid(20, 25, name=lambda id: '"' * 500 + id) | {"assumptions": ["<" * 5000] * 150}
    text = html(network)
    assert len(text.encode()) <= 1_000_000
    assert "Not listed here" in text


@pytest.mark.parametrize(
    ("places", "has_map"),
    [
        ([(0, 0), (1, 0), (1, 2)], True),
        ([(0, 5), (0, 6), (0, 6)], True),
        ([(3, 3), (3, 3), (3, 3)], False),
        ([(0, 0), (None, None), (None, None)], False),
    ],
)
def test_coordinates_add_a_map(html, places, has_map):
    text = html(with_coordinates(places))
    assert ('class="drawing map"' in text) == has_map
    assert 'class="drawing schematic"' in text


def test_a_network_without_loads_or_faults_has_a_page(html):
    assert "0 customers" in html(
        {"sources": [{"node": "a"}], "branches": [{"id": "b", "from": "a", "to": "c"}]}
    )


def test_the_command_writes_the_page_beside_its_json(cli, write, tmp_path):
    run = cli("report", write(small_feeder()), "--html", tmp_path / "out.html", "--json")
    assert f"<strong>{run.json['system']['saidi_h']:.3f}</strong>" in (tmp_path / "out.html").read_text(
        "utf-8"
    )


def test_bad_targets_and_modes_are_refused(cli, write, tmp_path):
    feeder = write(small_feeder())
    assert "is an input" in cli("report", feeder, "--html", feeder, status=2).err
    assert "not a regular file" in cli("report", feeder, "--html", tmp_path, status=2).err
    with pytest.raises(gr.InputError, match="islanding"):
        gr.write_html(gr.Study(small_feeder()), tmp_path / "out.html", "some")
    assert list(tmp_path.iterdir()) == [feeder]


@given(st.lists(st.none() | st.just(0) | st.integers(0, 200), max_size=80))
def test_schematic_lines_meet_only_where_they_share_a_parent(picks):
    parents = [None, *(None if pick is None else pick % at for at, pick in enumerate(picks, 1))]
    cells = schematic_cells(parents)
    owners = {cell: vertex for vertex, cell in enumerate(cells)}
    assert len(owners) == len(parents)
    for (column, row), parent in zip(cells, parents, strict=True):
        if parent is not None:
            left, top = cells[parent]
            assert left < column
            assert top <= row
            busbar = [(x, top) for x in range(left, column)] + [(column - 1, y) for y in range(top, row + 1)]
            assert all(owners.setdefault(cell, parent) == parent for cell in busbar)


@given(st.lists(st.floats(0, 1e6), min_size=1))
def test_longer_outages_are_never_lighter(values):
    shading = Shading.of(values)
    shades = [shading.shade(value) for value in sorted(values)]
    assert all(one <= other for one, other in pairwise(shades))
    assert set(shades) <= {shade for shade, _ in shading.key} <= set(range(SHADES))


def test_a_crowded_label_waits_for_zoom():
    wanted = [Label("first", "name", (0, 0), -15), Label("next", "name", (12, 0), -15)]
    assert [label.zoom for label in fitting(wanted, [], (1, 2, 4, 8))] == [1, 4]
    assert fitting(wanted, [], (1,)) == wanted[:1]
