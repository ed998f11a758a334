"""Pictures. matplotlib is imported only when one is drawn."""

from issim.plots.curves import Choices, curves
from issim.plots.gathering import gathered
from issim.plots.q_scale import q_scale
from issim.plots.saving import check_format, save

__all__ = ["Choices", "check_format", "curves", "gathered", "q_scale", "save"]
