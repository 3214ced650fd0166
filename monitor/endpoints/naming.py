"""The endpoint's analysis in words, so that a reader can check it against the protocol."""

from monitor.spec import Comparison


def analysis_in_words(comparison: Comparison) -> str:
    data = comparison.data
    if data is None:
        return "The statistic is not computed from a file, but given at each look."
    parts = [_test(comparison, bool(data.strata), bool(data.covariates))]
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


def _test(comparison: Comparison, stratified: bool, adjusted: bool) -> str:
    endpoint = comparison.endpoint
    if weights := endpoint.weights:
        return f"the Fleming-Harrington ({weights.rho:g}, {weights.gamma:g}) weighted log-rank test"
    if endpoint.type == "survival":
        return f"the {'Cox score' if adjusted else 'log-rank'} test, with a Cox hazard ratio"
    if endpoint.type == "binary":
        if comparison.single_arm:
            return "the score test of one rate"
        if comparison.null != 0:
            return "the Farrington-Manning test"
        return "the Cochran-Mantel-Haenszel test" if stratified else "the pooled score test"
    if stratified or adjusted:
        return "analysis of covariance"
    return {
        "common": "Student's t test",
        "unequal": "Welch's t test",
        "known": "the Z test with a known variance",
    }[endpoint.variance]
