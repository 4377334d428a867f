"""A user's function as a CSV file: one row per input, with the readings and then the output."""

import numpy as np

from ..errors import OacError
from ..files import PathLike
from ..model import multisets
from ..model.function import MAX_TABLE_ENTRIES, Function
from ..model.quantiser import Quantiser
from .table import naming, read_table


def read_function(path: PathLike, **form: str | None) -> tuple[Function, int, Quantiser]:
    """The function, its nodes and its levels. A symmetric one need list only one node order."""
    rows = read_table(path, **form).numbers()  # type: ignore[arg-type]
    with naming(path):
        if rows.shape[1] < 2 or not np.isfinite(rows).all():
            raise OacError("each row needs a number for every node, and then the output")
        quantiser = Quantiser(np.unique(rows[:, :-1]))
        inputs, first, index = np.unique(
            quantiser.index(rows[:, :-1]), axis=0, return_index=True, return_inverse=True
        )
        outputs = rows[first, -1]
        if (clashes := outputs[index.ravel()] != rows[:, -1]).any():
            raise OacError(f"the input {rows[clashes][0, :-1].tolist()} has two outputs")
        nodes, levels = inputs.shape[1], len(quantiser.values)
        if len(inputs) == levels**nodes <= MAX_TABLE_ENTRIES:
            return Function.from_grid(outputs.reshape((levels,) * nodes)), nodes, quantiser
        if len(inputs) == multisets.count(nodes, levels) <= MAX_TABLE_ENTRIES:
            ranks = multisets.rank(inputs, levels)
            if len(np.unique(ranks)) == len(ranks):
                return Function("table", outputs=outputs[np.argsort(ranks)]), nodes, quantiser
        raise OacError(
            f"it lists {len(inputs):,} inputs of {nodes} nodes at {levels} levels; list all of "
            f"them, or each set of readings in one order only, up to {MAX_TABLE_ENTRIES:,} rows"
        )
