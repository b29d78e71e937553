"""Every subject's check. Each takes the settings and the tables, and returns its problems."""

from collections.abc import Mapping

import pandas as pd

from stockbook.errors import Problem
from stockbook.stock.checks import (
    catch_at_age,
    catch_rates,
    ensemble,
    fishery,
    integrated,
    monitoring,
    quota,
    reconstruction,
)
from stockbook.stock.settings import Settings

CHECKS = (
    fishery.check,
    reconstruction.check,
    catch_rates.check,
    catch_at_age.check,
    fishery.check_age_structured,
    quota.check,
    monitoring.check,
    integrated.check,
    ensemble.check,
)


def problems_across(
    settings: Settings, tables: Mapping[str, pd.DataFrame], whole: bool
) -> list[Problem]:
    """The problems across rows, tables and settings. Most checks need ``whole`` tables."""
    checks = CHECKS if whole else (fishery.check,)
    return [problem for check in checks for problem in check(settings, tables)]
