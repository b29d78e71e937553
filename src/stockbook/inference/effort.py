"""How much work goes into uncertainty and diagnostics, and what counts as enough."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

from stockbook.errors import InputError, Problem

Result = TypeVar("Result")


@dataclass(frozen=True)
class Effort:
    """One level of effort.

    Each of ``chains`` warms up for ``warm_up`` draws, then runs in rounds of ``round_draws`` until
    R-hat and the effective sample size meet their thresholds or ``most_rounds`` have been run. A
    NUTS draw takes at most 2 to the power ``tree_depth`` steps. ``profile_points`` lie on each side
    of the estimate. The warm-up goes in stages of ``tuning`` draws, and each round begins with as
    many more, which are dropped.
    """

    name: str
    max_rhat: float
    min_ess: int
    chains: int
    warm_up: int
    tuning: int
    round_draws: int
    most_rounds: int
    tree_depth: int
    jitters: int
    peels: int
    profile_points: int
    projections: int

    @property
    def draft(self) -> bool:
        return self.name == "quick"


# A draft is held to the standard thresholds, so that its short chains are flagged as such.
EFFORTS = {
    "quick": Effort(
        "quick",
        max_rhat=1.05,
        min_ess=200,
        chains=2,
        warm_up=0,
        tuning=20,
        round_draws=30,
        most_rounds=1,
        tree_depth=3,
        jitters=2,
        peels=2,
        profile_points=1,
        projections=50,
    ),
    "standard": Effort(
        "standard",
        max_rhat=1.05,
        min_ess=200,
        chains=4,
        warm_up=60,
        tuning=20,
        round_draws=150,
        most_rounds=12,
        tree_depth=7,
        jitters=8,
        peels=5,
        profile_points=4,
        projections=400,
    ),
    "final": Effort(
        "final",
        max_rhat=1.01,
        min_ess=1000,
        chains=4,
        warm_up=320,
        tuning=40,
        round_draws=750,
        most_rounds=10,
        tree_depth=9,
        jitters=50,
        peels=7,
        profile_points=8,
        projections=2000,
    ),
}


def effort_level(effort: str | Effort) -> Effort:
    """The level of this name."""
    if isinstance(effort, Effort):
        return effort
    if effort not in EFFORTS:
        raise InputError(Problem(f"There is no effort '{effort}'.", f"Use: {', '.join(EFFORTS)}."))
    return EFFORTS[effort]


class Keep(Protocol):
    """Returns the saved result of a named piece of work, or does the work and saves it."""

    def __call__(self, name: str, work: Callable[[], Result], /) -> Result: ...


def keep_nothing(name: str, work: Callable[[], Result], /) -> Result:
    return work()
