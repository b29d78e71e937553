import pytest

from stockbook.errors import InputError
from stockbook.stock import load_stock


@pytest.fixture
def stock_of(tmp_path):
    """Load a stock of these tables, each given as its text or as its text and its options."""

    def load(settings="", **tables):
        text = f'format_version = 1\nname = "Test"\n{settings}\n'
        for name, table in tables.items():
            content, options = (table, "") if isinstance(table, str) else table
            if content:
                (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
            text += f'[tables.{name}]\norigin = "observed"\n{options}\n'
        (tmp_path / "stock.toml").write_text(text, encoding="utf-8")
        return load_stock(tmp_path)

    return load


@pytest.fixture
def refusal(stock_of):
    """The message with which such a stock is refused."""

    def load(settings="", **tables):
        with pytest.raises(InputError) as caught:
            stock_of(settings, **tables)
        return str(caught.value)

    return load
