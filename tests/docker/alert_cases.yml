# For `promtool test rules`: each alert is quiet while all is well, and fires on its fault.
rule_files: [../../docker/prometheus/alerts.yml]
evaluation_interval: 5m
tests:
  - interval: 5m
    input_series:
      - { series: 'up{job="seafront"}', values: 1x60 0x60 }
      - { series: seafront_last_arrival_timestamp_seconds, values: 0x120 }
      - { series: 'seafront_product_latency_seconds_bucket{product="fronts",le="120"}', values: 0+10x60 600x60 }
      - { series: 'seafront_product_latency_seconds_bucket{product="fronts",le="300"}', values: 0+10x120 }
      - { series: 'seafront_product_latency_seconds_bucket{product="fronts",le="+Inf"}', values: 0+10x120 }
      - { series: 'seafront_consumer_lag_messages{stage="mask"}', values: 3x60 500x60 }
      - { series: 'seafront_dead_letters_total{stage="mask"}', values: 0x110 1x10 }
      - { series: 'seafront_stalled_seconds{stage="grid"}', values: 20x60 0+300x60 }
      - { series: 'seafront_chore_failures_total{chore="expiry"}', values: 0x60 0+5x60 }
      - { series: seafront_damaged_files, values: 0x60 1x60 }
      - { series: seafront_incomplete_nights, values: 0x60 1x60 }
      - { series: seafront_night_overdue_seconds, values: 0x60 0+300x60 }
      - { series: 'seafront_spt_pixels_total{platform="NPP",class="ocean"}', values: 0+1000000x120 }
      - { series: 'seafront_spt_pixels_total{platform="NPP",class="restored"}', values: 0+10000x60 600000+500000x60 }
      - { series: 'seafront_spt_pixels_total{platform="N20",class="ocean"}', values: 0+1000000x120 }
      - { series: 'seafront_spt_pixels_total{platform="N20",class="restored"}', values: 0x120 }
      - { series: 'seafront_restoral_impossible_total{platform="N20"}', values: 0+1x120 }
    promql_expr_test:
      - expr: count(ALERTS)
        eval_time: 4h
        exp_samples: []
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10h
        exp_samples:
          - { labels: '{alertname="SeafrontDown"}', value: 1 }
          - { labels: '{alertname="SeafrontFeedSilent"}', value: 1 }
          - { labels: '{alertname="SeafrontSlow"}', value: 1 }
          - { labels: '{alertname="SeafrontLagging"}', value: 1 }
          - { labels: '{alertname="SeafrontStalled"}', value: 1 }
          - { labels: '{alertname="SeafrontChoreFailing"}', value: 1 }
          - { labels: '{alertname="SeafrontDamagedFiles"}', value: 1 }
          - { labels: '{alertname="SeafrontNightIncomplete"}', value: 1 }
          - { labels: '{alertname="SeafrontDeadLetters"}', value: 1 }
          - { labels: '{alertname="SeafrontNightOverdue"}', value: 1 }
          - { labels: '{alertname="SeafrontRestoralOutOfRange"}', value: 1 }
  - interval: 5m
    input_series:
      - { series: 'up{job="seafront"}', values: 1x132 }
      - { series: seafront_last_arrival_timestamp_seconds, values: 0x132 }
      - { series: 'seafront_feed_silent{feed="a"}', values: 0x110 1x21 }
      - { series: 'seafront_feed_silent{feed="b"}', values: 0x132 }
      - { series: 'seafront_feed_failing{feed="b"}', values: 0x110 1x21 }
    promql_expr_test:
      - expr: count(ALERTS)
        eval_time: 9h
        exp_samples: []
      - expr: count by (alertname, feed) (ALERTS{alertstate="firing"})
        eval_time: 11h
        exp_samples:
          - { labels: '{alertname="SeafrontOneFeedSilent",feed="a"}', value: 1 }
          - { labels: '{alertname="SeafrontFeedFailing",feed="b"}', value: 1 }
