# For `promtool test rules`. Samples are a minute apart.
rule_files:
  - ../../config/prometheus/coriolisd.rules.yml
evaluation_interval: 1m

tests:
  - name: a limit alarm pages with its value, outlives the value and the daemon, and resolves
    interval: 1m
    input_series:
      - series: up{job="coriolisd", instance="a"}
        values: 1 1 1 0x9 1
      - series: coriolis_alarm_active{job="coriolisd", instance="a", meter="blend-1", alarm="out-of-spec", severity="critical"}
        values: 0 1 1 stale _x9 0
      - series: coriolis_alarm_shelved{job="coriolisd", instance="a", meter="blend-1", alarm="out-of-spec"}
        values: 0 0 0 stale _x9 0
      - series: coriolis_alarm_info{job="coriolisd", instance="a", meter="blend-1", alarm="out-of-spec", kind="limit", quantity="mass_percent"}
        values: 1 1 1 stale _x9 1
      - series: coriolis_alarm_value{job="coriolisd", instance="a", meter="blend-1", alarm="out-of-spec"}
        values: 40 40.81234 stale
      - series: coriolis_alarm_limit{job="coriolisd", instance="a", meter="blend-1", alarm="out-of-spec", quantity="mass_percent", bound="high"}
        values: 40.5 40.5 40.5 stale
      - series: coriolis_alarm_limit{job="coriolisd", instance="a", meter="blend-1", alarm="out-of-spec", quantity="mass_percent", bound="low"}
        values: 39.5 39.5 39.5 stale
      # A namesake at another site must not lend its value.
      - series: coriolis_alarm_value{job="coriolisd", instance="b", meter="blend-1", alarm="out-of-spec"}
        values: 12x13
    alert_rule_test:
      - { eval_time: 0m, alertname: CoriolisOutOfSpec }
      - eval_time: 1m
        alertname: CoriolisOutOfSpec
        exp_alerts:
          - exp_labels: &limit
              { job: coriolisd, instance: a, meter: blend-1, alarm: out-of-spec, severity: critical, kind: limit, quantity: mass_percent }
            exp_annotations:
              summary: "blend-1: out-of-spec, mass_percent is 40.812, low limit 39.5, high limit 40.5"
              description: &out-of-spec-advice Hold or divert the product, correct the process, then acknowledge the alarm.
              runbook: &out-of-spec-runbook /usr/share/doc/coriolisd/guide/monitoring.md#coriolisoutofspec
      - eval_time: 2m
        alertname: CoriolisOutOfSpec
        exp_alerts:
          - exp_labels: *limit
            exp_annotations:
              summary: "blend-1: out-of-spec, mass_percent is not known now, low limit 39.5, high limit 40.5"
              description: *out-of-spec-advice
              runbook: *out-of-spec-runbook
      - eval_time: 12m
        alertname: CoriolisOutOfSpec
        exp_alerts:
          - exp_labels: *limit
            exp_annotations:
              summary: "blend-1: out-of-spec, mass_percent is not known now"
              description: *out-of-spec-advice
              runbook: *out-of-spec-runbook
      - { eval_time: 13m, alertname: CoriolisOutOfSpec }

  - name: a shelved alarm does not page until its shelf ends
    interval: 1m
    input_series:
      - series: coriolis_alarm_active{meter="blend-1", alarm="out-of-spec", severity="critical"}
        values: 1 1 1
      - series: coriolis_alarm_shelved{meter="blend-1", alarm="out-of-spec"}
        values: 0 1 0
      - series: coriolis_alarm_info{meter="blend-1", alarm="out-of-spec", kind="limit", quantity="mass_percent"}
        values: 1 1 1
    promql_expr_test:
      - { eval_time: 0m, expr: 'count(ALERTS{meter="blend-1"})', exp_samples: [{ labels: "{}", value: 1 }] }
      - { eval_time: 1m, expr: 'count(ALERTS{meter="blend-1"})', exp_samples: [] }
      - { eval_time: 2m, expr: 'count(ALERTS{meter="blend-1"})', exp_samples: [{ labels: "{}", value: 1 }] }

  - name: a drift warning says how long is left
    interval: 1m
    input_series:
      - series: coriolis_alarm_active{instance="a", meter="blend-1", alarm="drifting", severity="warning"}
        values: 0 1
      - series: coriolis_alarm_info{instance="a", meter="blend-1", alarm="drifting", kind="drift", quantity="mass_percent"}
        values: 1 1
      - series: coriolis_alarm_value{instance="a", meter="blend-1", alarm="drifting"}
        values: 40 40.3
      - series: coriolis_alarm_time_to_limit_seconds{instance="a", meter="blend-1", alarm="drifting"}
        values: _ 200.4
    alert_rule_test:
      - { eval_time: 0m, alertname: CoriolisDrifting }
      - { eval_time: 1m, alertname: CoriolisOutOfSpec }
      - eval_time: 1m
        alertname: CoriolisDrifting
        exp_alerts:
          - exp_labels: { instance: a, meter: blend-1, alarm: drifting, severity: warning, kind: drift, quantity: mass_percent }
            exp_annotations:
              summary: "blend-1: mass_percent is 40.3 and drifting toward a limit, 3m 20s away"
              description: Check the feeds and the ratio control while the product is still in spec.
              runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisdrifting

  - name: each kind of fermentation trouble is told with the gravity
    interval: 1m
    input_series:
      - series: coriolis_alarm_active{instance="a", meter="fv-1", alarm="slow", severity="warning"}
        values: 1 0 0
      - series: coriolis_alarm_info{instance="a", meter="fv-1", alarm="slow", kind="no-start"}
        values: 1 1 1
      - series: coriolis_alarm_active{instance="a", meter="fv-1", alarm="stuck", severity="warning"}
        values: 0 1 0
      - series: coriolis_alarm_info{instance="a", meter="fv-1", alarm="stuck", kind="stalled"}
        values: 1 1 1
      - series: coriolis_alarm_active{instance="a", meter="fv-1", alarm="astray", severity="info"}
        values: 0 0 1
      - series: coriolis_alarm_info{instance="a", meter="fv-1", alarm="astray", kind="corridor"}
        values: 1 1 1
      - series: coriolis_specific_gravity_ratio{instance="a", meter="fv-1"}
        values: 1.0484 1.0251 1.02
    alert_rule_test:
      - eval_time: 0m
        alertname: CoriolisFermentationStalled
        exp_alerts:
          - exp_labels: { instance: a, meter: fv-1, alarm: slow, severity: warning, kind: no-start }
            exp_annotations:
              summary: "fv-1: fermentation has not started at 1.048 SG"
              description: &stalled-advice Confirm the gravity with a sample, then check the temperature and the yeast.
              runbook: &stalled-runbook /usr/share/doc/coriolisd/guide/monitoring.md#coriolisfermentationstalled
      - eval_time: 1m
        alertname: CoriolisFermentationStalled
        exp_alerts:
          - exp_labels: { instance: a, meter: fv-1, alarm: stuck, severity: warning, kind: stalled }
            exp_annotations:
              summary: "fv-1: fermentation has stalled at 1.025 SG"
              description: *stalled-advice
              runbook: *stalled-runbook
      - { eval_time: 1m, alertname: CoriolisFermentationOffCourse }
      - { eval_time: 2m, alertname: CoriolisFermentationStalled }
      - eval_time: 2m
        alertname: CoriolisFermentationOffCourse
        exp_alerts:
          - exp_labels: { instance: a, meter: fv-1, alarm: astray, severity: info, kind: corridor }
            exp_annotations:
              summary: "fv-1: fermentation has left its reference batch's course at 1.020 SG"
              description: Compare the temperature, the pitch and the original extract with that batch's.
              runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisfermentationoffcourse

  - name: no usable data names the quality
    interval: 1m
    input_series:
      - series: coriolis_alarm_active{instance="a", meter="blend-1", alarm="no-data", severity="warning"}
        values: 0 1
      - series: coriolis_alarm_info{instance="a", meter="blend-1", alarm="no-data", kind="no-data"}
        values: 1 1
      - series: coriolis_sample_quality{instance="a", meter="blend-1", quality="good"}
        values: 1 0
      - series: coriolis_sample_quality{instance="a", meter="blend-1", quality="stale"}
        values: 0 1
    alert_rule_test:
      - { eval_time: 0m, alertname: CoriolisNoUsableData }
      - eval_time: 1m
        alertname: CoriolisNoUsableData
        exp_alerts:
          - exp_labels: { instance: a, meter: blend-1, alarm: no-data, severity: warning, kind: no-data }
            exp_annotations:
              summary: "blend-1: no usable data, quality is stale"
              description: The product is not being watched. `coriolisd status` gives the reason.
              runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisnousabledata

  - name: a daemon that is down or not scraped pages, but a restart does not
    interval: 1m
    input_series:
      - series: up{job="coriolisd", instance="a"}
        values: 1 0 1 0 0 stale
    alert_rule_test:
      - { eval_time: 1m, alertname: CoriolisDaemonDown }
      - { eval_time: 2m, alertname: CoriolisDaemonDown }
      - eval_time: 4m
        alertname: CoriolisDaemonDown
        exp_alerts:
          - exp_labels: { job: coriolisd, instance: a, severity: critical }
            exp_annotations:
              summary: coriolisd at a does not answer
              description: &down-advice No meter is being watched. See `systemctl status coriolisd`.
              runbook: &down-runbook /usr/share/doc/coriolisd/guide/monitoring.md#coriolisdaemondown
      - eval_time: 6m
        alertname: CoriolisDaemonDown
        exp_alerts:
          - exp_labels: { job: coriolisd, severity: critical }
            exp_annotations:
              summary: Prometheus has no coriolisd to scrape
              description: *down-advice
              runbook: *down-runbook

  - name: a refused reload and storage trouble warn once they last
    interval: 1m
    input_series:
      - series: coriolis_config_last_reload_successful{instance="a"}
        values: 1 0x5 1
      - series: coriolis_storage_ok{instance="a"}
        values: 1 0 0 1
    alert_rule_test:
      - { eval_time: 5m, alertname: CoriolisReloadFailed }
      - eval_time: 6m
        alertname: CoriolisReloadFailed
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: coriolisd at a refused its new configuration
              description: The old one is still in force. `coriolisd status` gives the reason.
              runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisreloadfailed
      - { eval_time: 7m, alertname: CoriolisReloadFailed }
      - { eval_time: 1m, alertname: CoriolisStorageTrouble }
      - eval_time: 2m
        alertname: CoriolisStorageTrouble
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: coriolisd at a cannot write its record
              description: Readings and alarms go on, but history is not kept. `coriolisd status` gives the reason.
              runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisstoragetrouble
      - { eval_time: 3m, alertname: CoriolisStorageTrouble }

  - name: an output that keeps failing pages
    interval: 1m
    input_series:
      - series: coriolis_output_ok{instance="a", output="mqtt"}
        values: 1 0 0 1
      - series: coriolis_output_ok{instance="a", output="socket"}
        values: 1 1 1 1
    alert_rule_test:
      - { eval_time: 1m, alertname: CoriolisOutputTrouble }
      - eval_time: 2m
        alertname: CoriolisOutputTrouble
        exp_alerts:
          - exp_labels: { instance: a, output: mqtt, severity: critical }
            exp_annotations:
              summary: the mqtt output of coriolisd at a is failing
              description: Those who rely on it hear of no alarms. `coriolisd status` gives the reason.
              runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisoutputtrouble
      - { eval_time: 3m, alertname: CoriolisOutputTrouble }

  - name: an alarm of a kind without a rule of its own alerts too
    interval: 1m
    input_series:
      - series: alarm:coriolis_alarm_active:unshelved{meter="m", alarm="x", kind="new", severity="warning"}
        values: 1
      - series: alarm:coriolis_alarm_active:unshelved{meter="m", alarm="y", kind="limit", severity="warning"}
        values: 1
    alert_rule_test:
      - eval_time: 0m
        alertname: CoriolisAlarm
        exp_alerts:
          - exp_labels: { meter: m, alarm: x, kind: new, severity: warning }
            exp_annotations:
              summary: "m: x is raised"
              description: "`coriolisd status` gives the reason."
              runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisalarm
