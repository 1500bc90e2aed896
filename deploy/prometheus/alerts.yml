# A camera's series move between workers, so every rule aggregates by camera.
# A failed scrape ends a worker's series at once, so rules that wait read a gauge's last value.
groups:
  - name: streamseg
    rules:
      - alert: StreamsegCameraSilent
        expr: time() - max by (camera) (last_over_time(streamseg_last_entry_timestamp_seconds[2m])) > 300
          unless max by (camera) (last_over_time(streamseg_lag_entries[2m])) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.camera }} has sent nothing for five minutes. Check its tracker."

      - alert: StreamsegLagGrowing
        expr: max by (camera) (last_over_time(streamseg_lag_entries[2m])) > 1000
          and deriv(max by (camera) (streamseg_lag_entries)[5m:30s]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.camera }} is falling behind its input. Add a worker."

      # A camera's series vanish with the only worker that wants it, so the last day's count too.
      - alert: StreamsegCameraUnowned
        expr: max by (camera) (max_over_time(streamseg_camera_owned[1d]))
          unless max by (camera) (streamseg_camera_owned) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No worker serves {{ $labels.camera }}. Run `streamseg status`."

      - alert: StreamsegNoWorkers
        expr: absent(streamseg_build_info)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No worker is running, or none can be scraped.

      # A loss is often found on taking a camera over, so the series starts above zero, where
      # increase() sees nothing. So a count is new if it rose, or its worker has just started, or it
      # is not what was last scraped 15 minutes ago or earlier. The last test is left out for a
      # worker that was not scraped by then, whose count may be of any age. StreamsegStateReset,
      # StreamsegModelRefused and StreamsegRedisFull work in the same way.
      - alert: StreamsegInputLost
        expr: sum by (camera) (
            increase(streamseg_lost_entries_total[15m]) > 0
            or last_over_time(streamseg_lost_entries_total[15m]) > 0
              and on (job, instance) last_over_time(process_start_time_seconds[15m]) > time() - 900
            or last_over_time(streamseg_lost_entries_total[15m]) > 0
              unless last_over_time(streamseg_lost_entries_total[15m])
                == last_over_time(streamseg_lost_entries_total[1d] offset 15m)
              unless on (job, instance) (last_over_time(process_start_time_seconds[15m])
                unless last_over_time(process_start_time_seconds[1d] offset 15m)))
        labels: {severity: critical}
        annotations:
          summary: "Input of {{ $labels.camera }} was trimmed unread. Keep more of it, or add a worker."

      - alert: StreamsegStateReset
        expr: sum by (camera) (
            increase(streamseg_state_resets_total[15m]) > 0
            or last_over_time(streamseg_state_resets_total[15m]) > 0
              and on (job, instance) last_over_time(process_start_time_seconds[15m]) > time() - 900
            or last_over_time(streamseg_state_resets_total[15m]) > 0
              unless last_over_time(streamseg_state_resets_total[15m])
                == last_over_time(streamseg_state_resets_total[1d] offset 15m)
              unless on (job, instance) (last_over_time(process_start_time_seconds[15m])
                unless last_over_time(process_start_time_seconds[1d] offset 15m)))
        labels: {severity: critical}
        annotations:
          summary: "The open tracks of {{ $labels.camera }} were dropped. Read the worker's log."

      - alert: StreamsegInputRejected
        expr: sum by (camera) (rate(streamseg_rejected_total[5m]))
          > 0.05 * (sum by (camera) (rate(streamseg_rejected_total[5m]))
            + sum by (camera) (rate(streamseg_points_total[5m])))
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of the input of {{ $labels.camera }} is refused. See its rejected stream."

      - alert: StreamsegModelDrift
        expr: sum by (camera) (increase(streamseg_segments_total{label="unknown"}[1h]))
          / (sum by (camera) (increase(streamseg_segments_total{label!="stationary"}[1h])) > 100)
          > 0.25 + 0.75 * max by (camera) (last_over_time(streamseg_trained_unknown_ratio[2m]))
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Far fewer segments at {{ $labels.camera }} fit a route than in training. Train again."

      - alert: StreamsegSceneMisfit
        expr: max by (camera) (last_over_time(streamseg_scene_misfit[2m])) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The feed of {{ $labels.camera }} does not fit its model. `streamseg status` says how."

      - alert: StreamsegPlacesMisfit
        expr: max by (camera) (last_over_time(streamseg_places_misfit[2m])) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The feed of {{ $labels.camera }} does not fit its places. `streamseg status` says how."

      - alert: StreamsegLineBadlyPlaced
        expr: max by (camera, line) (last_over_time(streamseg_line_badly_placed[2m])) == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Over a tenth of the crossings of {{ $labels.line }} at {{ $labels.camera }} are inferred. Move the line."

      - alert: StreamsegModelRefused
        expr: sum by (camera) (
            increase(streamseg_refused_models_total[15m]) > 0
            or last_over_time(streamseg_refused_models_total[15m]) > 0
              and on (job, instance) last_over_time(process_start_time_seconds[15m]) > time() - 900
            or last_over_time(streamseg_refused_models_total[15m]) > 0
              unless last_over_time(streamseg_refused_models_total[15m])
                == last_over_time(streamseg_refused_models_total[1d] offset 15m)
              unless on (job, instance) (last_over_time(process_start_time_seconds[15m])
                unless last_over_time(process_start_time_seconds[1d] offset 15m)))
        labels: {severity: warning}
        annotations:
          summary: "The model published for {{ $labels.camera }} cannot be loaded. Publish it again."

      - alert: StreamsegSensorsMixed
        expr: sum by (camera) (increase(streamseg_sensor_changes_total[15m])) > 5
        labels: {severity: warning}
        annotations:
          summary: "Several sensors write to {{ $labels.camera }}. Split them with `streamseg bridge`."

      - alert: StreamsegRedisFull
        expr: sum by (instance) (
            increase(streamseg_redis_full_total[15m]) > 0
            or last_over_time(streamseg_redis_full_total[15m]) > 0
              and on (job, instance) last_over_time(process_start_time_seconds[15m]) > time() - 900
            or last_over_time(streamseg_redis_full_total[15m]) > 0
              unless last_over_time(streamseg_redis_full_total[15m])
                == last_over_time(streamseg_redis_full_total[1d] offset 15m)
              unless on (job, instance) (last_over_time(process_start_time_seconds[15m])
                unless last_over_time(process_start_time_seconds[1d] offset 15m)))
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} found Redis full, and refusing input. Raise maxmemory."

      - alert: StreamsegRedisErrors
        expr: sum by (instance) (rate(streamseg_redis_errors_total[2m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Calls to Redis from {{ $labels.instance }} keep failing. Read its log."

      - alert: StreamsegNotifyDown
        expr: max(streamseg_notify_running) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No `streamseg notify` is at work, so no alerts are sent. Start one."

      - alert: StreamsegMessagesLost
        expr: max by (webhook) (increase(streamseg_lost_messages_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "The webhook {{ $labels.webhook }} loses messages. Read the log of notify."
