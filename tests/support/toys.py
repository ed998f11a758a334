"""Systems and schemes as a third party would write them."""

from dataclasses import dataclass, field
from typing import Any

import issim


@dataclass
class Toy:
    """A system from a function of standard normals."""

    decide: Any
    size: int = 1
    bits: int = 1
    name: str = "toy"

    @property
    def sources(self):
        return {"noise": issim.source("gaussian", size=self.size)}

    def errors(self, draw):
        return self.decide(draw["noise"])


@dataclass
class Tampered:
    """A scheme whose log weights pass through a function."""

    scheme: Any
    change: Any
    name: str = "tampered"
    state: dict = field(default_factory=dict)

    def objection(self, system):
        return self.scheme.objection(system)

    def design(self, system, pilot, start):
        self.inner = self.scheme.design(system, pilot, start)
        self.system = self.inner.system
        return self

    def sample(self, rng, n):
        draw, log_weights = self.inner.sample(rng, n)
        return draw, self.change(log_weights)
