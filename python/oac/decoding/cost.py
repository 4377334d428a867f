"""A noise model in the form that the kernel takes."""

from typing import Any

from .._kernel import AxisCost, CostKind
from ..model import stable
from ..model.noise import Noise


def axis_cost(noise: Noise | None) -> Any:
    """The negative log-likelihood per axis; plain squared distance where there is no noise."""
    if noise is None or noise.scale == 0:
        return AxisCost(CostKind.squared)
    if not noise.heavy_tailed:
        kind = {2.0: CostKind.squared, 1.0: CostKind.absolute}.get(noise.exponent, CostKind.power)
        return AxisCost(kind, noise.width, noise.exponent)
    if noise.exponent == 1:
        return AxisCost(CostKind.cauchy, noise.width)
    knots = stable.log_density_knots(noise.exponent)
    return AxisCost(CostKind.table, noise.width, knot_step=stable.KNOT_STEP, knots=knots[0] - knots)
