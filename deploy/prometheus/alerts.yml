groups:
  - name: cobandit-learning
    rules:
      # A holdout keeps regret growing for good, so a steady slope matters only while it is steep.
      # The last line waits until there are two whole days to compare.
      - alert: CobanditRegretNotFlattening
        expr: |
          campaign:cobandit_regret:mean1d > 0.95 * campaign:cobandit_regret:mean1d offset 1d
          and campaign:cobandit_regret:mean1d
            > ignoring (kind) group_left () 0.2 * campaign:cobandit_reward_size:mean1d
          and ignoring (kind) campaign:cobandit_decisions:increase1d >= 1000
          and ignoring (kind) campaign:cobandit_decisions:increase1d offset 2d
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.kind }} regret of {{ $labels.campaign }} has stopped flattening
          description: >-
            It is {{ $value | printf "%.3g" }} a decision, and hardly less than the day before.
            Look for features that have changed their meaning, or tastes that drift and need a
            half_life.

      # Rare rewards leave quiet hours, so it takes ten that were to be expected, or heavy traffic.
      - alert: CobanditRewardsStopped
        expr: |
          sum by (job, campaign) (increase(cobandit_rewards_total[1h])) == 0
          and (
            sum by (job, campaign) (increase(cobandit_decisions_total[1h])) >= 1000
            or sum by (job, campaign) (increase(cobandit_decisions_total[1h]))
              * campaign:cobandit_rewards:increase1d / campaign:cobandit_decisions:increase1d >= 10
          )
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Campaign {{ $labels.campaign }} makes decisions, but has had no reward for an hour
          description: >-
            Check the callers, and cobandit_late_rewards_total. If it counts misses, the campaign
            is now learning that every action fails.

      - alert: CobanditTaskMuted
        expr: max by (job, campaign) (cobandit_muted_tasks) > 0
        for: 30m
        labels: {severity: info}
        annotations:
          summary: Campaign {{ $labels.campaign }} has muted {{ $value }} of its tasks
          description: >-
            Their rewards look like junk, so they have lost most of their say in what the tasks
            share. cobandit_task_influence names them.

      # `for` outlasts the window, so a single failure does not fire it.
      - alert: CobanditRefitsFailing
        expr: |
          sum by (job, campaign) (increase(cobandit_refits_total{result="failed"}[10m])) > 0
          unless
          sum by (job, campaign) (increase(cobandit_refits_total{result=~"published|worse"}[10m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The refits of {{ $labels.campaign }} keep failing
          description: The old model stays in use. The server's log has the cause.

      - alert: CobanditHoldoutAhead
        expr: max by (job, campaign) (cobandit_lift_upper) < 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The holdout of {{ $labels.campaign }} does better than its policy
          description: The whole 95% interval of the lift is below zero.

  - name: cobandit-serving
    rules:
      - alert: CobanditDatabaseLost
        expr: min by (job, instance) (cobandit_database_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Replica {{ $labels.instance }} cannot write to its database
          description: It answers UNAVAILABLE, and recovers by itself when the database is back.

      - alert: CobanditReplicaDown
        expr: up{job=~"cobandit.*"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Replica {{ $labels.instance }} does not answer Prometheus
          description: It has stopped, or its --metrics address cannot be reached.

      # The other codes are callers' mistakes.
      - alert: CobanditCallsFailing
        expr: |
          sum by (job) (rate(cobandit_call_errors_total{code=~"INTERNAL|UNAVAILABLE"}[5m]))
          / sum by (job) (method:cobandit_calls:rate5m) > 0.01
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: The server fails {{ $value | humanizePercentage }} of its calls
          description: Its log has the cause.
