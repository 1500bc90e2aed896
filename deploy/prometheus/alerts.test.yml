# For `promtool test rules`. In each case `hall` is in trouble and `quay` is close to it, but well.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: silence, but not an old backlog
    interval: 1m
    input_series:
      - {series: 'streamseg_last_entry_timestamp_seconds{camera="hall"}', values: 0+60x5 300x15}
      - {series: 'streamseg_last_entry_timestamp_seconds{camera="quay"}', values: 0+60x20}
      - {series: 'streamseg_last_entry_timestamp_seconds{camera="ramp"}', values: 0+1x20}
      - {series: 'streamseg_lag_entries{camera="hall"}', values: 0x20}
      - {series: 'streamseg_lag_entries{camera="ramp"}', values: 900x20}
    alert_rule_test:
      - {alertname: StreamsegCameraSilent, eval_time: 10m}
      - alertname: StreamsegCameraSilent
        eval_time: 14m
        exp_alerts:
          - exp_labels: {camera: hall, severity: warning}
            exp_annotations:
              summary: hall has sent nothing for five minutes. Check its tracker.

  - name: lag that grows across a handover, but not lag that shrinks
    interval: 1m
    input_series:
      - {series: 'streamseg_lag_entries{camera="hall",instance="a"}', values: 2000+500x4 stale}
      - {series: 'streamseg_lag_entries{camera="hall",instance="b"}', values: _x5 4500+500x5}
      - {series: 'streamseg_lag_entries{camera="quay",instance="a"}', values: 90000-500x10}
    alert_rule_test:
      - alertname: StreamsegLagGrowing
        eval_time: 8m
        exp_alerts:
          - exp_labels: {camera: hall, severity: warning}
            exp_annotations:
              summary: hall is falling behind its input. Add a worker.

  - name: no owner, then no worker
    interval: 1m
    input_series:
      - {series: 'streamseg_camera_owned{camera="hall",instance="a"}', values: 0x5}
      - {series: 'streamseg_camera_owned{camera="quay",instance="a"}', values: 0x5}
      - {series: 'streamseg_camera_owned{camera="quay",instance="b"}', values: 1x5}
      - {series: 'streamseg_build_info{instance="a"}', values: 1x5 stale}
    alert_rule_test:
      - alertname: StreamsegCameraUnowned
        eval_time: 3m
        exp_alerts:
          - exp_labels: {camera: hall, severity: critical}
            exp_annotations:
              summary: No worker serves hall. Run `streamseg status`.
      - {alertname: StreamsegNoWorkers, eval_time: 5m}
      - alertname: StreamsegNoWorkers
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No worker is running, or none can be scraped.

  - name: the only worker for a camera dies while another lives, but not a handover
    interval: 1m
    input_series:
      - {series: 'streamseg_camera_owned{camera="hall",instance="a"}', values: 1x5 stale}
      - {series: 'streamseg_camera_owned{camera="quay",instance="a"}', values: 1x5 stale}
      - {series: 'streamseg_camera_owned{camera="quay",instance="b"}', values: 0x6 1x200}
    alert_rule_test:
      - {alertname: StreamsegCameraUnowned, eval_time: 5m}
      - alertname: StreamsegCameraUnowned
        eval_time: 8m
        exp_alerts: &unowned
          - exp_labels: {camera: hall, severity: critical}
            exp_annotations:
              summary: No worker serves hall. Run `streamseg status`.
      - {alertname: StreamsegCameraUnowned, eval_time: 3h, exp_alerts: *unowned}

  - name: two sensors, but not one that was renamed; and a full server
    interval: 1m
    input_series:
      - {series: 'streamseg_sensor_changes_total{camera="hall"}', values: 0+60x10}
      - {series: 'streamseg_sensor_changes_total{camera="quay"}', values: 0x5 1x5}
      - {series: 'streamseg_redis_full_total{instance="a"}', values: 2x10}
      - {series: 'streamseg_redis_full_total{instance="b"}', values: 0x10}
    alert_rule_test:
      - alertname: StreamsegSensorsMixed
        eval_time: 10m
        exp_alerts:
          - exp_labels: {camera: hall, severity: warning}
            exp_annotations:
              summary: Several sensors write to hall. Split them with `streamseg bridge`.
      - alertname: StreamsegRedisFull
        eval_time: 10m
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations:
              summary: a found Redis full, and refusing input. Raise maxmemory.

  - name: a loss at takeover, and another while running
    interval: 1m
    input_series:
      - {series: 'streamseg_lost_entries_total{camera="hall"}', values: 7x30 9x5}
      - {series: 'streamseg_lost_entries_total{camera="quay"}', values: 0x36}
    alert_rule_test:
      - alertname: StreamsegInputLost
        eval_time: 2m
        exp_alerts: &lost
          - exp_labels: {camera: hall, severity: critical}
            exp_annotations:
              summary: Input of hall was trimmed unread. Keep more of it, or add a worker.
      - {alertname: StreamsegInputLost, eval_time: 25m}
      - {alertname: StreamsegInputLost, eval_time: 33m, exp_alerts: *lost}

  - name: a feed that is refused whole, but not one with a few repeats
    interval: 1m
    input_series:
      - {series: 'streamseg_points_total{camera="hall"}', values: 0x20}
      - {series: 'streamseg_rejected_total{camera="hall",reason="late"}', values: 0+50x20}
      - {series: 'streamseg_points_total{camera="quay"}', values: 0+1000x20}
      - {series: 'streamseg_rejected_total{camera="quay",reason="duplicate"}', values: 0+50x20}
    alert_rule_test:
      - alertname: StreamsegInputRejected
        eval_time: 15m
        exp_alerts:
          - exp_labels: {camera: hall, severity: warning}
            exp_annotations:
              summary: Over 5% of the input of hall is refused. See its rejected stream.

  - name: drift against training, however many people stand, but not on a handful of segments
    interval: 1m
    input_series:
      - {series: 'streamseg_segments_total{camera="hall",label="unknown"}', values: 0+5x60}
      - {series: 'streamseg_segments_total{camera="hall",label="in"}', values: 0+5x60}
      - {series: 'streamseg_segments_total{camera="hall",label="stationary"}', values: 0+50x60}
      - {series: 'streamseg_segments_total{camera="quay",label="unknown"}', values: 0+5x60}
      - {series: 'streamseg_segments_total{camera="quay",label="in"}', values: 0+5x60}
      - {series: 'streamseg_trained_unknown_ratio{camera="hall"}', values: 0.1x60}
      - {series: 'streamseg_trained_unknown_ratio{camera="quay"}', values: 0.49x60}
      - {series: 'streamseg_trained_unknown_ratio{camera="ramp"}', values: 0.1x60}
      - {series: 'streamseg_segments_total{camera="ramp",label="unknown"}', values: 0+1x60}
    alert_rule_test:
      - alertname: StreamsegModelDrift
        eval_time: 1h
        exp_alerts:
          - exp_labels: {camera: hall, severity: warning}
            exp_annotations:
              summary: Far fewer segments at hall fit a route than in training. Train again.

  - name: a misfit, a refused model and a reset
    interval: 1m
    input_series:
      - {series: 'streamseg_scene_misfit{camera="hall"}', values: 1x10}
      - {series: 'streamseg_scene_misfit{camera="quay"}', values: 0x7 1x2}
      - {series: 'streamseg_refused_models_total{camera="hall"}', values: 0x5 1x4}
      - {series: 'streamseg_refused_models_total{camera="quay"}', values: 0x10}
      - {series: 'streamseg_state_resets_total{camera="hall"}', values: _x5 1x5}
      - {series: 'streamseg_state_resets_total{camera="quay"}', values: 0x10}
    alert_rule_test:
      - alertname: StreamsegStateReset
        eval_time: 10m
        exp_alerts:
          - exp_labels: {camera: hall, severity: critical}
            exp_annotations:
              summary: The open tracks of hall were dropped. Read the worker's log.
      - alertname: StreamsegSceneMisfit
        eval_time: 10m
        exp_alerts:
          - exp_labels: {camera: hall, severity: warning}
            exp_annotations:
              summary: The feed of hall does not fit its model. `streamseg status` says how.
      - alertname: StreamsegModelRefused
        eval_time: 10m
        exp_alerts:
          - exp_labels: {camera: hall, severity: warning}
            exp_annotations:
              summary: The model published for hall cannot be loaded. Publish it again.

  - name: lasting faults of places, but not passing ones
    interval: 1m
    input_series:
      - {series: 'streamseg_places_misfit{camera="hall"}', values: 1x40}
      - {series: 'streamseg_places_misfit{camera="quay"}', values: 0x36 1x3}
      - {series: 'streamseg_line_badly_placed{camera="hall",line="door"}', values: 1x40}
      - {series: 'streamseg_line_badly_placed{camera="quay",line="door"}', values: 0x20 1x19}
    alert_rule_test:
      - alertname: StreamsegPlacesMisfit
        eval_time: 40m
        exp_alerts:
          - exp_labels: {camera: hall, severity: warning}
            exp_annotations:
              summary: The feed of hall does not fit its places. `streamseg status` says how.
      - alertname: StreamsegLineBadlyPlaced
        eval_time: 40m
        exp_alerts:
          - exp_labels: {camera: hall, line: door, severity: warning}
            exp_annotations:
              summary: Over a tenth of the crossings of door at hall are inferred. Move the line.

  - name: lasting Redis errors, but not one failover
    interval: 1m
    input_series:
      - {series: 'streamseg_redis_errors_total{instance="a"}', values: 0+12x10}
      - {series: 'streamseg_redis_errors_total{instance="b"}', values: 0x6 9x3}
    alert_rule_test:
      - alertname: StreamsegRedisErrors
        eval_time: 8m
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations:
              summary: Calls to Redis from a keep failing. Read its log.

  - name: notify ends for good after one handover, and one of two webhooks loses messages
    interval: 1m
    input_series:
      - {series: 'streamseg_notify_running{instance="a"}', values: 1x2 0 1x4 0x5}
      - {series: 'streamseg_lost_messages_total{instance="a",webhook="chat"}', values: 0x5 3x9}
      - {series: 'streamseg_lost_messages_total{instance="a",webhook="till"}', values: 7x15}
    alert_rule_test:
      - {alertname: StreamsegNotifyDown, eval_time: 4m}
      - alertname: StreamsegNotifyDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No `streamseg notify` is at work, so no alerts are sent. Start one.
      - alertname: StreamsegMessagesLost
        eval_time: 10m
        exp_alerts:
          - exp_labels: {webhook: chat, severity: warning}
            exp_annotations:
              summary: The webhook chat loses messages. Read the log of notify.
