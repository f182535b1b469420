import { Counter, collectDefaultMetrics, Gauge, Registry } from 'prom-client';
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

/** A gauge without labels, read at each scrape. */
export function addGauge(registry: Registry, name: string, help: string, read: () => number): void {
  new Gauge({
    name,
    help,
    registers: [registry],
    collect(): void {
      this.set(read());
    },
  });
}

/** The same for a total that its owner counts. */
export function addCounter(registry: Registry, name: string, help: string, read: () => number): void {
  new Counter({
    name,
    help,
    registers: [registry],
    collect(): void {
      this.reset();
      this.inc(read());
    },
  });
}
