"""python -m benchmarks.platforms [NAME]...

`named`, `newcomers`, `live` and `estimate` play the worlds of ../shared/yardstick.
"""

import sys
from collections.abc import Sequence

from threadpoolctl import threadpool_limits

from benchmarks.platforms import (
    changing_tastes,
    estimated_regret,
    lift_interval,
    live_traffic,
    named_features,
    newcomers,
    position_bias,
)

BENCHMARKS = {
    "named": named_features.report,
    "change": changing_tastes.report,
    "lift": lift_interval.report,
    "position": position_bias.report,
    "newcomers": newcomers.report,
    "live": live_traffic.report,
    "estimate": estimated_regret.report,
}


def main(names: Sequence[str]) -> None:
    if unknown := set(names) - BENCHMARKS.keys():
        sys.exit(f"{min(unknown)!r} is not one of {', '.join(BENCHMARKS)}")
    threadpool_limits(1)
    for name in names or BENCHMARKS:
        for line in BENCHMARKS[name]():
            print(f"{name}: {line}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
