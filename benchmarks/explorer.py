"""CPU seconds for the explorer to answer a change: the refit, its tables and its chart.

Name a stock and a model to try others than bream's own.
"""

import statistics
import sys

from measure import finish, timed

import stockbook as sb


def changes(panel):
    """Controls, and a value for each, in an order that a person might try."""
    for name, slider in panel.sliders.items():
        for share in (0.9, 0.8):
            yield f"{name} × {share}", slider, share * panel.trials.base.estimates[name]
        yield f"{name} let go", panel.holds[name], False
    for period, times in (("every", 1.2), ("early", 1.5), ("late", 0.8)):
        yield f"{period} harvest × {times}", panel.times[period], times
    for source, switch in panel.switches.items():
        for value in (not switch.value, switch.value):
            yield f"{source} {'on' if value else 'off'}", switch, value


def main(stock="bream", model=None):
    opening = timed(lambda: sb.explore(stock, model=model).panel)
    panel, seconds = opening.result, []
    for words, control, value in changes(panel):
        seconds.append(timed(lambda c=control, v=value: setattr(c, "value", v)).cpu_seconds)
        trial = panel.trials.latest
        outcome = trial.problems or trial.fit.failures or "converged"
        print(f"{words:40}{seconds[-1]:6.2f} s  {outcome}")
    finish(
        opening_cpu_seconds=opening.cpu_seconds,
        median_cpu_seconds=statistics.median(seconds),
        longest_cpu_seconds=max(seconds),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
