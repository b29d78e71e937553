"""From chapters that have run to a Quarto book, and from that to HTML and PDF."""

from pathlib import Path

ASSETS = Path(__file__).with_name("assets")


class RenderError(Exception):
    """The book cannot be rendered. Each fault is a place and a message."""

    def __init__(self, *faults: tuple[str, str]) -> None:
        super().__init__(*faults)
        self.faults = faults
