"""Changing a fit's assumptions by hand, and seeing what follows.

``choices`` says what can be changed, ``trials`` refits, ``scenario`` writes the result for
stock.toml, and ``view`` words it. Only ``widgets`` needs JupyterLab.
"""

import os
from collections.abc import Collection
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stockbook.errors import InputError, Problem
from stockbook.explorer.trials import Trials
from stockbook.inference import Fit
from stockbook.models.origins import origin
from stockbook.report.markup import STOCK_VARIABLE, STOCKS_VARIABLE
from stockbook.stock import Stock, load_stock

if TYPE_CHECKING:
    from stockbook.explorer.widgets import Panel


class Explorer:
    """As a cell's last line, it shows its controls. Nothing is computed until it is needed."""

    def __init__(
        self, stock: Stock, model: Any, base: Fit | None, parameters: Collection[str]
    ) -> None:
        self._arguments = stock, model, base, parameters

    @cached_property
    def trials(self) -> Trials:
        """The refits, which a program can ask for with no controls."""
        return Trials(*self._arguments)

    @cached_property
    def panel(self) -> "Panel":
        from stockbook.explorer.widgets import Panel

        return Panel(self.trials)

    @property
    def fit(self) -> Fit | None:
        """The fit on show, or None if the model refused the last change."""
        return self.trials.latest.fit

    def __repr__(self) -> str:
        return f"An explorer of {self._arguments[0].key}. Its controls need a running notebook."

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        plain = {"text/plain": repr(self)}
        if STOCK_VARIABLE in os.environ or STOCKS_VARIABLE in os.environ:  # A report is running.
            return plain
        try:
            return self.panel.box._repr_mimebundle_() | plain
        except InputError as error:
            return {"text/plain": f"There is nothing to explore. {error}"}


def explore(
    subject: Fit | Stock | str | Path,
    stock: Stock | None = None,
    *,
    model: Any = None,
    parameters: Collection[str] = (),
) -> Explorer:
    """Sliders and switches that refit a fit, or a stock's ``model``, beside the base case.

    A fit needs its ``stock`` only if its model came from neither ``build_model`` nor ``page.fit``.
    ``parameters`` get sliders too, beside those of mortality and productivity.
    """
    parameters = [parameters] if isinstance(parameters, str) else parameters
    if not isinstance(subject, Fit):
        loaded = subject if isinstance(subject, Stock) else load_stock(subject)
        return Explorer(loaded, model, None, parameters)
    known, name = origin(subject.model) or (None, subject.model.name)
    if (stock := stock or known) is None:
        raise InputError(Problem("The fit's stock is not known.", "Call explore(fit, stock)."))
    return Explorer(stock, model or name, subject, parameters)
