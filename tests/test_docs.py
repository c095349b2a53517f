"""The docs' commands, queries and examples work, and their reference tables are current."""

import re
import shlex

import pytest
from mkdocs.exceptions import Abort

from docs.generate import pages
from docs.site import build_site, gather
from gridmart.cli import parser
from tests.helpers import EXAMPLES, ROOT, column, main, near, rows

PAGES = [ROOT / "README.md", EXAMPLES / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """Each fenced block: the file that the line before it names, if any, its language and its text."""
    return re.findall(r"(?:`([\w/.]+)`:\n\n)?```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands(text):
    return [shlex.split(line, comments=True)[1:] for line in text.splitlines() if line.startswith("gridmart ")]


def test_the_generated_tables_are_current(example):
    stale = [
        page.name for page, text in pages(example("three_node")).items() if text != page.read_text(encoding="utf-8")
    ]
    assert stale == [], "run `make docs`"


def test_the_tutorial_can_be_followed_to_the_letter(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for file, language, text in [*blocks(ROOT / "docs" / "tutorial.md"), *blocks(ROOT / "docs" / "api.md")]:
        if file:
            (tmp_path / file).parent.mkdir(exist_ok=True)
            (tmp_path / file).write_text(text, encoding="utf-8")
        elif language == "sh":
            capsys.readouterr()
            assert {main(*arguments) for arguments in commands(text)} == {0}
        elif language == "text":
            assert text in capsys.readouterr().out
        else:
            exec(text, {})


def test_each_query_of_the_cookbook_has_an_answer(demo):
    queries = [text for _, _, text in blocks(ROOT / "docs" / "cookbook.md")]
    assert len(queries) >= 12 and all(rows(demo / "gridmart.duckdb", query) for query in queries)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_commands_exist_and_links_lead_somewhere(page):
    for _, language, text in blocks(page):
        assert all("action" in parser().parse_args(arguments) for arguments in commands(text) if language == "sh")
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize(
    ("name", "marts"),
    [
        ("capacity", ["ntcs", "deviations", "flow_decomposition", "sweeps", "hub_positions"]),
        ("uncertainty", ["line_risk_margins", "monte_carlo", "cost_bands", "redispatch"]),
        ("plant_models", ["heat", "reserves", "storage"]),
        ("planning", ["siting", "region_borders", "group_indicators", "price_changes"]),
        ("snapshot", ["curative_actions", "n1_overloads", "cnecs"]),
    ],
)
def test_the_examples_run(example, name, marts):
    if name == "snapshot":
        pytest.importorskip("pypowsybl")
    assert all(column(example(name), f"select count(*) from mart.{mart}")[0] for mart in marts)


def test_the_primer_has_the_model_s_figures(example):
    db, page = example("primer"), (ROOT / "docs" / "primer.md").read_text(encoding="utf-8")
    found = rows(
        db,
        """select scenario, [market_cost, redispatch_cost, total_cost] || list(price order by node)
        from mart.indicators join mart.prices using (scenario) where stage = 'market'
        group by scenario, market_cost, redispatch_cost, total_cost""",
    )
    lines = [f"| {name} | {' | '.join(f'{round(each):,}' for each in figures)} |" for name, figures in found]
    assert len(lines) == 3 and [line for line in lines if line not in page] == []
    assert column(db, "select shadow_price from mart.cnecs where shadow_price > 0") == near([90])


@pytest.mark.outside
def test_the_site_has_search_and_equations_of_its_own_and_refuses_a_broken_link(tmp_path):
    build_site(source := gather(tmp_path / "source"), site := tmp_path / "site")
    primer = (site / "docs" / "primer" / "index.html").read_text(encoding="utf-8")
    assert "<mfrac>" in primer and '<abbr title="Net transfer capacity">' in primer
    assert "Generation shift key" in (site / "search" / "search_index.json").read_text(encoding="utf-8")
    outside = re.compile(r"<(script|link|img)[^>]*(src|href)=.(https?:)?//")
    assert not any(outside.search(page.read_text(encoding="utf-8")) for page in site.rglob("*.html"))
    (source / "docs" / "glossary.md").write_text("[A link](primer.md#no-such-heading)")
    with pytest.raises(Abort):
        build_site(source, site)
