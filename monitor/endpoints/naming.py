"""The endpoint's analysis in words, so that a reader can check it against the protocol."""

from monitor.endpoints.interface import endpoint_type
from monitor.spec import Comparison


def analysis_in_words(comparison: Comparison) -> str:
    data = comparison.data
    if data is None:
        return "The statistic is not computed from a file, but given at each look."
    parts = [endpoint_type(comparison).test_name(bool(data.strata), bool(data.covariates))]
    if data.strata:
        parts.append(f"stratified by {', '.join(data.strata)}")
    if data.covariates:
        kinds = {True: "categories", False: "a slope, if it holds numbers"}
        named = (f"{name} ({kinds[name in data.factors]})" for name in data.covariates)
        parts.append(f"adjusted for {', '.join(named)}")
    if data.where:
        kept = " and ".join(f"{column} is {value}" for column, value in data.where.items())
        parts.append(f"on the rows where {kept}")
    return f"The endpoint is analysed by {', '.join(parts)}."
