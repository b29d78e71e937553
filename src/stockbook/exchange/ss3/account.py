"""The account of an import: what was left out, and what was carried over in another form."""

import textwrap
from dataclasses import dataclass, field


@dataclass
class Account:
    """Sentences for the user, in the order in which they arose.

    ``priors`` holds the places of the parameter lines whose priors were kept.
    """

    left_out: list[str] = field(default_factory=list)
    changed: list[str] = field(default_factory=list)
    priors: set[int] = field(default_factory=set)

    def markdown(self) -> str:
        sections = {"Not carried over": self.left_out, "Carried over in another form": self.changed}
        lines = []
        for heading, items in sections.items():
            lines += [f"## {heading}", ""]
            lines += [
                textwrap.fill(item, 100, initial_indent="- ", subsequent_indent="  ")
                for item in dict.fromkeys(items)
            ]
            lines.append("")
        return "\n".join(lines)


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
