"""Charts as SVG files, and the script that makes them interactive. Both are cached."""

import atexit
import functools
import hashlib
import json
import re
import subprocess
import sys
import threading
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from stockbook.files import readable, user_cache, write_atomically
from stockbook.report.render import ASSETS

NOT_DRAWN = ASSETS / "not-drawn.svg"


class ChartError(Exception):
    """Vega-Lite cannot draw a chart."""


class _Engine:
    """The process that draws, started when first needed."""

    def __init__(self) -> None:
        self._process: Any = None
        self.turn = threading.Lock()
        self._hopeless = False
        atexit.register(self.stop)

    def ask(self, spec: dict[str, Any] | None) -> str | None:
        """A chart's SVG, or for None the script. Gives None if the process dies."""
        with self.turn:
            if self._hopeless:
                return None
            line = b""
            try:
                with suppress(OSError):
                    process = self._running()
                    process.stdin.write(json.dumps(spec).encode() + b"\n")
                    process.stdin.flush()
                    line = process.stdout.readline()
            finally:
                if not line.endswith(b"\n"):
                    self.stop()
            if self._process is None:
                self._hopeless = _address_limit() is not None
                return None
        answer = json.loads(line)
        if "error" in answer:
            raise ChartError(" ".join(answer["error"].split("\n    at ")[0].split()))
        return answer["text"]

    def _running(self) -> Any:
        if self._process is None or self._process.poll() is not None:
            self.stop()
            command = [sys.executable, "-P", str(Path(__file__).with_name("vega_process.py"))]
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
            )
        return self._process

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(OSError), process:
                process.kill()


_engine = _Engine()


def stop_drawing() -> None:
    """Free the memory of the process that draws. Another starts if there is more to draw."""
    with _engine.turn:
        _engine.stop()


def _address_limit() -> int | None:
    """The limit on address space that no process here can lift, in bytes."""
    if sys.platform == "win32":
        return None
    import resource

    hard = resource.getrlimit(resource.RLIMIT_AS)[1]
    return None if hard == resource.RLIM_INFINITY else hard


def why_not_drawn() -> str:
    """The cause and the remedy, where ``drawn`` has given ``NOT_DRAWN``."""
    if (limit := _address_limit()) is None:
        return (
            "vl-convert stopped while drawing them. It may have run out of memory, or been refused "
            "the 64 GB of address space that it reserves. Run the command again with more."
        )
    return (
        f"Address space is limited to {limit / 2**30:.1f} GB (`ulimit -v`), and vl-convert must "
        "reserve 64 GB, which it does not use. Run the command again with no such limit, or with "
        "a soft one (`ulimit -S -v`). Only the charts are left to do."
    )


@functools.cache
def _folder(cache: Path) -> Path:
    return cache / f"charts-{metadata.version('vl-convert-python')}"


def drawn(spec: dict[str, Any], cache: Path) -> Path:
    """The SVG file of a Vega-Lite chart, or ``NOT_DRAWN`` if vl-convert cannot run.

    Data at a web address are refused.
    """
    text = json.dumps(spec, sort_keys=True)
    path = _folder(cache) / f"{hashlib.sha256(text.encode()).hexdigest()[:32]}.svg"
    if not path.exists():
        if (svg := _engine.ask(spec)) is None:
            return NOT_DRAWN
        # XML cannot hold a control character, which a name in a label might.
        write_atomically(path, re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", svg))
    return path


def vega_bundle(cache: Path) -> Path | None:
    """One script with Vega, Vega-Lite and Vega-Embed, so that the report needs no network.

    It takes a second to make and is the same for every project, so the user's cache is tried first.
    """
    paths = [_folder(f) / "vega.js" for f in (user_cache(), cache)]
    if made := readable(paths):
        return made[0]
    if (script := _engine.ask(None)) is None:
        return None
    with suppress(OSError):
        write_atomically(paths[0], script)
        return paths[0]
    write_atomically(paths[1], script)
    return paths[1]
