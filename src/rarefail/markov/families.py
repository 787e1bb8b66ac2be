"""Three small synthetic systems with failure rates that are powers of epsilon (section 2.2)."""

from __future__ import annotations

from dataclasses import dataclass

from rarefail.markov.model import Component, Crew, Model


@dataclass(frozen=True)
class Family:
    """Groups of parallel units in series, with one repairer who works in order of arrival.

    Attributes
    ----------
    name : str
    groups : tuple of (int, int)
        For each group, its number of units and the power of epsilon that is their failure rate.
        Every repair rate is 1.
    """

    name: str
    groups: tuple[tuple[int, int], ...]

    @property
    def r0(self) -> int:
        """The order of q in epsilon: the least power among the failure rates."""
        return min(power for _, power in self.groups)

    @property
    def r(self) -> int:
        """The order of gamma in epsilon, counted along the likeliest path to failure."""
        return min(count * power for count, power in self.groups) - self.r0

    def model(self, epsilon: float) -> Model:
        """Return the system at one value of the rarity parameter."""
        components = [
            Component(
                f"group_{i}", count=count, needs=1, failure_rate=epsilon**power, repair_rate=1
            )
            for i, (count, power) in enumerate(self.groups, start=1)
        ]
        return Model(components, crews=[Crew("repairer")], name=self.name)


PAIR = Family("pair", ((2, 1),))
TRIPLE = Family("triple", ((3, 1),))
MIXED = Family("mixed", ((4, 2), (2, 3)))
FAMILIES = PAIR, TRIPLE, MIXED
