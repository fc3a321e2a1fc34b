# A whole configuration for Prometheus. To extend your own, copy `rule_files` and the job.
rule_files:
  - coriolisd.rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]

scrape_configs:
  # The rules look for this job name.
  - job_name: coriolisd
    # An alarm that comes and goes between two scrapes is not seen.
    scrape_interval: 5s
    static_configs:
      - targets: ["127.0.0.1:10790"]
