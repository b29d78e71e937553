"""The published results must pass through the code that a report runs."""

from importlib import import_module

import pytest


@pytest.mark.parametrize(
    ("subject", "module", "name", "spoil"),
    [
        ("tailor", "models.age_structured.model", "logistic", lambda shares: shares**2),
        ("quota", "advice.quota", "_target", lambda target: 1.1 * target),
        ("diary", "harvest.diary", "resampled_sums", lambda sums: 2 * sums),
    ],
)
def test_a_fault_in_the_users_route_fails_validation(monkeypatch, subject, module, name, spoil):
    home = import_module(f"stockbook.{module}")
    sound = getattr(home, name)
    monkeypatch.setattr(home, name, lambda *arguments: spoil(sound(*arguments)))
    rows = import_module(f"stockbook.validation.{subject}").comparisons()
    assert sum(not row.passed for row in rows) >= len(rows) - 2
