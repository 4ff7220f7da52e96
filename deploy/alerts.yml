# Prometheus alert rules, for a scrape job named harvester. Set the ages to suit your sources' schedules.
groups:
  - name: harvester
    rules:
      - alert: HarvesterDown
        expr: up{job="harvester"} == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer"
      - alert: HarvesterDatabaseDown
        expr: harvester_database_up == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot reach its database"
      - alert: HarvesterCatalogStale
        expr: max by (source) (harvester_last_good_crawl_age_seconds) > 2 * 86400
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.source }} has had no good crawl for two days"
      - alert: HarvesterDatasetsFailing
        expr: >-
          max by (source) (harvester_last_crawl_datasets{outcome="failed"})
          > 0.05 * max by (source) (harvester_last_crawl_datasets{outcome="found"})
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "Over 5% of the datasets of {{ $labels.source }} fail: run harvester problems"
      - alert: HarvesterExportFailing
        expr: max by (dest, format) (harvester_export_failing) == 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "The export to {{ $labels.dest }} fails"
      - alert: HarvesterEventsPilingUp
        expr: max by (source) (min_over_time(harvester_events_waiting[15m])) > 1000
        labels: { severity: warning }
        annotations:
          summary: "The events of {{ $labels.source }} come faster than they are checked"
      - alert: HarvesterRemovalsWithheld
        expr: max by (source) (increase(harvester_events_withheld_total[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: "Most of {{ $labels.source }} seems to be gone, and its items were kept"
