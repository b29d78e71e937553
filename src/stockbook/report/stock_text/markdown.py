"""The Markdown that a stock may write. All other markup is shown as the text that it is.

Pandoc and Quarto would pass on HTML and Typst, obey attributes, shortcodes and blocks of settings,
and read any file named as a picture. So each character that could start one of those becomes an
entity, and what is allowed is written out afresh. Nothing that is kept whole, as an equation is,
would do harm if Pandoc read it as prose.
"""

import re
from collections.abc import Callable

from stockbook.report.wording import escape

_LABEL = r"\{#(?:sec|eq|tbl)-[A-Za-z0-9_-]+\}"
_ADDRESS = r"(?:https?://|mailto:)(?:[\w.,~:/?#@!&*+;=%-]|\([\w.,-]*\))+"
_PARTS = re.compile(
    r"(?P<comment><!--.*?-->)"
    r"|^ *```[^\n`]*\n(?P<block>.*?)\n *``` *$"
    r"|`(?P<code>[^`\n]+)`"
    r"|\\(?P<escaped>[!-/:-@\[-`{-~])"
    r"|(?P<maths>\$\$(?:(?!\n\n)[^$])+\$\$|\$(?!\s)(?:\\.|(?!\n\n)[^$\\])+?(?<!\s)\$(?!\d))"
    r"|!\[(?P<caption>(?:[^\[\]]|\[[^\[\]]*\])*)\]\((?P<file>[^()\n]*)\)"
    r"(?:\{(?P<attributes>[^{}\n]*)\})?"
    rf"|\]\((?P<link>{_ADDRESS})\)|<(?P<bare>{_ADDRESS})>"
    rf"|(?P<kept>{_LABEL}|^\[\^[\w-]+\]:|&nbsp;)"
    r"|(?<![\w/])@(?P<cited>\w+(?:[-:.]\w+)*)"
    r"|(?P<text>[<{`\\$&!]|(?<=\])[(:]|:(?=::)|~(?=~~))",
    re.S | re.M,
)
_COMMANDS = re.compile(
    r"\\(?:href|url|require|html\w*|class|css\w*|style|unicode|input|include\w*|[egx]?def|let"
    r"|(?:re)?new\w+)(?![A-Za-z])"
)
_TABLE = re.compile(r"((?:^\|.*\n)+)\n?(?:Table)?: (.*?) *\{#(tbl-[\w-]+)\} *$", re.M)


def harmless(
    text: str,
    picture: Callable[[str, str, str], str],
    cited: Callable[[str], str],
    fault: Callable[[str, str], None],
) -> str:
    """Markdown that can do nothing but be read.

    ``picture`` is given each one's caption, file and attributes, and ``cited`` each name after an
    @; each returns what to write. ``fault`` is given some of the text and what is wrong with it.
    """

    def part(found: re.Match[str]) -> str:
        if found["file"] is not None:
            caption = _PARTS.sub(part, " ".join(found["caption"].split()))
            return picture(caption, found["file"], found["attributes"] or "")
        kind = found.lastgroup or ""
        content = found[kind]
        if kind == "maths":
            if command := _COMMANDS.search(content):
                fault(command[0], f"An equation here cannot use {command[0]}. Take it out.")
            return _maths(content)
        return {
            "comment": lambda: " ",
            "block": lambda: "".join(f"\n| {escape(line)}" for line in content.split("\n")) + "\n",
            "code": lambda: (
                f"`{content}`" if re.fullmatch(r"[\w .,=/-]+", content) else escape(content)
            ),
            "link": lambda: f"]({content.replace('@', '%40')})",
            "bare": lambda: f"[{escape(content)}]({content.replace('@', '%40')})",
            "kept": lambda: content,
            "cited": lambda: f"@{cited(content)}",
        }.get(kind, lambda: _entity(content))()

    text = re.sub(r"^(\w.*)\n(=|-)\2{2,} *$", _underlined, text, flags=re.M)
    text = _PARTS.sub(part, text)
    # Three hyphens that end a line could open a block of settings.
    text = re.sub(r"^ *-{3,}[ \t]*$", "* * *", text, flags=re.M)
    text = re.sub(r"^([^|\n]*?)-{3,}[ \t]*$", r"\1—", text, flags=re.M)
    return _TABLE.sub(r"::: {#\3}\n\n\1\n\2\n:::", text)


def _underlined(found: re.Match[str]) -> str:
    return f"{'#' if found[2] == '=' else '##'} {found[1]}\n"


def _entity(character: str) -> str:
    # Quarto runs a shortcode even if it is escaped, unless something parts its braces.
    return f"&#{ord(character)};" + "\u2060" * (character == "{")


def _maths(tex: str) -> str:
    """The same equation, with spaces where prose would see a link, a picture or attributes."""
    tex = " ".join(tex.replace("`", "'").replace("<", r"\lt ").split())
    tex = re.sub(r"(?<=[\])])(?=[({:])|(?<=!)(?=\[)|(?<=\{)(?=\{)|(?<=&)(?=[#\w])", " ", tex)
    return re.sub(r" (?=\$$)", "{}", tex)
