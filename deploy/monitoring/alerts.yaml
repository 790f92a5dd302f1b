# For Prometheus's rule_files. The scrape jobs' names must start with p4squid.
groups:
  - name: p4squid
    rules:
      - alert: P4squidDown
        expr: up{job=~"p4squid.*"} == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: '{{ $labels.instance }} does not answer scrapes.' }
      - alert: P4squidStoreDown
        expr: p4squid_backend_fault{fault="store"} == 1
        for: 1m
        labels: { severity: critical }
        annotations: { summary: '{{ $labels.instance }} cannot use its store.' }
      - alert: P4squidBackendUnreachable
        expr: count by (job, fault) (p4squid_gateway_fault{fault=~"backend .*"} == 1)
        for: 1m
        labels: { severity: critical }
        annotations: { summary: '{{ $labels.fault }} fails for {{ $value }} of the gateways.' }
      - alert: P4squidMembershipUnsettled
        expr: p4squid_backend_fault{fault=~"membership|peer .*"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} waits on {{ $labels.fault }}. Reload every backend with the same file.'
      - alert: P4squidConfigRefused
        expr: '{__name__=~"p4squid_.*fault", fault="config"} == 1'
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} refused a reload, and runs on its old config.'
      - alert: P4squidFault
        expr: '{__name__=~"p4squid_.*fault", fault!~"store|backend .*|membership|peer .*|config"} == 1'
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has the fault {{ $labels.fault }}. Its /ready gives the cause.'
      - alert: P4squidNoController
        expr: p4squid_switch_controlled == 0 or max by (job) (p4squid_primary) == 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: 'No controller runs the switch, so its water level stands still.' }
      - alert: P4squidRequestsFailing
        expr: >-
          sum by (job, instance) (rate(p4squid_gateway_errors_total[5m]))
          / sum by (job, instance) (rate(p4squid_gateway_requests_total[5m])) > 0.01
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $value | humanizePercentage }} of requests fail at {{ $labels.instance }}.'
      - alert: P4squidReadsSlow
        expr: histogram_quantile(0.99, rate(p4squid_gateway_read_seconds_bucket[5m])) > 0.05
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'One read in 100 takes over {{ $value | humanizeDuration }} at {{ $labels.instance }}.'
      - alert: P4squidBackendOverloaded
        expr: rate(p4squid_backend_errors_total{cause="overload"}[2m]) > 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: '{{ $labels.instance }} keeps turning requests away.' }
      - alert: P4squidUnauthenticatedWrites
        # A cause has no series until it first happens, and increase() would miss that time.
        expr: >-
          increase(p4squid_backend_errors_total{cause="unauthenticated"}[10m]) > 0
          or (p4squid_backend_errors_total{cause="unauthenticated"} > 0
          unless p4squid_backend_errors_total offset 10m)
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} refused writes from a sender that lacks the secret.'
