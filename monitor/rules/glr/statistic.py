"""Which Z a GLR test judges. The choice is our own extension.

The papers use the signed root of twice the log GLR. Thresholds from the normal model need a Z that
is normal under the effect tested, and the root often is not. For means it is sqrt(n log(1 + t^2 /
df)), which is too large by sqrt(n / df), and so by more with every stratum or covariate. For rates
in sparse strata the likelihood has a corner, and the root sticks at 0. So such thresholds judge the
endpoint's own test: t as a normal deviate, a score test, or the log-rank test. Its Z^2 / 2 stands
for the log GLR, which it equals on the normal model.
"""

from monitor.arrays import Num
from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.statistic import Statistic
from monitor.revision import revised
from monitor.spec import Comparison
from monitor.spec.designs.glr import GlrDesign


@revised
def uses_likelihood(comparison: Comparison) -> bool:
    """The papers' statistic goes with thresholds made for it, in the models that they cover."""
    design, data, family = comparison.design, comparison.data, endpoint_type(comparison).family
    by_arm = design.information == "subjects" and family is not None
    if by_arm and comparison.single_arm and family == "binomial":
        return True  # the score test of one rate is the more skewed of the two
    if not isinstance(design, GlrDesign) or (data and (data.strata or data.covariates)):
        return False
    return design.thresholds is not None or (design.calibration == "monte-carlo" and by_arm)


def z_against(comparison: Comparison, statistic: Statistic, theta: float) -> Num:
    """Negative if the estimate is below `theta`."""
    if uses_likelihood(comparison):
        return statistic.root_at(theta)
    return statistic.z_at(theta) if theta else statistic.z


def theta_where(comparison: Comparison, statistic: Statistic, z: float) -> float:
    """The effect against which Z has this value."""
    return statistic.theta_at(z, likelihood=uses_likelihood(comparison))
