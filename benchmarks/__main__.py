"""`make bench`, or some of it: python -m benchmarks [NAME]..."""

import os
import platform
import sys

from threadpoolctl import threadpool_limits

from benchmarks.speed import (
    batches,
    catalogues,
    event_imports,
    growth,
    imports,
    leaks,
    lists,
    neighbours,
    postgres_costs,
    release,
    replicas,
    single_calls,
    stages,
    stalls,
    starts,
    visitors,
)

BENCHMARKS = {
    "callers": single_calls.many_callers,
    "callers-brief": single_calls.many_callers_briefly,
    "lone": single_calls.lone_caller,
    "catalogue": catalogues.whole_catalogue,
    "lists": lists.beside_implicit,
    "lists-without-events": lists.without_events,
    "named": batches.named_features,
    "named-brief": batches.named_features_briefly,
    "vectors": batches.vectors,
    "release": release.against_the_commit,
    "replicas": replicas.with_slow_commits,
    "event-replicas": replicas.recording_events,
    "event-imports": event_imports.against_plain_sqlite,
    "event-growth": event_imports.tenfold,
    "log": growth.longer_log,
    "profile": stages.profile,
    "workers": batches.workers,
    "postgres": postgres_costs.on_partitions,
    "refit-latency": stalls.during_a_refit,
    "open-decisions": stalls.while_windows_close,
    "neighbours": neighbours.beside_heavy_calls,
    "imports": imports.longer_file,
    "tasks": growth.many_tasks,
    "visitors": visitors.a_million,
    "starts": starts.against_the_commit,
    "restart": growth.restart,
    "tenfold": growth.tenfold,
    "large-refit": growth.large_refit,
    "campaigns": leaks.campaigns,
    "steady": leaks.steady_load,
}


def main(names: list[str]) -> None:
    if unknown := {name.partition(":")[0] for name in names} - BENCHMARKS.keys():
        sys.exit(f"no benchmark {min(unknown)!r}: choose from {', '.join(BENCHMARKS)}")
    threadpool_limits(1)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Measure | Result | From |\n| --- | --- | --- |")
    for name in names or BENCHMARKS:
        benchmark, *part = name.split(":", 1)
        for row in BENCHMARKS[benchmark](*part):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
