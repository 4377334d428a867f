"""The one entry to both designers."""

from typing import Any

from threadpoolctl import threadpool_limits

from ..errors import OacError, one_of, real_number, whole_number
from ..model.design import CRITERIA, MAX_SLOTS, Design
from ..model.noise import Noise
from ..model.power import PowerLimit
from ..model.task import Task
from .direct import design_direct
from .scoring import assess


def make_design(
    task: Task,
    noise: Noise,
    *,
    criterion: str = "mse",
    slots: int = 1,
    power: PowerLimit | None = None,
    seed: int = 0,
    effort: float = 1.0,
    progress: bool = False,
    **maxmin_options: Any,
) -> Design:
    """Design the tables for `task` under `noise`, and measure them.

    "mse" and "mae" minimise that error. "maxmin" separates all outputs, as the paper does, and
    takes the options `metric`, `eta` and `fading`. `effort` scales the work of the search.
    """
    one_of("criterion", criterion, CRITERIA)
    whole_number("the number of slots", slots, 1, MAX_SLOTS)
    whole_number("the seed", seed, 0)
    real_number("the effort", effort, 0.001, 1000)
    power = power or PowerLimit()
    if criterion != "maxmin" and maxmin_options:
        raise OacError(f"{', '.join(maxmin_options)}: only the criterion maxmin takes that option")
    if criterion != "maxmin" and noise.scale == 0:
        raise OacError(f"the criterion {criterion} needs a noise scale above 0")
    # One thread is as quick on matrices this small, and always adds in the same order.
    with threadpool_limits(1):
        if criterion == "maxmin":
            from .maxmin import design_maxmin

            design = design_maxmin(
                task,
                noise,
                slots=slots,
                power=power,
                seed=seed,
                progress=progress,
                effort=effort,
                **maxmin_options,
            )
        else:
            design = design_direct(task, noise, criterion, slots, power, seed, effort, progress)
        design.report |= assess(design, seed + 2)
    return design
