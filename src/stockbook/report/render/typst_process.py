"""A process that makes one PDF from a Typst file. Run it as a script, with those two paths.

Typst keeps what it has laid out, some 2 MB a page, for as long as its process lives.
"""

import sys
from pathlib import Path

if __name__ == "__main__":
    import typst

    source, output = sys.argv[1:]
    try:
        typst.compile(source, output=output, root=str(Path(source).parent))
    except (typst.TypstError, RuntimeError) as error:
        sys.stderr.buffer.write(str(getattr(error, "diagnostic", None) or error).encode())
        sys.exit(1)
