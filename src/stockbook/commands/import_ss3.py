"""``stockbook import-ss3``."""

from stockbook.commands import import_


def command(source: import_.Source, target: import_.Target) -> None:
    """The same as import --model saige."""
    import_.command(source, target, import_.Into.SAIGE)
