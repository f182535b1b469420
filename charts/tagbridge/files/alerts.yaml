# Prometheus rules for one plant, scraped as the job "tagbridge". The chart puts its release's job in that place.
groups:
  - name: tagbridge-devices
    rules:
      - alert: TagbridgeDeviceDown
        expr: max by (job, group, device) (tagbridge_device_up{job="tagbridge"}) == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: Device {{ $labels.device }} does not answer.
          description: Its tags are Bad. "tagbridge hosts" gives the cause.
      - alert: TagbridgeDevicesUnpolled
        expr: max by (job, group) (tagbridge_group_unpolled_devices{job="tagbridge"}) > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No driver polls {{ $value }} of the devices of group {{ $labels.group }}.
          description: Look at the pods of the group's Deployment.
      - alert: TagbridgeDeviceServesNothing
        expr: max by (job, group, device, cause) (tagbridge_device_problem{job="tagbridge"}) == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: Device {{ $labels.device }} answers, but serves no value.
          description: "The cause: {{ $labels.cause }}"
      - alert: TagbridgeDeviceOnBackup
        expr: max by (job, group, device) (tagbridge_device_on_backup{job="tagbridge"}) == 1
        for: 10m
        labels: { severity: info }
        annotations:
          summary: Device {{ $labels.device }} is reached at its backup address.
          description: Its first address failed. Check that it answers again, or the next fault takes the device down.
      - alert: TagbridgeBadTags
        expr: >-
          max by (job, group, device) (tagbridge_device_bad_tags{job="tagbridge"} > 0
          and tagbridge_device_up{job="tagbridge"} == 1)
          unless on (job, group, device) tagbridge_device_problem{job="tagbridge"} == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Device {{ $labels.device }} answers, but {{ $value }} of its tags are not Good.
          description: Its row in "tagbridge hosts" names the tags that it refuses.
      - alert: TagbridgeScanOverruns
        # By its worst scan rate. A driver of an older release counts only the device's total.
        expr: >-
          max by (job, group, device) (
          sum by (job, group, device, scan) (rate(tagbridge_device_rate_overruns_total{job="tagbridge"}[5m]))
          / sum by (job, group, device, scan) (rate(tagbridge_device_rate_scans_total{job="tagbridge"}[5m])) > 0.1)
          or
          sum by (job, group, device) (rate(tagbridge_device_scan_overruns_total{job="tagbridge"}[5m]))
          / sum by (job, group, device) (rate(tagbridge_device_scans_total{job="tagbridge"}[5m])) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Device {{ $labels.device }} overruns {{ $value | humanizePercentage }} of its scans at one rate.
          description: Its row in "tagbridge hosts" names the rate. Lengthen that scan, or poll fewer tags.
      - alert: TagbridgeDeviceErrors
        expr: >-
          sum by (job, group, device) (rate(tagbridge_device_errors_total{job="tagbridge"}[5m]))
          / sum by (job, group, device) (rate(tagbridge_device_requests_total{job="tagbridge"}[5m])) > 0.05
          and max by (job, group, device) (max_over_time(tagbridge_device_up{job="tagbridge"}[5m])) == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Requests to device {{ $labels.device }} keep failing, though it answers others.
          description: Check its network and its timeout.
      - alert: TagbridgeWriteUnanswered
        expr: >-
          sum by (job, group, device)
          (increase(tagbridge_device_writes_total{job="tagbridge", outcome="BadTimeout"}[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: A write to device {{ $labels.device }} was sent and not answered.
          description: It may have been applied, and is not repeated. The audit log names the tag.
  - name: tagbridge-services
    rules:
      - alert: TagbridgeServiceDown
        expr: up{job="tagbridge"} == 0 or tagbridge_ready{job="tagbridge"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ or $labels.pod $labels.instance }} is not ready, or cannot be scraped."
          description: Its route /health/ready gives the reason.
      - alert: TagbridgeNatsAway
        expr: max by (job) (tagbridge_warning{job="tagbridge", name="nats"}) == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A service has no connection to NATS.
          description: Live values go on, but nothing is stored and no plant can be rolled out. Check NATS and the network.
      - alert: TagbridgeWritesRefused
        expr: max by (job) (tagbridge_warning{job="tagbridge", name="devices"}) == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A driver has no lease, so it refuses writes.
          description: It polls on, but for serial lines. Check NATS, and that driver's way to it.
      - alert: TagbridgeAuditAtRisk
        expr: max by (job) (tagbridge_warning{job="tagbridge", name="audit"}) == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Audit records are waiting for NATS.
          description: Writes and changes are refused once no record can be kept. "tagbridge fleet" gives the cause.
      - alert: TagbridgeDiskFilling
        expr: max by (job) (tagbridge_warning{job="tagbridge", name=~"disk|history-disk"}) == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: The disk of NATS or of the historian is nearly full.
          description: History and logs stop first. "tagbridge fleet" says what has stopped. Free some space, and all resumes.
      - alert: TagbridgeNatsNotStoring
        expr: max by (job) (tagbridge_warning{job="tagbridge", name="storage"}) == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: NATS is connected but stores nothing, most often because its disk is full.
          description: Live values go on. History, audit records and changes to the plant are not stored. Give its disk room.
      - alert: TagbridgeStoredStateDamaged
        expr: max by (job) (tagbridge_warning{job="tagbridge", name="damage"}) == 1
        labels: { severity: critical }
        annotations:
          summary: Files of NATS were damaged, and records may be lost.
          description: The last good plant is served. "tagbridge fleet" says what to do.
      - alert: TagbridgeNoFacade
        expr: >-
          absent(tagbridge_build_info{job="tagbridge", service="facade"}
          and on (job, instance) tagbridge_ready{job="tagbridge"} == 1)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No facade is ready.
          description: OPC UA clients cannot connect.
      - alert: TagbridgeNoLeader
        expr: absent(tagbridge_control_plane_leader{job="tagbridge"} == 1)
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: No control plane leads.
          description: Data still flows, but no plant can be rolled out. Check the control plane and NATS.
      - alert: TagbridgeFrameGaps
        expr: sum by (job, instance, pod) (increase(tagbridge_feed_gaps_total{job="tagbridge"}[5m])) > 5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ or $labels.pod $labels.instance }} keeps missing frames."
          description: Snapshots mend the values, but changes in between are lost. Check its CPU and NATS.
      - alert: TagbridgeCertificateExpiring
        expr: tagbridge_tls_expiry_timestamp_seconds{job="tagbridge"} - time() < 30 * 86400
        labels: { severity: warning }
        annotations:
          summary: The certificate {{ $labels.file }} of {{ or $labels.pod $labels.instance }} has under 30 days left.
          description: Renew it, and have its peers trust the new one.
      - alert: TagbridgeClockWrong
        expr: max by (job) (tagbridge_warning{job="tagbridge", name="clock"}) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A clock is wrong, so values and records carry wrong times.
          description: Set it. "tagbridge clock show" says which, and "tagbridge clock confirm" accepts a real jump.
  - name: tagbridge-generations
    rules:
      - alert: TagbridgeRolledBack
        expr: max by (job) (tagbridge_rollout_state{job="tagbridge", state="RolledBack"}) == 1
        labels: { severity: warning }
        annotations:
          summary: The latest generation was rolled back.
          description: The one before runs. "tagbridge manage GetRollout" gives the cause.
      - alert: TagbridgeRolloutStuck
        expr: >-
          max by (job) (tagbridge_rollout_state{job="tagbridge", state!~"Completed|RolledBack"}) == 1
          and max by (job) (changes(tagbridge_rollout_generation{job="tagbridge"}[2m])) == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A rollout does not end.
          description: See what "tagbridge manage GetRollout" says that it waits for.
      - alert: TagbridgeGenerationsDiffer
        expr: max by (job) (tagbridge_generation{job="tagbridge"}) != min by (job) (tagbridge_generation{job="tagbridge"})
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The services run different generations.
          description: Find the one that is behind, and its error, in "tagbridge fleet".
      - alert: TagbridgePlantFileInvalid
        expr: max by (job) (tagbridge_plant_file_state{job="tagbridge", state="Invalid"}) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The plant in the values is invalid, and is not published.
          description: The live generation goes on. "tagbridge manage GetHealthSummary" lists the mistakes.
      - alert: TagbridgePlantDiffers
        expr: max by (job) (tagbridge_plant_file_state{job="tagbridge", state="Differs"}) == 1
        for: 1h
        labels: { severity: info }
        annotations:
          summary: The live plant is not the one in the values.
          description: The next change of the values will replace it. Keep it with "tagbridge export".
      - alert: TagbridgeKubernetesProblems
        expr: max by (job) (tagbridge_kubernetes_problems{job="tagbridge"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The control plane cannot keep the Deployments of the device groups.
          description: Running drivers go on. "tagbridge manage GetHealthSummary" gives the cause.
      - alert: TagbridgeHistoryNotStored
        expr: tagbridge_history_store_failing{job="tagbridge"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The historian cannot store, most often because its disk is full.
          description: Samples wait in NATS until the stream is full. The historian's log gives the cause.
      - alert: TagbridgeChangesDropped
        # A plant with sinks and no history has no historian to count the gaps, so there the drivers' own count serves.
        expr: >-
          sum by (job, consumer)
          (increase(tagbridge_journal_gaps_total{job="tagbridge", reason="dropped"}[10m])) > 0
          or (sum by (job) (increase(tagbridge_history_dropped_samples_total{job="tagbridge"}[10m])) > 0
          unless on (job) tagbridge_journal_gaps_total{job="tagbridge"})
        labels: { severity: warning }
        annotations:
          summary: Recorded changes were dropped on their way to {{ or $labels.consumer "a sink" }}, which has a gap.
          description: A driver's spool or the journal's stream was full. The historian's /api/status lists the gaps, and the sinks service logs them.
      - alert: TagbridgeMessagesParked
        expr: max by (job, kind, target) (tagbridge_outbound_parked{job="tagbridge"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Messages for {{ $labels.target }} were not delivered, and wait for an operator.
          description: '"tagbridge outbox parked" lists them with their errors. Retry or discard them.'
  # Only the leading pod has a sink's series. A sink that the plant has disabled raises nothing.
  - name: tagbridge-sinks
    rules:
      - alert: TagbridgeSinkDown
        # The control plane says which are wanted, so this also fires while no pod of the sinks service leads.
        expr: >-
          max by (job, sink) (tagbridge_sink_wanted{job="tagbridge"} or tagbridge_sink_enabled{job="tagbridge"}) == 1
          unless max by (job, sink) (tagbridge_sink_connected{job="tagbridge"}) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Sink {{ $labels.sink }} is not connected to its target.
          description: Its changes wait, within the bounds of its backlog. "tagbridge sinks" gives the cause.
      - alert: TagbridgeSinkBehind
        # Over time, since a sink whose target takes nothing may connect and fail by turns.
        expr: >-
          max by (job, sink) (tagbridge_sink_backlog_seconds{job="tagbridge"}) > 300
          and max by (job, sink) (tagbridge_sink_enabled{job="tagbridge"}) == 1
          and max by (job, sink) (max_over_time(tagbridge_sink_connected{job="tagbridge"}[5m])) == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Sink {{ $labels.sink }} reaches its target, but is {{ $value | humanizeDuration }} behind.
          description: The target is slow or full, or the sink is catching up. "tagbridge sinks" shows its last error.
      - alert: TagbridgeSinkDropping
        expr: >-
          sum by (job, sink, reason) (increase(tagbridge_sink_dropped_total{job="tagbridge"}[10m])) > 0
          and on (job, sink) tagbridge_sink_enabled{job="tagbridge"} == 1
        labels: { severity: warning }
        annotations:
          summary: "Sink {{ $labels.sink }} dropped changes, which its target will never get. The reason: {{ $labels.reason }}."
          description: The target refused them, or they passed the bounds of the backlog or the journal. The log of the sinks service says which.
