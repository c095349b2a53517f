"""gridmart: what would this market design do to prices, flows, redispatch and welfare?"""

from gridmart._packages import require_own_packages

require_own_packages()

from gridmart.api import (  # noqa: E402
    compact,
    data_docs,
    delete_runs,
    demo,
    dictionary,
    domain,
    essential_cnecs,
    export,
    export_dataset,
    figures,
    init,
    lineage,
    load,
    models,
    propose_zones,
    publish,
    rebuild,
    report,
    run,
    runs,
    schedule,
    sql,
    synthetic_case,
)
from solvers.errors import GridmartError, InputError, RunError  # noqa: E402
from warehouse.version import VERSION as __version__  # noqa: E402, N811

__all__ = [
    "GridmartError",
    "InputError",
    "RunError",
    "__version__",
    "compact",
    "data_docs",
    "delete_runs",
    "demo",
    "dictionary",
    "domain",
    "essential_cnecs",
    "export",
    "export_dataset",
    "figures",
    "init",
    "lineage",
    "load",
    "models",
    "propose_zones",
    "publish",
    "rebuild",
    "report",
    "run",
    "runs",
    "schedule",
    "sql",
    "synthetic_case",
]
