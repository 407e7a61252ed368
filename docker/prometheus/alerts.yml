groups:
  - name: seafront
    rules:
      - alert: SeafrontDown
        expr: absent(up{job="seafront"} == 1)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No Seafront worker answers.
          runbook: docs/runbook.md#seafrontdown

      - alert: SeafrontFeedSilent
        # A feed has a limit of its own, because passes over a small area are further apart.
        expr: time() - max(seafront_last_arrival_timestamp_seconds) > 8 * 3600 unless on () seafront_feed_silent
        labels: { severity: warning }
        annotations:
          summary: No granule has come for eight hours.
          runbook: docs/runbook.md#seafrontfeedsilent

      - alert: SeafrontOneFeedSilent
        expr: min by (feed) (seafront_feed_silent) == 1
        labels: { severity: warning }
        annotations:
          summary: "The feed {{ $labels.feed }} has had no new file for longer than it should."
          runbook: docs/runbook.md#seafrontonefeedsilent

      - alert: SeafrontFeedFailing
        expr: max by (feed) (seafront_feed_failing) == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "The feed {{ $labels.feed }} cannot be listed, or a file of it cannot be fetched."
          runbook: docs/runbook.md#seafrontfeedfailing

      - alert: SeafrontSlow
        expr: >
          histogram_quantile(0.9, sum by (le, product) (rate(seafront_product_latency_seconds_bucket{product!="maps"}[30m])))
          > 120
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "A tenth of the {{ $labels.product }} products take over two minutes."
          runbook: docs/runbook.md#seafrontslow

      - alert: SeafrontLagging
        expr: max by (stage) (seafront_consumer_lag_messages) > 200
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The {{ $labels.stage }} stage is falling behind."
          runbook: docs/runbook.md#seafrontlagging

      - alert: SeafrontStalled
        expr: max by (stage) (seafront_stalled_seconds) > 900
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.stage }} work has waited for 15 minutes, and none has finished."
          runbook: docs/runbook.md#seafrontstalled

      - alert: SeafrontChoreFailing
        expr: sum by (chore) (increase(seafront_chore_failures_total[15m])) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "The {{ $labels.chore }} chore has kept failing for half an hour."
          runbook: docs/runbook.md#seafrontchorefailing

      - alert: SeafrontDamagedFiles
        expr: max(seafront_damaged_files) > 0
        labels: { severity: warning }
        annotations:
          summary: Some of the store's own files were damaged, and have been set aside.
          runbook: docs/runbook.md#seafrontdamagedfiles

      - alert: SeafrontNightIncomplete
        expr: max(seafront_incomplete_nights) > 0
        labels: { severity: warning }
        annotations:
          summary: A night was filed without a tile or a granule that the store has lost.
          runbook: docs/runbook.md#seafrontnightincomplete

      - alert: SeafrontDeadLetters
        expr: sum by (stage) (increase(seafront_dead_letters_total[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: "Something failed in the {{ $labels.stage }} stage."
          runbook: docs/runbook.md#seafrontdeadletters

      - alert: SeafrontNightOverdue
        expr: max(seafront_night_overdue_seconds) > 1800
        labels: { severity: warning }
        annotations:
          summary: A night window should have closed half an hour ago.
          runbook: docs/runbook.md#seafrontnightoverdue

      - record: seafront:restored_share:1d
        expr: >
          sum by (platform) (increase(seafront_spt_pixels_total{class="restored"}[1d]))
          / (sum by (platform) (increase(seafront_spt_pixels_total{class="ocean"}[1d])) > 1e7)

      - alert: SeafrontRestoralOutOfRange
        expr: >
          (seafront:restored_share:1d > 0.1 or seafront:restored_share:1d < 0.0001)
          unless on (platform) increase(seafront_restoral_impossible_total[1d]) > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "Restoral on {{ $labels.platform }} is outside 0.01% to 10% of the ocean."
          runbook: docs/runbook.md#seafrontrestoraloutofrange
