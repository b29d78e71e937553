"""Settings for MCMC, diagnostics and projections."""

from stockbook.stock.sections.base import Section


class Mcmc(Section):
    pass


class Diagnostics(Section):
    pass


class Projections(Section):
    pass
