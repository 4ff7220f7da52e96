# promtool test rules deploy/alerts.test.yml
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'harvester_last_good_crawl_age_seconds{source="late"}', values: 172000+60x90 }
      - { series: 'harvester_last_good_crawl_age_seconds{source="fresh"}', values: 60x90 }
      - { series: 'harvester_last_crawl_datasets{source="late", outcome="found"}', values: 100x90 }
      - { series: 'harvester_last_crawl_datasets{source="late", outcome="failed"}', values: 6x90 }
    promql_expr_test:
      - expr: count by (alertname, source) (ALERTS{alertstate="firing"})
        eval_time: 80m
        exp_samples:
          - { labels: '{alertname="HarvesterCatalogStale", source="late"}', value: 1 }
          - { labels: '{alertname="HarvesterDatasetsFailing", source="late"}', value: 1 }
