"""Whether the errors lie where a source's map from normals has stopped, though its law goes on.

A map such as ppf(cdf(z)) is clipped, or runs out of digits, some way into the tail. That is
harmless until the errors lie out there, so it is checked on the errors that a search found.
"""

from collections.abc import Iterator

import numpy as np

from issim.sampling.splitting import Found
from issim.stats.concerns import Concern

_TAIL, _LOST = 3.5, 0.05  # deviations: where a map may stop, and by how much z must come back short
_INSIDE, _BEYOND = 0.9, 1.01  # factors on such a value, to where the map works and does not reach
_MOST_AFFECTED, _STEEP_NATS = 0.01, 5  # of the errors; and a fall in the density that ends the law
_REMEDY = "Map the far tail too, as with log_ndtr(-abs(z))."


def saturated(found: Found) -> Iterator[Concern]:
    """One for each source whose map has stopped where these errors lie."""
    for name, (columns, map) in found.space.blocks.items():
        source, z = found.space.system.sources[name], found.errors.z[:, columns]
        if id(map) != id(source):  # one of issim's own
            continue
        with np.errstate(all="ignore"):
            back = map.to_normals(x := map.from_normals(z))
            if (
                infinite := ~np.isfinite(x.reshape(len(x), -1)).all(axis=1)
            ).mean() > _MOST_AFFECTED:
                where = f"where the from_normals of {name} is not finite"
                yield Concern(
                    "unreliable", f"{infinite.mean():.0%} of the errors lie {where}. {_REMEDY}"
                )
                continue
            stopped = ((np.abs(z) - np.abs(back) > _LOST) & (np.abs(back) > _TAIL)).any(axis=1)
            if stopped.mean() <= _MOST_AFFECTED:
                continue
            inside, centre = _INSIDE * back[stopped], map.from_normals(0 * z[:1])
            smooth = np.allclose(map.to_normals(map.from_normals(inside)), inside, atol=_LOST)
            further = source.log_density(centre + _BEYOND * (x[stopped] - centre))
            goes_on = further > source.log_density(x[stopped]) - _STEEP_NATS
        if smooth and goes_on.any():
            yield Concern(
                "unreliable",
                f"{stopped.mean():.0%} of the errors lie where the from_normals of {name} has "
                f"stopped, near {np.abs(back).max():.1f} deviations, though its log_density goes "
                f"on. {_REMEDY}",
            )
