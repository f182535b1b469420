import { Counter, collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import { expiryOf } from '../tls/files.ts';
import type { ServiceTls } from '../tls/service-tls.ts';
import { version } from './product.ts';

/** A registry that holds the process's own metrics. */
export function createMetrics(service: string, isReady: () => boolean): Registry {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry, prefix: 'tagbridge_' });
  // These gauges are named like counters, which Prometheus's checker rejects.
  for (const kind of ['handles', 'requests', 'resources']) {
    registry.removeSingleMetric(`tagbridge_nodejs_active_${kind}_total`);
  }
  new Gauge({
    name: 'tagbridge_build_info',
    help: 'Always 1; the labels name the service and its version.',
    labelNames: ['service', 'version'],
    registers: [registry],
  }).set({ service, version }, 1);
  addGauge(registry, 'tagbridge_ready', 'Whether the service is ready.', () => Number(isReady()));
  return registry;
}

export function addTlsMetrics(registry: Registry, { grpc, http, nats }: ServiceTls): void {
  const certificates = (grpc ?? http ?? nats)?.certificates;
  if (certificates === undefined) return;
  const expiries = (): Series[] =>
    Object.entries(certificates.current).flatMap(([file, pem]) =>
      pem && file !== 'key' ? [[{ file }, expiryOf(pem) / 1000]] : [],
    );
  const expiry = 'When the first certificate in use from this file expires.';
  addGauge(registry, 'tagbridge_tls_expiry_timestamp_seconds', expiry, expiries, ['file']);
  const failing = 'Whether the TLS files cannot be used, so that earlier ones still are.';
  addGauge(registry, 'tagbridge_tls_reload_failing', failing, () => Number(certificates.problem !== undefined));
}

/** Rows with the same labels add up. */
export type Series = readonly [labels: Record<string, string>, value: number | boolean];

type AddMetric = (
  registry: Registry,
  name: string,
  help: string,
  read: () => number | Series[],
  labelNames?: string[],
) => void;

function readAtScrape(Metric: typeof Gauge | typeof Counter): AddMetric {
  return (registry, name, help, read, labelNames = []) => {
    function collect(this: Gauge | Counter): void {
      const found = read();
      this.reset();
      if (typeof found === 'number') this.inc(found);
      else for (const [labels, value] of found) this.inc(labels, Number(value));
    }
    new Metric({ name, help, labelNames, registers: [registry], collect });
  };
}

/** A gauge that is read at each scrape. */
export const addGauge: AddMetric = readAtScrape(Gauge);
/** The same for a total that its owner counts. */
export const addCounter: AddMetric = readAtScrape(Counter);
