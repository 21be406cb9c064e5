"""In how many of 100 logs each interval holds the true value. Takes the traffic worlds' folder."""

import runpy
import sys
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.evaluation.truth import INTERVALS, against_the_truth, covers, skewed_log

SEEDS, ROWS = 100, 4000
POLICIES = "factor", "random", "first", "best"


def main(folder: str, *names: str) -> None:
    threadpool_limits(1)
    worlds = runpy.run_path(str(Path(folder, "worlds.py")))["WORLDS"]
    print("world", "policy", *INTERVALS, "truth", "median width", sep="\t")
    for name in names or [name for name in worlds if not name.endswith("-late")]:
        runs = [
            against_the_truth(skewed_log(worlds[name](seed), seed, ROWS), POLICIES)
            for seed in range(SEEDS)
        ]
        for policy in POLICIES:
            counts = np.sum([covers(*run[policy]) for run in runs], axis=0)
            truth = np.mean([run[policy][1]["robust"] for run in runs])
            width = np.median([np.ptp(run[policy][0].robust) for run in runs])
            print(name, policy, *counts, f"{truth:.4f}", f"{width:.4f}", sep="\t", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
