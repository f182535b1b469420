# Prometheus rules for the sites of a centre, scraped as the job "tagbridge". The chart puts its release's job in that place.
groups:
  - name: tagbridge-sites
    rules:
      - alert: TagbridgeSiteOffline
        expr: >-
          max by (job, site) (tagbridge_site_connected{job="tagbridge"}) == 0
          and max by (job, site) (tagbridge_site_joined{job="tagbridge"}) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Site {{ $labels.site }} is not linked to the centre.
          description: The plant may be running well without its link. At the site, "tagbridge centre" gives the cause.
      - alert: TagbridgeSiteUnhealthy
        expr: max by (job, site) (tagbridge_site_health{job="tagbridge", health="Unhealthy"}) == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Site {{ $labels.site }} is unhealthy.
          description: '"tagbridge status --site {{ $labels.site }}" lists its problems.'
      - alert: TagbridgeSiteDegraded
        expr: max by (job, site) (tagbridge_site_health{job="tagbridge", health="Degraded"}) == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Site {{ $labels.site }} has problems.
          description: '"tagbridge status --site {{ $labels.site }}" lists them.'
      - alert: TagbridgeSiteDrift
        expr: max by (job, site) (tagbridge_site_drift{job="tagbridge"}) == 1
        for: 1h
        labels: { severity: info }
        annotations:
          summary: Site {{ $labels.site }} does not run what the centre deployed.
          description: '"tagbridge drift {{ $labels.site }}" shows the difference. Adopt it or overwrite it.'
      - alert: TagbridgeSiteMessagesParked
        expr: max by (job, site) (tagbridge_site_parked_messages{job="tagbridge"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: At site {{ $labels.site }}, {{ $value }} outbound messages wait for an operator.
          description: The console's page of parked messages for that site can retry or discard them.
