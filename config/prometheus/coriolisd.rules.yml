# Limits, delays and severities are set in the daemon, so these rules need no editing.
# Values are looked up in the annotations, so that an alert outlives a value that goes missing.
groups:
  - name: coriolisd-alarms
    # At Prometheus's default of a minute, a short alarm can fall between two evaluations.
    interval: 5s
    rules:
      # Raised and not shelved. While the daemon cannot be reached the last state stands:
      # otherwise losing it would be announced as every alarm resolving.
      - record: alarm:coriolis_alarm_active:unshelved
        expr: |
          (
            (coriolis_alarm_active == 1 unless ignoring (severity) coriolis_alarm_shelved == 1)
            * ignoring (severity, kind, quantity) group_left (kind, quantity) coriolis_alarm_info
          )
          or
          (alarm:coriolis_alarm_active:unshelved and on (job, instance) up == 0)

      - alert: CoriolisOutOfSpec
        expr: alarm:coriolis_alarm_active:unshelved{kind="limit"}
        annotations:
          summary: >-
            {{ $labels.meter }}: {{ $labels.alarm }}, {{ $labels.quantity }} is
            {{ $alarm := printf "instance=%q,meter=%q,alarm=%q" $labels.instance $labels.meter $labels.alarm -}}
            {{ with printf "coriolis_alarm_value{%s}" $alarm | query }}{{ first . | value | printf "%.5g" }}{{ else }}not known now{{ end -}}
            {{ range printf "sort(coriolis_alarm_limit{%s})" $alarm | query }}, {{ .Labels.bound }} limit {{ .Value }}{{ end }}
          description: Hold or divert the product, correct the process, then acknowledge the alarm.
          runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisoutofspec

      - alert: CoriolisDrifting
        expr: alarm:coriolis_alarm_active:unshelved{kind="drift"}
        annotations:
          summary: >-
            {{ $labels.meter }}: {{ $labels.quantity }} is
            {{ $alarm := printf "instance=%q,meter=%q,alarm=%q" $labels.instance $labels.meter $labels.alarm -}}
            {{ with printf "coriolis_alarm_value{%s}" $alarm | query }}{{ first . | value | printf "%.5g" }}{{ else }}not known now{{ end }}
            and drifting toward a limit
            {{- with printf "round(coriolis_alarm_time_to_limit_seconds{%s})" $alarm | query }}, {{ first . | value | humanizeDuration }} away{{ end }}
          description: Check the feeds and the ratio control while the product is still in spec.
          runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisdrifting

      - alert: CoriolisFermentationStalled
        expr: alarm:coriolis_alarm_active:unshelved{kind=~"stalled|no-start"}
        annotations:
          summary: >-
            {{ $labels.meter }}: fermentation has {{ if eq $labels.kind "stalled" }}stalled{{ else }}not started{{ end }}
            {{- with printf "coriolis_specific_gravity_ratio{instance=%q,meter=%q}" $labels.instance $labels.meter | query }} at {{ first . | value | printf "%.3f" }} SG{{ end }}
          description: Confirm the gravity with a sample, then check the temperature and the yeast.
          runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisfermentationstalled

      - alert: CoriolisFermentationOffCourse
        expr: alarm:coriolis_alarm_active:unshelved{kind="corridor"}
        annotations:
          summary: >-
            {{ $labels.meter }}: fermentation has left its reference batch's course
            {{- with printf "coriolis_specific_gravity_ratio{instance=%q,meter=%q}" $labels.instance $labels.meter | query }} at {{ first . | value | printf "%.3f" }} SG{{ end }}
          description: Compare the temperature, the pitch and the original extract with that batch's.
          runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisfermentationoffcourse

      - alert: CoriolisNoUsableData
        expr: alarm:coriolis_alarm_active:unshelved{kind="no-data"}
        annotations:
          summary: >-
            {{ $labels.meter }}: no usable data
            {{- with printf "coriolis_sample_quality{instance=%q,meter=%q} == 1" $labels.instance $labels.meter | query }}, quality is {{ first . | label "quality" }}{{ end }}
          description: The product is not being watched. `coriolisd status` gives the reason.
          runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisnousabledata

      # So that no kind of alarm is left without an alert.
      - alert: CoriolisAlarm
        expr: alarm:coriolis_alarm_active:unshelved{kind!~"limit|drift|stalled|no-start|corridor|no-data"}
        annotations:
          summary: "{{ $labels.meter }}: {{ $labels.alarm }} is raised"
          description: "`coriolisd status` gives the reason."
          runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisalarm

  - name: coriolisd-daemon
    interval: 5s
    rules:
      - alert: CoriolisDaemonDown
        expr: up{job="coriolisd"} == 0 or absent(up{job="coriolisd"})
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ with $labels.instance }}coriolisd at {{ . }} does not answer{{ else }}Prometheus has no coriolisd to scrape{{ end }}
          description: No meter is being watched. See `systemctl status coriolisd`.
          runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisdaemondown

      - alert: CoriolisReloadFailed
        expr: coriolis_config_last_reload_successful == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: coriolisd at {{ $labels.instance }} refused its new configuration
          description: The old one is still in force. `coriolisd status` gives the reason.
          runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisreloadfailed

      - alert: CoriolisStorageTrouble
        expr: coriolis_storage_ok == 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: coriolisd at {{ $labels.instance }} cannot write its record
          description: Readings and alarms go on, but history is not kept. `coriolisd status` gives the reason.
          runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisstoragetrouble

      - alert: CoriolisOutputTrouble
        expr: coriolis_output_ok == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: the {{ $labels.output }} output of coriolisd at {{ $labels.instance }} is failing
          description: Those who rely on it hear of no alarms. `coriolisd status` gives the reason.
          runbook: /usr/share/doc/coriolisd/guide/monitoring.md#coriolisoutputtrouble
