"""A process that runs vl-convert: a line of JSON in, a line of JSON out. Run it as a script.

Its JavaScript engine reserves 64 GB of address space, which it does not use, and aborts the whole
process if it cannot. So it is kept apart from the report, and lifts its own soft limit.
"""

import json
import sys


def serve() -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft != hard:
            resource.setrlimit(resource.RLIMIT_AS, (hard, hard))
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
