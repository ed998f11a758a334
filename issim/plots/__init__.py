"""Pictures. matplotlib is imported only when one is drawn."""

from issim.plots.curves import curves
from issim.plots.q_scale import q_scale
from issim.plots.saving import check_format, save

__all__ = ["check_format", "curves", "q_scale", "save"]
