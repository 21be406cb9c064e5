global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml
  - alerts.yml

scrape_configs:
  # One job for each database: the rules add up a job's replicas.
  - job_name: cobandit
    file_sd_configs:
      - files: [targets.yml]
