"""A process that runs vl-convert: a line of JSON in, a line of JSON out. Run it as a script.

Its JavaScript engine reserves 64 GB of address space, which it does not use, and aborts the whole
process if it cannot. So it is kept apart from the report, and lifts its own soft limit.
"""

import json
import os
import sys
from pathlib import Path


def _own_font_first() -> None:
    """Have vl-convert measure text in its own copy of Liberation Sans, and then in the system's.

    Most Linux systems have that font too, and vl-convert would prefer their file. It maps a file
    anew several times for each letter, which takes as long as all the rest of a chart.
    """
    if sys.platform != "linux" or "FONTCONFIG_FILE" in os.environ:
        return
    os.environ["FONTCONFIG_FILE"] = str(Path(__file__).with_name("no-fonts.conf"))
    import vl_convert

    own = os.environ.get("XDG_DATA_HOME") or "~/.local/share"
    for folder in ("/usr/share/fonts", "/usr/local/share/fonts", f"{own}/fonts", "~/.fonts"):
        vl_convert.register_font_directory(os.path.expanduser(folder))  # noqa: PTH111


def serve() -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft != hard:
            resource.setrlimit(resource.RLIMIT_AS, (hard, hard))
    _own_font_first()
    import vl_convert

    for line in sys.stdin.buffer:
        try:
            if (spec := json.loads(line)) is None:
                answer = {"text": vl_convert.javascript_bundle()}  # type: ignore[call-arg]
            else:
                answer = {"text": vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])}
        except ValueError as error:
            answer = {"error": str(error)}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    serve()
