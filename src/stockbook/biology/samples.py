"""What every fit to a sample of fish needs: enough of them, and a way to say when there are not."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from stockbook.errors import InputError, Problem

Group = TypeVar("Group")
Result = TypeVar("Result")


class TooFewFishError(InputError):
    """A sample that is sound, but too small or too narrow for the analysis asked of it."""


class NoEstimateError(TooFewFishError):
    """A sample whose best fit is one that no fish could follow."""


def no_estimate(what: str, why: str, remedy: str) -> NoEstimateError:
    return NoEstimateError(Problem(f"There is no estimate of {what}: {why}.", remedy))


def require(found: float, needed: int, what: str, purpose: str) -> None:
    """Stop unless at least ``needed`` of ``what`` were ``found``."""
    if found < needed - 1e-9:
        cause = f"Too few fish for {purpose}: it needs {needed} {what}, and has {found:g}."
        raise TooFewFishError(Problem(cause, "Pool groups, or sample more."))


def each_group(
    groups: Iterable[tuple[str, Group]], analyse: Callable[[Group], Result]
) -> tuple[dict[str, Result], list[str]]:
    """The result for each named group that can give one, and a note on each that cannot."""
    results, notes = {}, []
    for name, group in groups:
        try:
            results[name] = analyse(group)
        except TooFewFishError as error:
            cause = str(error) if isinstance(error, NoEstimateError) else error.problems[0].cause
            notes.append(f"For {name}: {cause[0].lower()}{cause[1:]}")
    return results, notes
