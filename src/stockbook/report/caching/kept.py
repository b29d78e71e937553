"""Keeping the results of functions, at one level of effort."""

from collections.abc import Callable
from typing import Any

from stockbook.inference.effort import Keep
from stockbook.report.caching.cache import Cache, Result
from stockbook.report.caching.fingerprint import fingerprint
from stockbook.report.running.progress import starting


class Kept:
    """What a page caches with. A command that has one finds the report's results."""

    def __init__(self, effort: str, cache: Cache) -> None:
        self.effort, self._cache = effort, cache

    def cached(
        self,
        function: Callable[..., Result],
        /,
        *args: Any,
        any_effort: bool = False,
        **kwargs: Any,
    ) -> Result:
        """``function(*args, **kwargs)``, computed once and kept on disk.

        It is computed again when the stock's data, model settings or seed, the effort, the
        arguments, the code or a file that it read change. For a function defined in the notebook,
        that includes the variables that it reads. With ``any_effort``, every effort shares one
        result.
        """
        key = (function, args, kwargs, None if any_effort else self.effort)
        name = getattr(function, "__name__", "").replace("_", " ").strip()
        return self._cache.get(key, _announced(name, lambda: function(*args, **kwargs)))

    def keeper(self, *depends_on: object) -> Keep:
        """A ``keep(name, work)`` that caches the pieces of a long job, so that it can resume.

        A piece is known by its name, the stock, the effort and ``depends_on``; not by its work.
        """
        job = fingerprint("pieces", depends_on, self.effort)
        cache = self._cache
        return lambda name, work: cache.get((job, name), _announced(name, work))


def _announced(name: str, work: Callable[[], Result]) -> Callable[[], Result]:
    def run() -> Result:
        starting(name if name and not name.startswith("<") else "computing")
        return work()

    return run
