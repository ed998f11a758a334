"""The area of x² + 2y² < 2, which is π√2, by sampling from a Gaussian of three widths.

Too wide, few points fall inside. Too narrow, the rim is reached so seldom that the estimate
sits low between rare jumps, and the verdict says so.
"""

import math
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np

import issim

BOX = 100  # the area of a square round the ellipse, on which the points are truly uniform


class Square:
    def sample(self, rng, n):
        return rng.uniform(-5, 5, (n, 2))

    def log_density(self, points):
        return np.where(abs(points).max(axis=1) <= 5, -math.log(BOX), -np.inf)


ellipse = SimpleNamespace(
    name="ellipse",
    bits=1,
    sources={"point": Square()},
    errors=lambda draw: draw["point"] ** 2 @ [1, 2] < 2,
)


class FromGaussian(issim.Plugin):
    name = "from-gaussian"
    sigma: float = 1.0

    def objection(self, system):
        return None

    def design(self, system, pilot, start):
        return SimpleNamespace(system=system, state=self.params, sample=self.sample)

    def sample(self, rng, n):
        law = issim.source("gaussian", size=2, sigma=self.sigma)
        points = law.sample(rng, n)
        return {"point": points}, Square().log_density(points) - law.log_density(points)


counts = np.geomspace(100, 1e6, 17).astype(int)
for sigma in (10, 1, 0.15):
    scheme = FromGaussian(sigma=sigma)
    runs = [issim.estimate(ellipse, scheme=scheme, trials=n, seed=1) for n in counts]
    areas = [BOX * run.value for run in runs]
    plt.semilogx(counts, areas, ".-", label=f"σ = {sigma}: {runs[-1].verdict}")
    print(f"σ = {sigma}: area {areas[-1]:.3f} ± {BOX * runs[-1].std_error:.3f}, {runs[-1].verdict}")
plt.axhline(math.pi * math.sqrt(2), color="0.3", linestyle="--", label="π√2")
plt.gca().set(xlabel="points", ylabel="estimated area", ylim=(0, 9))
plt.legend()
plt.savefig("ellipse.png", dpi=110)
