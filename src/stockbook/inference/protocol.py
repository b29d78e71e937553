"""What fitting, MCMC and diagnostics ask of a model."""

from typing import Any, Protocol, Self, runtime_checkable

import pandas as pd

from stockbook.arrays import Floats
from stockbook.inference.parameters import Parameters


class Model(Protocol):
    """A model bound to one stock's data. It must pickle, so that it can go to another process.

    ``values`` holds every parameter, fixed ones too, on its own scale and in the order of
    ``parameters``. Priors are added by the caller.

    A model starts unfished if its first depletion is 1, unless it has ``earlier_fishing``. That is
    None if it does not, or else words to follow "If fishing began earlier, ".
    """

    name: str
    parameters: Parameters

    def objective(self, values: Floats) -> tuple[float, Floats]:
        """The negative log-likelihood, and its gradient with respect to ``values``."""
        ...

    def components(self, values: Floats) -> dict[str, float]:
        """The negative log-likelihood by source of data; the parts sum to the objective."""
        ...

    def derived(self, values: Floats) -> dict[str, float]:
        """Results by name, leaving out those that the model does not have.

        Shared names: ``spawning_depletion``, ``exploitable_depletion``, ``msy_tonnes``,
        ``bmsy_ratio``, ``msy_harvest_rate``, ``target_yield_tonnes``, ``target_harvest_rate``,
        ``bmsy_per_recruit``, ``target_yield_per_recruit_tonnes`` and ``harvest_rate``.
        """
        ...

    @property
    def years(self) -> range:
        """The years of the trajectories."""
        ...

    def trajectories(self, values: Floats) -> dict[str, Floats]:
        """Series over ``years`` by name, leaving out those that the model does not have.

        Shared names: ``spawning_biomass`` and ``exploitable_biomass`` (tonnes),
        ``spawning_depletion``, ``exploitable_depletion``, ``recruitment`` (fish),
        ``recruitment_deviation``, ``harvest_rate`` and ``harvest_taken`` (tonnes).
        """
        ...

    def index_fit(self, values: Floats) -> pd.DataFrame:
        """Columns series, year, observed, predicted and sd (of the logarithm); may be empty."""
        ...

    def cautions(self, values: Floats) -> dict[str, str]:
        """What a reader must be told about a fit at ``values``, as sentences by kind.

        Shared kinds: ``harvest_not_taken`` and ``deviation_on_bound``. Fitting adds
        ``scale_undetermined``, ``scale_on_bound`` and ``unfished_start`` to any model's.
        """
        ...


@runtime_checkable
class Sampled(Protocol):
    """A model that is fitted to length or age samples."""

    def sample_fit(self, values: Floats) -> pd.DataFrame:
        """One row for each class of each sample.

        Columns: kind (length or age), year, fleet, sex, x (the middle of a length bin, or an age),
        observed and predicted (proportions that sum to 1 over a kind, year, fleet and sex), size
        (fish) and effective_size. Ages at length that are pooled over lengths add ``variance``,
        that of one fish's age given its length.
        """
        ...

    def vulnerability(self, values: Floats) -> pd.DataFrame:
        """Columns fleet, kind (length or age), x and vulnerability."""
        ...


@runtime_checkable
class Valued(Protocol):
    """A model whose objective is cheaper without its gradient, which a random walk never uses."""

    def value(self, values: Floats) -> float:
        """The negative log-likelihood alone."""
        ...


@runtime_checkable
class Peelable(Protocol):
    """A model whose measure of biomass depends on its last years, as on their size limits."""

    def as_peel_of(self, full: Self) -> Self:
        """A copy that measures the stock as ``full``, the same model with later years, does."""
        ...


@runtime_checkable
class Shrunken(Protocol):
    """A model whose best fit allows for the shrinking of its deviations, which draws lack."""

    def for_sampling(self) -> Self:
        """The model that MCMC samples, with the same parameters."""
        ...


@runtime_checkable
class Tuned(Protocol):
    """A model with settings, such as the weights of its samples, that are taken from its fit."""

    def retuned(self, fit: Any) -> Self:
        """A copy with the settings that this ``Fit`` suggests, or itself if they have settled."""
        ...


@runtime_checkable
class Iterated(Protocol):
    """A model solved by its own iteration. With no likelihood, it has no MCMC or profiles."""

    def solve(self) -> Any:
        """The model's ``Fit``, a class that is itself defined in terms of these protocols."""
        ...
