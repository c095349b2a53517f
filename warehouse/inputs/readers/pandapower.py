"""pandapower's JSON, through pandapower, whose DC load flow gives the branches, the dispatch and what is connected."""

import json
import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gridmart.errors import InputError
from gridmart.warehouse.inputs.case_format import TABLES
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.sheet import Sheet
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.readers.case import read_table
from gridmart.warehouse.inputs.readers.fields import Unsupported, refuse
from gridmart.warehouse.inputs.readers.pandapower_tables import Network

# These move active power, and pandapower's DC calculations do not model them as its AC load flow does.
UNSUPPORTED = ("tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc", "load_dc", "source_dc")
_CODE = ("controller", "output_writer", "protection")  # tables of Python objects, which are not unpacked


def detects(source: Source) -> bool:
    return source.has_suffix(".json") and '"pandapowerNet"' in source.text(source.only_file or "")


@contextmanager
def _quietly() -> Iterator[None]:
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


def _solved(text: str, file: str, landing: Landing) -> Any:
    try:
        import pandapower
    except ImportError as error:
        raise InputError(
            f"{file} is a pandapower network, which needs pandapower. Install gridmart with it:"
            """ pip install ".[pandapower]". Or save the network with pandapower's `to_mpc`, and give that file."""
        ) from error
    try:
        content = json.loads(text)
        tables = content["_object"] if isinstance(content["_object"], dict) else {}
        left_out = [tables.pop(name) for name in _CODE if name in tables]
        if any(json.loads(table["_object"])["data"] for table in left_out):
            landing.note(f"{file}: its controllers are left out, as in pandapower's DC calculations.")
        net = pandapower.from_json_string(json.dumps(content), convert=True)
        for table in (name for name in UNSUPPORTED if name in net and net[name]["in_service"].any()):
            refuse(landing, "pandapower", Unsupported(table, file, None, "is in service, and is not modelled"))
            net[table]["in_service"] = False
        pandapower.rundcpp(net)
    except Exception as error:  # another library's parser may raise anything
        reason = (str(error).strip().splitlines() or [type(error).__name__])[0][:200].rstrip(".")
        raise InputError(
            f"{file}: pandapower cannot read it, or run its DC load flow ({reason}). Check it there."
        ) from error
    return net


def read(source: Source, landing: Landing) -> None:
    file = source.only_file
    if file is None:
        raise InputError(f"{source.name} holds several files; point to one pandapower network.")
    with _quietly():
        network = Network(_solved(source.text(file), file, landing))
        tables = network.tables()
    for name, rows in tables.items():
        if header := list(dict.fromkeys(column for row in rows for column in row)):
            sheet = Sheet.of(f"{file}, {name}", header, [[row.get(column) for column in header] for row in rows])
            read_table(TABLES[name], sheet, landing)
    if unrated := [line["line"] for line in tables["lines"] if math.isinf(line["capacity_mw"])]:
        landing.note(
            f"{file}: {len(unrated):,} of {len(tables['lines']):,} branches have no `max_loading_percent`, such as"
            f" {unrated[0]}, so nothing overloads them, as in pandapower's optimal power flow."
        )
