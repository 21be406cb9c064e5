groups:
  # A counter belongs to one process and restarts with it: take its rate first, and then the sum.
  - name: cobandit-rates
    rules:
      - record: campaign:cobandit_decisions:rate5m
        expr: sum by (job, campaign) (rate(cobandit_decisions_total[5m]))
      - record: campaign:cobandit_rewards:rate5m
        expr: sum by (job, campaign) (rate(cobandit_rewards_total[5m]))
      - record: campaign:cobandit_reward:mean5m
        expr: |
          sum by (job, campaign) (
            rate(cobandit_reward_gained_total[5m]) - rate(cobandit_reward_lost_total[5m])
          )
          / (sum by (job, campaign) (rate(cobandit_outcomes_total[5m])) > 0)
      - record: campaign:cobandit_estimated_regret:mean5m
        expr: |
          sum by (job, campaign) (rate(cobandit_estimated_regret_total[5m]))
          / (campaign:cobandit_decisions:rate5m > 0)
      - record: campaign:cobandit_reported_regret:mean5m
        expr: |
          sum by (job, campaign) (rate(cobandit_reported_regret_total[5m]))
          / (campaign:cobandit_rewards:rate5m > 0)
      - record: method:cobandit_calls:rate5m
        expr: sum by (job, method) (rate(cobandit_call_duration_seconds_count[5m]))
      - record: method:cobandit_call_duration_seconds_bucket:rate5m
        expr: sum by (job, method, le) (rate(cobandit_call_duration_seconds_bucket[5m]))

  # Regret as a curve that no restart breaks. Each evaluation adds what each process has counted
  # since the last one, or all of its count if the process is new or has restarted. `seen` fixes
  # what this evaluation saw, so that a scrape in the middle of it is not lost.
  - name: cobandit-cumulative-regret
    rules:
      - record: process:cobandit_estimated_regret:seen
        expr: cobandit_estimated_regret_total
      - record: campaign:cobandit_estimated_regret:cumulative
        expr: |
          sum by (job, campaign) (
            process:cobandit_estimated_regret:seen
              - last_over_time(process:cobandit_estimated_regret:seen[1d] offset 1ms) >= 0
            or process:cobandit_estimated_regret:seen
          ) + (
            last_over_time(campaign:cobandit_estimated_regret:cumulative[1d])
            or 0 * group by (job, campaign) (process:cobandit_estimated_regret:seen)
          )
      - record: process:cobandit_reported_regret:seen
        expr: cobandit_reported_regret_total
      - record: campaign:cobandit_reported_regret:cumulative
        expr: |
          sum by (job, campaign) (
            process:cobandit_reported_regret:seen
              - last_over_time(process:cobandit_reported_regret:seen[1d] offset 1ms) >= 0
            or process:cobandit_reported_regret:seen
          ) + (
            last_over_time(campaign:cobandit_reported_regret:cumulative[1d])
            or 0 * group by (job, campaign) (process:cobandit_reported_regret:seen)
          )

  # Whole days, which even out the daily rhythm. The alerts use them.
  - name: cobandit-days
    interval: 2m
    rules:
      - record: campaign:cobandit_decisions:increase1d
        expr: sum by (job, campaign) (increase(cobandit_decisions_total[1d]))
      - record: campaign:cobandit_rewards:increase1d
        expr: sum by (job, campaign) (increase(cobandit_rewards_total[1d]))
      - record: campaign:cobandit_reward_size:mean1d
        expr: |
          sum by (job, campaign) (
            increase(cobandit_reward_gained_total[1d]) + increase(cobandit_reward_lost_total[1d])
          )
          / (sum by (job, campaign) (increase(cobandit_outcomes_total[1d])) > 0)
      - record: campaign:cobandit_regret:mean1d
        labels: {kind: estimated}
        expr: |
          sum by (job, campaign) (increase(cobandit_estimated_regret_total[1d]))
          / (campaign:cobandit_decisions:increase1d > 0)
      - record: campaign:cobandit_regret:mean1d
        labels: {kind: reported}
        expr: |
          sum by (job, campaign) (increase(cobandit_reported_regret_total[1d]))
          / (campaign:cobandit_rewards:increase1d > 0)
