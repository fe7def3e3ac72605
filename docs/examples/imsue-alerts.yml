# Prometheus rules for imsue probe, which is scraped as the job "imsue".
groups:
  - name: imsue
    rules:
      - alert: ImsProbeFailing
        expr: >
          imsue_probe_success == 0
          or time() - imsue_probe_last_success_timestamp_seconds > 300
          or up{job="imsue"} == 0
          or absent(imsue_probe_success)
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: "The IMS probe {{ $labels.instance }} fails, or does not run"
