"""What a histogram design stores for its decoder, and how that is trained for a finished table."""

from dataclasses import dataclass

import numpy as np

from ...errors import OacError
from ...model.channel import Channel
from ...model.design import Design
from ...model.noise import Noise
from ...model.storing import Fields, record_from
from ...model.task import Task
from ..curves.correction import Correction
from ..curves.decoder import LearnedDecoder
from ..curves.features import Features, FixedTable, Table
from ..curves.readout import LearnedReadout
from ..curves.refitting import examples_for, trained_readout
from ..curves.training import Trainer, knee_for
from .aiming import Ranks, aimed
from .features import Focus, Layout


@dataclass(frozen=True, eq=False)
class HistogramReadout(LearnedReadout):
    """Networks that see the bins of `layout`. A node adds `anchor` to bins other than its own."""

    layout: Layout

    @classmethod
    def of(cls, layout: Layout, plain: LearnedReadout) -> "HistogramReadout":
        """A readout whose networks were trained on the view of `layout`."""
        return cls(**vars(plain), layout=layout)

    @classmethod
    def from_fields(cls, fields: Fields) -> LearnedReadout:
        layout = fields["layout"]
        if not isinstance(layout, dict) or not isinstance(layout.get("foci"), list):
            raise OacError("'layout' must be an object with a list of 'foci'")
        foci = tuple(record_from(Focus, "foci", each) for each in layout["foci"])
        return super().from_fields(
            fields | {"layout": record_from(Layout, "layout", layout | {"foci": foci})}
        )

    def features(self, table: Table, channel: Channel, nodes: int) -> Features:
        return self.layout.view(table, channel, nodes, self.knee)

    def file_version(self, slots: int) -> int:
        return 3

    def suits(self, task: Task, channel: Channel, slots: int) -> bool:
        fits = len(self.anchor) % 2 == 0 and self.slots <= slots and task.function.symmetric
        within = self.layout.axes.max() < self.slots * (1 + channel.coherent)
        return fits and within and self.mean.inputs == self.layout.width


def widths_for(layout: Layout) -> list[int]:
    """The layers of a histogram's network."""
    return [40, 24, 24] if layout.whole else [32, 32]


def fit_histogram(
    design: Design,
    task: Task,
    noise: Noise,
    effort: float = 1.0,
    layout: Layout | None = None,
    anchor: np.ndarray | None = None,
) -> HistogramReadout:
    """As `fit_readout`. A design with no readout yet needs its `layout` and `anchor`."""
    stored = design.readout if isinstance(design.readout, HistogramReadout) else None
    layout, anchor = (stored.layout, stored.anchor) if stored else (layout, anchor)
    assert layout is not None and anchor is not None
    table, knee = (
        FixedTable.of(design, anchor),
        stored.knee if stored else knee_for(noise, design.energy),
    )
    trainer = Trainer(
        examples_for(design, task, effort), design.channel, noise, knee, np.random.default_rng(0)
    )
    layout = aimed(trainer, table, layout, Ranks.of(task))
    trainer.view, spread = layout.view, None
    if stored and stored.mean.inputs == layout.width:
        mean, spread = stored.mean, stored.spread
    else:
        mean = trainer.new_network(table, widths_for(layout))
    plain = trained_readout(trainer, table, Correction(mean, trainer, table), spread, effort)
    return HistogramReadout.of(layout, plain)


class HistogramDecoder(LearnedDecoder):
    """As `LearnedDecoder`."""

    fit = staticmethod(fit_histogram)  # type: ignore[assignment]
