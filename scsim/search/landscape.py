"""What the search needs to know of a problem."""

from typing import NamedTuple, Protocol

from scsim.arrays import Floats


class Landscape(Protocol):
    """A box of genes, and a score for each point in it."""

    @property
    def lower(self) -> Floats: ...

    @property
    def upper(self) -> Floats: ...

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        """For each row, the objective to minimise and the violation, which is 0 if feasible.

        A pure function of the batch. `genes` is lent: it must be neither changed nor kept.
        A row with NaN or +inf in either score ranks last.
        """


class Improvement(NamedTuple):
    """Where a local search ended, and how many evaluations it used."""

    genes: Floats
    objective: float
    violation: float
    evaluations: int


class Improvable(Landscape, Protocol):
    """A landscape with a local search, which each island applies to its best after an epoch."""

    def improve(self, genes: Floats, seed: int, spent: float, allowance: int) -> Improvement:
        """Search from `genes` for about a second at most, as a pure function of the arguments.

        `spent` is the share of the island's budget that is gone, and `allowance` is the most
        evaluations that may still be used.
        """
