"""gridmart: what would this market design do to prices, flows, redispatch and welfare?"""

from pathlib import Path as _Path

# A wheel holds `solvers`, `warehouse` and the others inside this package. In a checkout they lie beside it.
if not _Path(__file__).with_name("solvers").is_dir():
    __path__.append(str(_Path(__file__).parent.parent))

from gridmart.analyses import domain, essential_cnecs, propose_zones, sensitivities, value
from gridmart.api import (
    assemble,
    compact,
    dashboard,
    data_docs,
    delete_runs,
    demo,
    dictionary,
    download,
    explain,
    export,
    export_dataset,
    fetch,
    figures,
    fit,
    forecast,
    init,
    lineage,
    load,
    models,
    publish,
    rebuild,
    replay,
    report,
    results,
    run,
    runs,
    schedule,
    sql,
    synthetic_case,
)
from gridmart.errors import GridmartError, InputError, RunError
from gridmart.warehouse.store.version import VERSION as __version__  # noqa: N811

__all__ = [
    "GridmartError",
    "InputError",
    "RunError",
    "__version__",
    "assemble",
    "compact",
    "dashboard",
    "data_docs",
    "delete_runs",
    "demo",
    "dictionary",
    "domain",
    "download",
    "essential_cnecs",
    "explain",
    "export",
    "export_dataset",
    "fetch",
    "figures",
    "fit",
    "forecast",
    "init",
    "lineage",
    "load",
    "models",
    "propose_zones",
    "publish",
    "rebuild",
    "replay",
    "report",
    "results",
    "run",
    "runs",
    "schedule",
    "sensitivities",
    "sql",
    "synthetic_case",
    "value",
]
