"""What Prometheus sees. docs/reference/metrics.md is generated from this."""

from collections.abc import Collection, Mapping

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from cobandit_learning.lift import Lift

# A call takes about a millisecond, where the default buckets start at five.
_CALL_SECONDS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)
_REFIT_SECONDS = (0.1, 0.3, 1, 3, 10, 30, 60, 180)

_COUNTERS = {
    "decisions": "Decisions made",
    "rewards": "Rewards accepted",
    "repeated_rewards": "Rewards that changed nothing, such as retries",
    "late_rewards": "Rewards refused because their window had closed",
    "default_rewards": "Slots that were counted as misses, even if a reward came later",
    "expired_decisions": "Slots whose window closed with nothing to learn",
    "cancelled_decisions": "Decisions cancelled",
    "imported_outcomes": "Outcomes learned from imported logs",
    "events": "Events recorded",
    "repeated_events": "Events that were there already, such as retries",
    "merged_visitors": "Visitors merged into others",
    "outcomes": "Outcomes learned from the server's own decisions",
    "reward_gained": "Sum of those outcomes' positive rewards",
    "reward_lost": "Sum of those outcomes' negative rewards, without the sign",
    "reported_regret": "Regret that callers sent with their rewards",
    "estimated_regret": "Regret that the server expects of its own decisions",
    "feature_overflows": "Uses of a named feature that has no column of its own",
}
_GAUGES = {
    "rank": "Columns of the shared basis",
    "dimension": "Feature columns in use",
    "model_version": "Refits published",
    "tasks": "Tasks in the campaign",
    "last_change_timestamp_seconds": "When the model last found that rewards had changed, or 0",
    "muted_tasks": "Tasks that have lost most of their weight in the shared model",
}
_LIFT_GAUGES = {
    "lift": "The policy's mean reward minus the holdout's",
    "lift_lower": "Lower end of the lift's always-valid 95% interval",
    "lift_upper": "Upper end of the lift's always-valid 95% interval",
}
FINDINGS = (
    "same_reward",
    "unrewarded",
    "late_rewards",
    "feature_never_repeats",
    "feature_changes_kind",
    "one_task",
    "holdout_winning",
    "unknown_actions",
    "no_visitors",
    "unknown_visitors",
)
_TASK_COUNTERS = ("reported_regret", "estimated_regret")
_REFIT_RESULTS = ("published", "worse", "failed", "superseded")


class Metrics:
    def __init__(self, task_series: int) -> None:
        self.registry = CollectorRegistry()
        self.task_series = task_series
        ProcessCollector(registry=self.registry)
        self.call_seconds = self._histogram("call", "calls", _CALL_SECONDS, "method")
        self.refit_seconds = self._histogram("refit", "refits", _REFIT_SECONDS)
        self.call_errors = self._counter("call_errors", "Calls that failed", "method", "code")
        self.item_errors = self._counter("item_errors", "Batch items that failed", "method", "code")
        self.database_up = self._gauge("database_up", "1 while the database takes writes")
        self.cache_bytes = self._gauge(
            "cache_bytes", "Memory that cached tasks, catalogues and models take"
        )
        self.queued_items = self._gauge("queued_items", "Items that wait for the next commit")

        self.counters = {n: self._counter(n, text, "campaign") for n, text in _COUNTERS.items()}
        gauges = _GAUGES | _LIFT_GAUGES
        self.gauges = {n: self._gauge(n, text, "campaign") for n, text in gauges.items()}
        self.task_counters = {
            name: self._counter(f"task_{name}", f"{_COUNTERS[name]}, by task", "campaign", "task")
            for name in _TASK_COUNTERS
        }
        self.influence = self._gauge("task_influence", "A muted task's weight", "campaign", "task")
        self.phase = self._gauge("phase", "1 for the campaign's phase", "campaign", "phase")
        self.finding = self._gauge("finding", "1 while it holds", "campaign", "finding")
        self.refits = self._counter("refits", "Refits, by how they ended", "campaign", "result")
        self._campaigns: dict[str, CampaignMetrics] = {}

    def of(self, campaign: str, campaign_id: int) -> "CampaignMetrics":
        known = self._campaigns.get(campaign)
        if known is None or known.campaign_id != campaign_id:
            self.remove(campaign)
            known = self._campaigns[campaign] = CampaignMetrics(self, campaign, campaign_id)
        return known

    def campaigns(self) -> list[str]:
        return list(self._campaigns)

    def remove(self, campaign: str) -> None:
        if known := self._campaigns.pop(campaign, None):
            known.remove()

    def _counter(self, name: str, text: str, *labels: str) -> Counter:
        return Counter(f"cobandit_{name}", text, labels, registry=self.registry)

    def _gauge(self, name: str, text: str, *labels: str) -> Gauge:
        return Gauge(f"cobandit_{name}", text, labels, registry=self.registry)

    def _histogram(self, name: str, of: str, buckets: tuple[float, ...], *labels: str) -> Histogram:
        name, text = f"cobandit_{name}_duration_seconds", f"How long {of} take"
        return Histogram(name, text, labels, registry=self.registry, buckets=buckets)


class CampaignMetrics:
    """Counters start at 0, so that Prometheus sees their first rise."""

    def __init__(self, metrics: Metrics, campaign: str, campaign_id: int) -> None:
        self.campaign_id = campaign_id
        self._metrics, self._campaign = metrics, campaign
        self._counters = {name: c.labels(campaign) for name, c in metrics.counters.items()}
        self._refits = {r: metrics.refits.labels(campaign, r) for r in _REFIT_RESULTS}
        self._tasks: dict[str, dict[str, Counter]] = {}
        self._muted: set[str] = set()
        self.events = 0  # rises with any counter

    def add(self, amounts: Mapping[str, float]) -> None:
        for name, amount in amounts.items():
            if amount:
                self._counters[name].inc(amount)
        self.events += 1

    def show_findings(self, codes: Collection[str]) -> None:
        for code in FINDINGS:
            self._metrics.finding.labels(self._campaign, code).set(code in codes)

    def add_regret(self, name: str, by_task: Mapping[str, float]) -> None:
        self._counters[name].inc(sum(by_task.values()))
        for task, amount in by_task.items():
            if task not in self._tasks and len(self._tasks) < self._metrics.task_series:
                families = self._metrics.task_counters.items()
                self._tasks[task] = {n: c.labels(self._campaign, task) for n, c in families}
            if task in self._tasks:
                self._tasks[task][name].inc(amount)

    def count_refit(self, result: str) -> None:
        self._refits[result].inc()

    def show(self, warming_up: bool, muted: Mapping[str, float], **gauges: float) -> None:
        metrics, campaign = self._metrics, self._campaign
        metrics.phase.labels(campaign, "warmup").set(warming_up)
        metrics.phase.labels(campaign, "optimistic").set(not warming_up)
        for name, value in {**gauges, "muted_tasks": len(muted)}.items():
            metrics.gauges[name].labels(campaign).set(value)
        shown = set(sorted(muted)[: metrics.task_series])
        for task in shown:
            metrics.influence.labels(campaign, task).set(muted[task])
        for task in self._muted - shown:
            metrics.influence.remove(campaign, task)
        self._muted = shown

    def show_lift(self, lift: Lift | None) -> None:
        gauges = [self._metrics.gauges[name] for name in _LIFT_GAUGES]
        if lift is None:
            for gauge in gauges:
                gauge.remove(self._campaign)
            return
        values = lift.policy_mean - lift.holdout_mean, lift.lower, lift.upper
        for gauge, value in zip(gauges, values, strict=True):
            gauge.labels(self._campaign).set(value)

    def tasks(self) -> list[str]:
        return list(self._tasks)

    def remove_task(self, task: str) -> None:
        if self._tasks.pop(task, None):
            for family in self._metrics.task_counters.values():
                family.remove(self._campaign, task)

    def remove(self) -> None:
        m = self._metrics
        counters = [*m.counters.values(), *m.task_counters.values(), m.refits]
        for family in [*counters, *m.gauges.values(), m.influence, m.phase, m.finding]:
            family.remove_by_labels({"campaign": self._campaign})
