"""Running Pandoc, and working on the tree of nodes that it gives."""

import json
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

from stockbook.report.render import RenderError

Node = dict[str, Any]


def pandoc(text: str, folder: Path, *arguments: str) -> tuple[str, list[str]]:
    """Pandoc's output for ``text``, and its warnings."""
    import pypandoc

    # The Pandoc that comes with Stockbook is preferred to any other, whose output may differ.
    bundled = sorted(Path(pypandoc.__file__).with_name("files").glob("pandoc*"))
    program = str(bundled[0]) if bundled else pypandoc.get_pandoc_path()
    command = [program, "+RTS", "-A64m", "-RTS", "--wrap=none", "--eol=lf", *arguments]
    result = subprocess.run(command, input=text.encode(), capture_output=True, cwd=folder)
    messages = result.stderr.decode(errors="replace")
    if result.returncode:
        raise RenderError(("Pandoc", messages.strip()))
    warnings = [" ".join(part.split()) for part in messages.split("[WARNING]")[1:]]
    return result.stdout.decode(), warnings


def written(
    shell: Node, blocks: list[Node], folder: Path, *arguments: str
) -> tuple[str, list[str]]:
    """Blocks in another format, with their citations written out."""
    text = json.dumps(shell | {"blocks": blocks})
    citing = ["--citeproc", "--bibliography=assets/references.bib", "--metadata=link-citations"]
    return pandoc(text, folder, "--from=json", *citing, *arguments)


def node(kind: str, *content: Any) -> Node:
    return {"t": kind, "c": content[0] if len(content) == 1 else list(content)}


def citation(key: str) -> Node:
    details: Node = {"citationId": key, "citationMode": {"t": "NormalCitation"}, "citationHash": 0}
    details |= {"citationPrefix": [], "citationSuffix": [], "citationNoteNum": 0}
    return node("Cite", [details], [])


def changed(tree: list[Any], rules: dict[str, Callable[[Any], list[Node] | None]]) -> Any:
    """A copy of the tree with each node replaced by what the rule for its kind returns.

    Rules run in reading order, and are given the node's content. After a rule returns None the
    node is kept, and its content is searched; what a rule returns is not searched.
    """
    copy = []
    for item in tree:
        if type(item) is list:
            item = changed(item, rules)
        elif type(item) is dict and "c" in item:
            if item["t"] in rules and (new := rules[item["t"]](item["c"])) is not None:
                copy += new
                continue
            if type(item["c"]) is list:
                item = {"t": item["t"], "c": changed(item["c"], rules)}
        copy.append(item)
    return copy


def plain_text(tree: Any) -> str:
    """The words of some nodes, with no markup."""
    if isinstance(tree, list):
        return "".join(map(plain_text, tree))
    if not isinstance(tree, dict):
        return ""
    kind, content = tree.get("t"), tree.get("c")
    if kind in ("Space", "SoftBreak", "LineBreak"):
        return " "
    if kind in ("Code", "Math"):
        return str(tree["c"][1])
    return str(content) if kind == "Str" else plain_text(content)
