"""Great Expectations itself: imported quickly, kept quiet and offline."""

import gc
import logging
import os
import warnings
from functools import cache
from typing import Any

from gridmart.errors import suggest
from gridmart.import_patches import import_on_first_use

_PLACE = "gridmart_place"  # results come back in another order


@cache
def great_expectations() -> Any:
    """Takes seconds, so the pipeline calls it in a process of its own while solving."""
    os.environ.update(GX_ANALYTICS_ENABLED="false", DO_NOT_TRACK="1")
    for slow in ("scipy.stats", "altair"):  # a third of the time, for a few expectations and their charts
        import_on_first_use(slow)
    gc.disable()  # the import makes millions of objects that all stay
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import great_expectations as gx
    finally:
        gc.freeze()
        gc.enable()
    logging.getLogger("great_expectations").setLevel(logging.CRITICAL)
    return gx


def context() -> Any:
    """One that keeps nothing on disk."""
    fresh = great_expectations().get_context(mode="ephemeral")
    from great_expectations.data_context.types.base import ProgressBarsConfig

    fresh.variables.progress_bars = ProgressBarsConfig(globally=False)
    return fresh


def expectation(written: dict[str, Any]) -> Any:
    """From its saved form. Raises ValueError with what is wrong."""
    great_expectations()
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration
    from great_expectations.expectations.registry import list_registered_expectation_implementations

    known = list_registered_expectation_implementations()
    if written["type"] == "unexpected_rows_expectation":
        raise ValueError("a query is a check of its own. Put it into the study's folder models/checks.")
    if written["type"] not in known:
        raise ValueError(f"Great Expectations has no '{written['type']}'. {suggest(written['type'], known)}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ExpectationConfiguration(**written).to_domain_obj()
    except Exception as error:  # it raises many kinds
        problems = [f"`{each['loc'][0]}`: {each['msg']}" for each in getattr(error, "errors", list)()]
        raise ValueError("; ".join(problems).replace("`__root__`: ", "") or str(error)) from error


def validate(frame: Any, expectations: list[Any], detail: str = "BASIC") -> list[Any]:
    """Each expectation's result on a pandas frame, in their order."""
    numbered = [
        each.copy(update={"meta": {**(each.meta or {}), _PLACE: place}}) for place, each in enumerate(expectations)
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        asset = context().data_sources.add_pandas("warehouse").add_dataframe_asset("rows")
        batch = asset.add_batch_definition_whole_dataframe("whole").get_batch({"dataframe": frame})
        outcome = batch.validate(great_expectations().ExpectationSuite("checks", numbered), result_format=detail)
    by_place = {result.expectation_config.meta.pop(_PLACE): result for result in outcome.results}
    return [by_place[place] for place in range(len(expectations))]


def failure_reason(result: Any) -> str | None:
    """Why an expectation could not be evaluated, if it could not."""
    for info in (result.exception_info, *result.exception_info.values()):
        if hasattr(info, "get") and info.get("exception_message"):
            return str(info.get("exception_message")).strip().splitlines()[0]
    return None
