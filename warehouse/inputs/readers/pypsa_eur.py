"""PyPSA-Eur's base networks: the one from ENTSO-E's map (entsoegridkit), and the one from OpenStreetMap."""

from gridmart.warehouse.inputs.declarations import flag, number, numbers, text, texts
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.sheet import Sheet, text_sheet
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.parsing.typed import empty_table
from gridmart.warehouse.inputs.readers.fields import Fields, Format, read_table

_ENDS, _UNBUILT = texts("bus0", "bus1", required=True), flag("under_construction")
PYPSA_EUR = Format(
    "PyPSA-Eur",
    (
        Fields(
            "buses",
            (
                *(text("bus_id", required=True), *texts("country", "tags", "symbol"), flag("dc"), _UNBUILT),
                *(number("voltage"), *numbers("x", "y", required=True)),
            ),
            "station_id geometry",
        ),
        Fields(
            "lines",
            (
                *(text("line_id", required=True), *_ENDS, _UNBUILT, number("length", required=True)),
                *numbers("voltage", "circuits", "s_nom", "r", "x"),
            ),
            "i_nom b type underground tags geometry",
        ),
        Fields(
            "transformers",
            (text("transformer_id", required=True), *_ENDS, number("s_nom")),
            "voltage_bus0 voltage_bus1 station_id geometry",
        ),
        Fields(
            "links",
            (text("link_id", required=True), *_ENDS, _UNBUILT, number("p_nom"), text("tags")),
            "voltage length underground geometry",
        ),
        Fields("converters", (text("converter_id", required=True), *_ENDS, number("p_nom")), "voltage geometry"),
    ),
    harmless_tables=("generators",),
)


def detects(source: Source) -> bool:
    return "buses" in source.sheets and source.sheets["buses"].has_header("bus_id")


def read(source: Source, landing: Landing) -> None:
    for fields in PYPSA_EUR.tables:
        if sheet := source.sheets.get(fields.table):
            frame = read_table(landing, PYPSA_EUR, fields.table, _with_its_quotes(source, sheet))
        else:
            frame = empty_table(fields.used)
        landing.land(f"pypsa_eur_{fields.table}", frame)
    if "lines" not in source.sheets:
        landing.missing(source.name, "lines", "To read the rest without AC lines, a header alone will do.")
    for name, sheet in source.sheets.items():
        if not PYPSA_EUR.declares(name):
            landing.note(f"{sheet.file} is no table of PyPSA-Eur's base network and was not read.")


def _with_its_quotes(source: Source, sheet: Sheet) -> Sheet:
    """PyPSA-Eur puts tags and shapes in single quotes, and copies of its files in double ones."""
    file = sheet.file.removesuffix(source.label)
    if sheet.delimiter is None or ",'" not in source.text(file)[:200_000]:
        return sheet
    return text_sheet(source.files[file], sheet.file, source.encoding, quote="'")
