"""What a file holds and gridmart does not use is named, once."""

import json

import pytest

from gridmart.errors import InputError
from gridmart.flows.study.file import read_study
from tests.helpers import hourly, main, read, staging, study_file, two_nodes
from tests.warehouse.inputs import samples
from tests.warehouse.inputs.samples import written


def notes(source, add=()):
    with staging(source, add) as (_, found):
        return found


@pytest.mark.parametrize(
    ("tables", "note"),
    [
        ({"demand_text": "time,b"}, "demand.csv has a header and no rows"),
        ({"ntc": "from_zone,to_zone,capacity_mw"}, "ntc.csv has a header and no rows"),
        ({"demand_text": hourly(b=[1, 2, 3], Remarks=["checked", "", "2nd try"])}, "the column 'Remarks' is no id"),
        ({"demand_text": "time,node,demand_mw,Source\n2024-01-01,b,5,guess"}, "these columns are left out: 'Source'"),
        ({"nodes": "node,zone\na,NORTH\nb,North"}, "only in letter case are taken as different zones: NORTH and North"),
        (
            {"plants": "plant,node,capacity_mw,marginal_cost,Energy MWh,charge_mv\nbattery,b,20,1,40,20"},
            "are not used: 'Energy MWh', 'charge_mv' (Did you mean 'charge_mw'?)",
        ),
    ],
)
def test_our_format(tables, note):
    (found,) = notes(two_nodes(**tables))
    assert note in found


def test_text_under_an_id_is_no_remark():
    with pytest.raises(InputError, match=r"1 problem:\n.*row 2, column 'b': '5 MW' is not a number"):
        read(two_nodes(demand_text=hourly(a=[1, 2], b=["5 MW", "6 MW"])))


def test_one_cause_gives_one_message():
    plants = "plant,node,capacity_mw,marginal_cost\n" + "\n".join(f"g{n},x{n},9,1" for n in range(300))
    with pytest.raises(InputError, match=r"1 problem:\n.*row 2, column 'node'.* 299 more places, such as row 6.$"):
        read(two_nodes(plants=plants))
    with pytest.raises(InputError, match=r"1 problem:\n.*row 3, .* no value for .* 1 more places, such as column 'b'"):
        read(two_nodes(demand_text=hourly(a=[1, "", 3], b=[1, "", 3])))


def test_a_partial_jao_page_is_warned_of_until_the_rest_is_added(tmp_path):
    first, second = json.loads(samples.JAO_JSON)["data"]
    pages = {
        f"{name}.json": json.dumps({"data": [row], "totalRows": 9, "totalRowsWithFilter": 2})
        for name, row in (("first", first), ("second", second | {"novelty": 1}))
    }
    files = [written(tmp_path, pages) / name for name in pages]
    assert "first.json: only 1 of the 2 rows that JAO counts are here" in notes(two_nodes(), files[:1])[0]
    (note,) = notes(two_nodes(), files)
    assert note.endswith("leaves them out: 'novelty'.")


def test_prices_in_several_currencies(tmp_path):
    files = {
        "old.csv": "MTU (UTC),Day-ahead Price [EUR/MWh],Currency,BZN|A\n01.01.2024 00:00 - 01.01.2024 01:00,43,PLN",
        "new.csv": "MTU (UTC),Area,Day-ahead Price (EUR/MWh)\n01/01/2024 00:00 - 01/01/2024 01:00,BZN|B,10",
    }
    (note,) = notes(two_nodes(), [written(tmp_path, files) / name for name in files])
    assert "several currencies, and are not converted: EUR from new.csv, row 2; PLN from old.csv, row 2" in note


def test_a_study_file_that_is_not_unicode(tmp_path, three_node, capsys):
    study = study_file(tmp_path, two_nodes(), '[scenario.s]\nmarket = "uniform"')
    study.write_bytes(study.read_bytes() + "\n# Сеть".encode("cp1251"))
    assert main("run", study, "--db", three_node) == 0
    assert "study.toml is not Unicode" in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    "text", ["x = " + "[" * 5000 + "]" * 5000, "[scenario.s]\n" + "a." * 5000 + "a = 1"], ids=["list", "key"]
)
def test_a_study_file_that_is_nested_too_deeply(tmp_path, text):
    with pytest.raises(InputError, match="nests its lists or tables too deeply"):
        read_study(study_file(tmp_path, "data", text))
