"""The diary coverage study at its published size: 4,000 surveys, each resampled 4,000 times."""

import argparse

from measure import finish, peak_megabytes, timed

from stockbook.harvest.diary_coverage import coverage_study
from stockbook.validation.diary import published, published_catches


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=4000)
    parser.add_argument("--resamples", type=int, default=4000)
    size = vars(parser.parse_args())
    timing = timed(lambda: coverage_study(published_catches(), **size))
    print(timing.result.round(3))
    differences = [
        abs(timing.result["coverage"][quantity, method] - coverage)
        for quantity, values in published()["coverage"].items()
        for method, coverage in values.items()
    ]
    finish(
        **size,
        seconds=timing.seconds,
        cpu_seconds=timing.cpu_seconds,
        peak_megabytes=peak_megabytes(),
        largest_difference_from_published=float(max(differences)),
    )


if __name__ == "__main__":
    main()
