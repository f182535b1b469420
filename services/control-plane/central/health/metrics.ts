// The sites for Prometheus. A figure of an old report has no series, so that no panel shows it as current.
import type { Registry } from 'prom-client';
import { hostStates } from '../../../../libs/core/driver-api/host-status.ts';
import { type SiteRow, siteHealths } from '../../../../libs/data/management/sites.ts';
import { addGauge, type Series } from '../../../../libs/platform/runtime/metrics.ts';

type Read = (row: SiteRow) => Series[] | number | boolean | null;

export function reportSiteMetrics(registry: Registry, rows: () => readonly SiteRow[]): void {
  function gauge(name: string, help: string, read: Read, labelNames: string[] = []): void {
    const seriesOf = (row: SiteRow): Series[] => {
      const found = read(row) ?? [];
      const series: Series[] = Array.isArray(found) ? found : [[{}, found]];
      return series.map(([labels, value]) => [{ site: row.site, ...labels }, value]);
    };
    addGauge(registry, name, help, () => rows().flatMap(seriesOf), ['site', ...labelNames]);
  }
  const current =
    (read: Read): Read =>
    (row) =>
      row.connected ? read(row) : null;

  gauge('tagbridge_site_joined', '1 once the site has reached the centre.', ({ joined }) => joined);
  gauge(
    'tagbridge_site_connected',
    "1 while the site's link is up and its report fresh.",
    ({ connected }) => connected,
  );
  gauge(
    'tagbridge_site_health',
    '1 for the health that the site has.',
    (row) => siteHealths.map((health) => [{ health }, health === row.health]),
    ['health'],
  );
  gauge('tagbridge_site_last_seen_timestamp_seconds', 'When the site was last heard.', ({ lastSeenAt }) =>
    lastSeenAt === null ? null : Date.parse(lastSeenAt) / 1000,
  );
  gauge('tagbridge_site_drift', '1 while the site differs from its last deployment.', ({ drift }) => drift);
  gauge(
    'tagbridge_site_info',
    "Always 1; the labels name the site's version, and what it lets the centre do.",
    ({ version, allow }) => (version === null ? null : [[{ version, allow: allow ?? '' }, 1]]),
    ['version', 'allow'],
  );
  gauge(
    'tagbridge_site_problems',
    "A connected site's problems.",
    current(({ problemCount }) => problemCount),
  );
  gauge(
    'tagbridge_site_generation',
    'The generation that a connected site runs.',
    current(({ generation }) => generation),
  );
  gauge(
    'tagbridge_site_devices',
    "A connected site's devices, by state.",
    current(({ devices }) => devices && hostStates.map((state) => [{ state }, devices[state]])),
    ['state'],
  );
  gauge(
    'tagbridge_site_alarms',
    "A connected site's active alarms, and its unacknowledged ones.",
    current(({ alarms }) => alarms && Object.entries(alarms).map(([state, count]) => [{ state }, count])),
    ['state'],
  );
  gauge(
    'tagbridge_site_parked_messages',
    "A connected site's parked messages.",
    current((row) => row.parkedMessages),
  );
  gauge(
    'tagbridge_site_sink_backlog',
    "What waits for a connected site's sinks.",
    current((row) => row.sinkBacklog),
  );
}
