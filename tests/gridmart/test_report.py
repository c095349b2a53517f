"""The report, in a real browser."""

import pytest

import gridmart
from tests.browsing import MARKUP, browser_page, fits_the_window, place_of_line, point_at, tip
from tests.helpers import main, near, rows, run, two_nodes, wait_for


def drawn(page, figure, path):
    return page.evaluate(f"document.getElementById('{figure}').{path}")


def caption(page, figure):
    return page.inner_text(f"figure:has(#{figure}) figcaption")


@pytest.mark.outside
def test_each_control_changes_its_charts_and_back_keeps_the_choices(demo):
    with browser_page((demo / "gridmart-demo" / "report.html").as_uri()) as page:
        opening = page.inner_text(".opening")
        assert all(words in opening for words in ("nodal", "EUR", "redispatch counted", "invented"))
        outline = drawn(page, "domain", "data.map((trace) => trace.x.join()).join()")
        page.select_option(
            "#choose-hour", index=1 if page.locator("#choose-hour").evaluate("e => e.selectedIndex") != 1 else 2
        )
        hour = page.input_value("#choose-hour")
        assert drawn(page, "domain", "data.map((trace) => trace.x.join()).join()") != outline
        last = page.locator("#choose-y option").all_inner_texts()[-1]
        for key, axis, border in (("x", "xaxis", "DE to FR"), ("y", "yaxis", last)):
            page.select_option(f"#choose-{key}", border)
            assert border in drawn(page, "domain", f"layout.{axis}.title.text")
        colours = drawn(page, "map", "_fullData.map((trace) => [trace.marker?.color].join()).join()")
        page.select_option("#choose-view", index=3)
        assert drawn(page, "map", "_fullData.map((trace) => [trace.marker?.color].join()).join()") != colours

        generation = "data.reduce((sum, trace) => sum + (trace.y[0] ?? 0), 0)"
        everywhere_mw = drawn(page, "dispatch", generation)
        page.select_option("#zone", "FR")
        assert 0 < drawn(page, "dispatch", generation) < everywhere_mw and page.input_value("#choose-hour") == hour
        captions = page.locator("#figures figure:not(:has(#domain)) figcaption").all_inner_texts()
        assert len(captions) > 8 and all("FR" in text for text in captions)

        page.select_option("#scenario", label="nodal")
        page.goto("about:blank")
        page.go_back()
        assert page.locator("#scenario option:checked").inner_text() == "nodal" and page.input_value("#zone") == "FR"
        assert page.locator("#domain").count() == 0 and "FR" in caption(page, "dispatch")


@pytest.mark.outside
def test_a_line_answers_a_hover_and_the_page_suits_a_phone_and_paper(demo):
    ((line,),) = rows(
        demo / "gridmart.duckdb",
        "select line from mart.line_flows where scenario = 'fbmc20' and stage = 'market'"
        " group by line order by avg(loading) desc limit 1",
    )
    with browser_page((demo / "gridmart-demo" / "report.html").as_uri()) as page:
        point_at(page, "#map", *place_of_line(page, "#map", line))
        assert line in wait_for(lambda: tip(page, "#map"), 20) and "MW" in tip(page, "#map")

        page.set_viewport_size({"width": 390, "height": 800})
        plots = "[...document.querySelectorAll('.js-plotly-plot')].map((plot) => plot._fullLayout)"
        wait_for(lambda: page.evaluate(f"{plots}.every((each) => each.dragmode === false)"), 60)
        assert fits_the_window(page) and page.locator(".modebar-btn").count() == 0
        assert page.evaluate(f"Math.min(...{plots}.map((each) => each._size.w))") > 180

        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        styles = "(all) => all.map((each) => [getComputedStyle(each).breakInside, each.offsetHeight])"
        a4_height_px = 1000
        assert all(rule == "avoid" and px < a4_height_px for rule, px in page.locator("figure").evaluate_all(styles))
        assert page.locator("#dispatch .legend .traces").count() > 3
        assert page.locator("details:not([open])").all_inner_texts() == ["Settings"]
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        assert page.locator("details:not([open])").count() > 1


@pytest.mark.outside
def test_names_and_the_title_stay_text(db, tmp_path):
    lines = f"line,from_node,to_node,reactance_pu,capacity_mw\n{MARKUP},a,b,0.1,30"
    source = two_nodes(lines=lines, nodes=f"node,zone,lon,lat\na,{MARKUP},8,50\nb,B,8,50")
    run(db, source, f'[scenario]\nnodal.market = "nodal"\n"</script>{MARKUP}".market = "uniform"')
    with browser_page(gridmart.report(tmp_path / "report.html", db=db, title=MARKUP).as_uri()) as page:
        page.select_option("#zone", MARKUP)
        assert page.inner_text("h1") == MARKUP and MARKUP in caption(page, "dispatch")
        # The line's ends coincide, as a transformer's do.
        point_at(page, "#map", *place_of_line(page, "#map", "&lt;img src=x onerror=window.ran=1&gt;"))
        assert MARKUP in wait_for(lambda: tip(page, "#map"), 20)


def test_scenarios_and_zones_can_be_chosen_and_restricted_data_left_out(db, tmp_path, capsys):
    lines = "line,from_node,to_node,reactance_pu,capacity_mw\nsecret_line,a,b,0.1,60"
    source = two_nodes((100, 80), lines=lines, observed_prices="time,zone,price\n2024-01-01 00:00,A,20")
    text = '[scenario]\nnodal.market = "nodal"\ncopper.market = "uniform"\nunwanted.market = "uniform"'
    run(db, source, text, options={"terms": "Ask the operator."})
    out, chosen = tmp_path / "report.html", ["--scenario", "nodal", "--scenario", "copper", "--zone", "B"]

    def own_part(*flags):
        assert main("report", "--db", db, "--out", out, *chosen, *flags) == 0
        return out.read_text(encoding="utf-8").split("<script>")[0]

    whole, shareable = own_part(), own_part("--shareable")
    assert "unwanted" not in whole and "<td>B</td>" in whole and "<td>A</td><td>" not in whole.split("Against what")[0]
    assert "may not be passed on. Ask the operator." in whole and "secret_line" in whole
    assert "leaves out" in shareable and "secret_line" not in shareable
    assert main("report", "--db", db, "--zone", "C") == 2 and "no zone 'C'" in capsys.readouterr().err


def test_the_api_gives_the_same_figures_with_units_on_their_axes(demo):
    figures = gridmart.figures(db=demo / "gridmart.duckdb", scenario="fbmc70")
    first_release = {"cost", "map", "redispatch_map", "domain", "price_duration", "net_positions", "generation_mix"}
    assert set(figures) >= first_release | {"domains", "cne_map", "price_change_map", "gains", "renewables", "dispatch"}
    for name, figure in figures.items():
        for axis in (figure.layout.xaxis, figure.layout.yaxis):
            assert axis.type == "category" or axis.title.text.endswith(")"), name


def test_every_kind_of_scenario_is_drawn_and_a_grid_without_coordinates_is_laid_out(rich, tmp_path):
    assert gridmart.report(tmp_path / "report.html", db=rich).read_text(encoding="utf-8").count("<option value=") == 11
    nodes = next(each for each in gridmart.figures(db=rich)["map"].data if each.marker.cmin is not None)
    assert len(set(zip(nodes.x, nodes.y, strict=True))) == 8


def test_scenarios_share_their_maps_scales(demo):
    maps = [gridmart.figures(db=demo / "gridmart.duckdb", scenario=name)["map"] for name in ("nodal", "uniform")]
    scales = [next((each.marker.cmin, each.marker.cmax) for each in drawn.data if each.marker.cmin) for drawn in maps]
    assert scales[0] == scales[1]


def test_lost_load_is_ranked_apart_input_warnings_show_and_gains_add_up(db, tmp_path):
    source = two_nodes()
    (source / "nodes.csv").write_text("node,zone,<b>remark\na,A,x\nb,B,y")
    text = """[scenario]
        nodal.market = "nodal"
        copper = { market = "uniform", redispatch.enabled = false }
        "<i>short" = { market = "nodal", costs.lost_load = 20 }"""
    run(db, source, text, options={"currency": "EUR"})
    page = gridmart.report(tmp_path / "report.html", db=db).read_text(encoding="utf-8")
    assert "Not ranked, for losing load: <b>&lt;i&gt;short</b>" in page and "Money is in EUR" in page
    assert "&lt;b&gt;remark" in page and "<i>short" not in page
    figures = gridmart.figures(db=db, scenario="copper")
    assert figures["cost"].data[0].y == ("copper", "nodal", "&lt;i&gt;short")
    assert "loses 40 MWh" in figures["cost"].layout.annotations[2].text
    # Consumers, producers, storages, congestion rent and redispatch, and then their sum.
    assert [sum(trace.y) for trace in figures["gains"].data] == near([4.0, 0.0, 0.0, -2.4, 0.0, 1.6])
