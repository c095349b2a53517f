"""ENTSO-E, JAO and SMARD in the layouts that people save. No file is taken for another kind."""

from datetime import datetime

import openpyxl
import pytest

from gridmart.errors import InputError
from tests.helpers import case, hourly, market, near, read, two_nodes
from tests.warehouse.inputs.test_published import OUTPUT, one_file, staged_rows

NTC = 'market = "ntc"'
GIVEN_DOMAIN = 'market = "fbmc"\nfbmc.domain = "given"'
BORDER = """"Time (UTC)","BZN|A > BZN|B [MW]","BZN|B > BZN|A [MW]"
"01.01.2024 00:00 - 01.01.2024 01:00","25","9"
"""
LIBRARY_LOAD = "DateTime(UTC)\tResolutionCode\tAreaTypeCode\tAreaMapCode\tTotalLoad[MW]\tUpdateTime(UTC)\n" + "".join(
    f"2024-01-01 00:{minute}:00\t{resolution}\t{kind}\t{area}\t{mw}\t2024-01-0{day} 09:00:00\n"
    for minute, resolution, kind, area, mw, day in (
        ("00", "PT60M", "BZN/CTY", "A", 8, 2),
        ("00", "PT30M", "BZN", "B", 999, 2),
        ("00", "PT30M", "BZN", "B", 40, 3),  # published again
        ("30", "PT30M", "BZN", "B", 80, 2),
        ("30", "PT30M", "CTA", "B", 7, 2),
        ("00", "PT60M", "BZN", "C", 5, 2),
    )
)


def workbook(path, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def without_demand():
    return two_nodes(demand_text=None, nodes="node,zone,load_weight\na,A,1\nb,B,1")


def test_the_file_library_gives_the_grids_zones_their_latest_load(tmp_path):
    file = one_file(tmp_path, "2024_01_ActualTotalLoad_6.1.A_r3.csv", LIBRARY_LOAD)
    query = "select id, value from staged.series where series = 'demand' order by id, step"
    demand, notes = staged_rows(without_demand(), query, add=[file])
    assert demand == [("a", 8), ("a", 8), ("b", 40), ("b", 80)]
    assert (
        "1 rows were published again" in str(notes) and "left out: C" in str(notes) and "no columns" not in str(notes)
    )


def test_the_file_librarys_forecast_units_and_other_extracts_are_no_observation(tmp_path):
    forecast = one_file(tmp_path, "2024_01_DayAheadTotalLoadForecast_6.1.B_r3.csv", LIBRARY_LOAD)
    assert staged_rows(forecast, "select distinct quantity from raw.entsoe")[0] == [("load_forecast",)]
    for column, message in (("GenerationUnitName", "units"), ("StoredEnergy[MWh]", "of a kind that is not read")):
        with pytest.raises(InputError, match=message):
            staged_rows(one_file(tmp_path, "extract.csv", LIBRARY_LOAD.replace("TotalLoad[MW]", column)))


def test_only_its_name_tells_transfer_capacities_from_flows_and_schedules(tmp_path):
    counts = "select (select count(*) from staged.ntc), (select count(*) from staged.observed_exchanges)"
    capacities = one_file(tmp_path, "Forecasted Transfer Capacities - Day Ahead_2024.csv", BORDER)
    assert staged_rows(two_nodes(), counts, add=[capacities]) == ([(2, 0)], [])
    for data in (read(two_nodes(), [capacities]), read(two_nodes(ntc=BORDER))):
        assert market(data, NTC).objective == near(25 * 10 + 75 * 50)
    found, notes = staged_rows(two_nodes(), counts, add=[one_file(tmp_path, "border.csv", BORDER)])
    assert found == [(0, 2)] and "is taken for physical flows" in notes[0]
    with pytest.raises(InputError, match="commercial schedules"):
        staged_rows(one_file(tmp_path, "Scheduled Commercial Exchanges.csv", BORDER))


def test_a_workbook_with_titles_and_a_column_for_each_type(tmp_path):
    def export(title):
        interval = "01/06/2025 12:00:00 - 01/06/2025 12:15:00"
        table = ["MTU (CET/CEST)", "BIOMASS (MW)", "Solar (MW)"], [interval, 4.5, 30]
        return workbook(tmp_path / "export.xlsx", [title], ["BZN|FR"], [], *table)

    rows, _ = staged_rows(export("Actual Generation per Production Type"), OUTPUT + " order by 2")
    assert rows == [("FR", "biomass", 10, 15, 4.5, 0), ("FR", "solar", 10, 15, 30, 0)]
    rows, notes = staged_rows(two_nodes(), OUTPUT, add=[export("Generation Forecasts for Wind and Solar")])
    assert rows == [] and "forecast" in notes[0]


def test_a_list_of_units_is_no_zonal_capacity(tmp_path):
    header = ["Production type", "Code", "Name", "Installed Capacity at the beginning of the year (MW)"]
    with pytest.raises(InputError, match="units"):
        staged_rows(workbook(tmp_path / "units.xlsx", header, ["Solar", "11W", "Field", 120]), zone="FR")


def test_entsoe_pys_frame_with_a_title_and_short_offsets_and_its_forecast(tmp_path):
    text = "Saved on Monday\n,Solar\n2025-06-01 12:00:00+0200,30\n2025-06-01 12:15:00+0200,31\n"
    rows, _ = staged_rows(one_file(tmp_path, "FR.csv", text), OUTPUT + " order by time")
    assert rows == [("FR", "solar", 10, 15, mw, 0) for mw in (30, 31)]
    rows, notes = staged_rows(two_nodes(), OUTPUT, add=[one_file(tmp_path, "FR_wind_and_solar_forecast.csv", text)])
    assert rows == [] and any("forecast" in note and "left out" in note for note in notes)


@pytest.mark.parametrize(
    "text",
    [
        "Datum;Anfang;Ende;Gesamt (Netzlast) [MWh]\n14.03.2023;23:30;23:45;1.000,25\n14.03.2023;23:45;00:00;50,5",
        "Datum;Uhrzeit;Gesamt[MWh]\n14.03.2023;23:30;1.000,25\n14.03.2023;23:45;50,5",
        "DATE;START;END;TOTAL (GRID LOAD) [MWH]\nMar 14, 2023;11:30 PM;11:45 PM;1,000.25\n"
        "Mar 14, 2023;11:45 PM;12:00 AM;50.5",
    ],
)
def test_smards_older_layouts(tmp_path, text):
    file = one_file(tmp_path, "Realisierter_Stromverbrauch.csv", text)
    rows, _ = staged_rows(file, "select time, minutes, value from raw.entsoe order by time")
    assert rows == [(datetime(2023, 3, 14, 22, 30), 15, 4001), (datetime(2023, 3, 14, 22, 45), 15, 202)]


def test_a_domains_date_that_can_be_read_two_ways_is_noted(tmp_path):
    file = one_file(tmp_path, "domain.csv", "Id;Date Time Utc;Ram;Ptdf A;Ptdf B\n1;10/6/2025 10:00:00;15;0.5;0")
    query = "select distinct month(time) from staged.domain_rows"
    months, notes = staged_rows(file, query)
    assert months == [(6,)] and "with the day first" in notes[0]
    assert staged_rows(file, query, day_first=False) == ([(10,)], [])


def test_jao_pys_frame_is_a_domain(tmp_path):
    text = """id_original,mtu,tso,cne_name,cne_eic,direction,cont_name,presolved,ram,ptdf_A,ptdf_B
        0,2024-01-01 01:00:00+01:00,T,Tie,NA,DIRECT,,True,15,0.25,-0.25"""
    data = read(two_nodes(), [one_file(tmp_path, "final_domain.csv", text)])
    assert market(data, GIVEN_DOMAIN).objective == near(30 * 10 + 70 * 50)


@pytest.mark.parametrize(
    ("zones", "areas"), [(("NO1", "NO2", "DK1"), ("", "", "")), (("X", "Y", "Z"), ("north", "north", "south"))]
)
def test_the_nordic_domain_balances_each_synchronous_area_by_itself(tmp_path, zones, areas):
    hubs = ";".join(f"Ptdf_{hub}" for hub in (*zones, "N_SK", "S_SK"))
    text = f"""Id;DateTimeUtc;CnecName;CneName;NonRedundant;Ram;{hubs}
        1;2024-01-01 00:00:00;Cut one;Cut;True;400;1;0;0;0;0
        2;2024-01-01 00:00:00;AC_Minimum_SK;;True;150;0;0;0;-1;0"""
    grid = case(
        nodes="\n".join(["node,zone,synchronous_area", *map(",".join, zip("abc", zones, areas, strict=True))]),
        plants="plant,node,capacity_mw,marginal_cost\ncheap,a,1000,20\ndear,c,1000,60",
        links="link,from_node,to_node,capacity_mw,from_hub,to_hub\nsk,b,c,200,N_SK,S_SK",
        demand=hourly(c=[500]),
    )
    data = read(grid, [one_file(tmp_path, "domain.csv", text)])
    assert market(data, GIVEN_DOMAIN).objective == near(150 * 20 + 350 * 60)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("DateTime(UTC),AreaMapCode,TotalLoad[MW]\n2024-01-01,FR,1", "File Library, but lacks `ResolutionCode`"),
        ("Datum;Gesamt (Netzlast) [MWh]\n14.03.2023;1", "SMARD download, but lacks its columns of times"),
        ("when,ram,ptdf_FR\n2024-01-01,1,0.1", "flow-based domain, but has no column `DateTimeUtc`"),
        (",Solar\n2025-06-01 12:00:00,30", "entsoe-py, but its index has no times with an offset"),
    ],
)
def test_a_file_that_nearly_fits_is_told_why_it_does_not(tmp_path, text, reason):
    with pytest.raises(InputError, match=reason):
        staged_rows(one_file(tmp_path, "saved.csv", text))
