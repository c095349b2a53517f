"""Scenarios that extend others, and name their own baselines."""

import pytest

from gridmart.errors import InputError
from gridmart.flows.study.file import read_study
from tests.helpers import rows, run, study_file, two_nodes


def settings(folder, text):
    return {each.name: each.settings for each in read_study(study_file(folder, "case", text)).scenarios}


def test_keys_are_inherited_and_changes_add_up_once(tmp_path):
    found = settings(
        tmp_path,
        """
        [defaults]
        market = "fbmc"
        changes.remove_lines = ["default"]
        fbmc = { region = ["A", "B"], min_ram_zones = { A = 0.3 } }
        [scenario.both]
        extends = ["left", "right"]
        fbmc.min_ram_zones = {}
        [scenario.root]
        changes.remove_plants = ["a"]
        steps = [0, 2]
        [scenario.left]
        extends = "root"
        changes.remove_plants = ["b"]
        fbmc = { frm = 0.2, region = ["A"], min_ram_zones = { B = 0.4 } }
        [scenario.right]
        extends = "root"
        changes = { remove_plants = ["c"], remove_lines = ["own"] }
        fbmc.frm = 0.3
        start = 2024-01-01T00:00:00
        """,
    )
    left, both = found["left"], found["both"]
    assert (left.changes.remove_plants, left.changes.remove_lines, left.steps) == (["a", "b"], ["default"], (0, 2))
    assert left.fbmc.min_ram_zones == {"A": 0.3, "B": 0.4}
    assert (both.changes.remove_plants, both.changes.remove_lines, both.steps) == (["a", "b", "c"], ["own"], None)
    assert (both.fbmc.frm, both.fbmc.region, both.fbmc.min_ram_zones) == (0.3, ["A"], {})


def test_a_sweep_is_inherited_unless_its_key_is_set_and_a_baseline_follows_it(tmp_path):
    text = """
        [scenario.a]
        market = "fbmc"
        fbmc.min_ram = [0.2, 0.7]
        sweep.fbmc.cnes = ["threshold"]
        [scenario.b]
        extends = "a"
        baseline = "a"
        [scenario.c]
        extends = "a"
        fbmc = { min_ram = 0.5, cnes = "cross_border" }"""
    study = read_study(study_file(tmp_path, "case", text))
    low, high = (f"[min_ram={floor},cnes=threshold]" for floor in (0.2, 0.7))
    assert study.baselines == {
        f"a{low}": f"a{low}",
        f"a{high}": f"a{low}",
        f"b{low}": f"a{low}",
        f"b{high}": f"a{high}",
        "c": f"a{low}",
    }
    assert study.named("c").settings.fbmc.cnes == "cross_border"


def test_a_scenario_of_another_study_brings_its_defaults_and_not_its_baseline(tmp_path):
    other = (
        '[defaults]\nfbmc.frm = 0.2\ngrid.margin = 0.1\n[scenario.x]\nmarket = "fbmc"\nbaseline = "x"\nfbmc.fav = 0.1'
    )
    study_file(tmp_path, "case", other, "other")
    (found,) = settings(
        tmp_path, '[defaults]\nfbmc = { frm = 0.3, fav = 0 }\n[scenario.s]\nextends = "other.toml:x"'
    ).values()
    assert (found.market, found.fbmc.frm, found.fbmc.fav, found.grid.margin) == ("fbmc", 0.3, 0, 0.1)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ('extends = "frist"', "names no scenario: 'frist'. Did you mean 'first'"),
        ('extends = "second"', "leads in a circle: second -> second"),
        ('extends = "gone.toml:x"', "gone.toml"),
        ('extends = "../study.toml:first"', "side by side"),
        ('extends = "first"\nbaseline = "frist"', "the baseline 'frist' is no scenario. Did you mean 'first'"),
        (
            'extends = "first"\nchanges.capacities = [{ zone = "A", faktor = 2 }]',
            "has no 'faktor'.*Did you mean 'factor'",
        ),
        ('extends = "first"\nchanges.close_plants = [{ down_to_mw = 5 }]', "would close every plant"),
    ],
)
def test_a_wrong_name_is_refused(tmp_path, keys, said):
    with pytest.raises(InputError, match=said):
        settings(tmp_path, f'[scenario.first]\nmarket = "nodal"\n[scenario.second]\n{keys}')


def test_the_marts_compare_each_scenario_with_its_own_baseline(db):
    study = """
        [scenario.today]
        market = "nodal"
        [scenario.later]
        extends = "today"
        changes.scale_demand = 1.5
        [scenario.project]
        extends = "later"
        baseline = "later"
        changes.line_ratings_mw.ab = 200"""
    run(db, two_nodes(), study)
    gains = "select scenario, baseline, round(sum(net_benefit)) from mart.benefits group by all order by all"
    assert rows(db, gains) == [("later", "today", -2500), ("project", "later", 3600), ("today", "today", 0)]
    own = "where scenario = 'project' and "
    assert rows(
        db, f"select baseline, round(difference) from mart.comparison {own} is_baseline and indicator = 'total_cost'"
    ) == [("later", -3600)]
    assert rows(db, f"select baseline, round(mean_change) from mart.price_changes {own} zone = 'B'") == [("later", -40)]
    assert rows(db, f"select baseline from mart.scenarios {own} not is_baseline") == [("later",)]
