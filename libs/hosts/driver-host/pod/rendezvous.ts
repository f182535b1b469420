import { hash } from 'node:crypto';

/** The instance that should poll a link. Adding or removing an instance moves only the links that it wins or held. */
export function chooseOwner(link: string, instances: readonly string[]): string | undefined {
  if (instances.length < 2) return instances[0];
  let best: { instance: string; weight: string } | undefined;
  for (const instance of instances) {
    const weight = hash('sha256', `${instance}\n${link}`);
    if (best === undefined || weight > best.weight) best = { instance, weight };
  }
  return best?.instance;
}
