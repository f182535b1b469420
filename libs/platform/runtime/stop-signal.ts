import { once } from 'node:events';

/**
 * Aborts on SIGINT, SIGTERM or SIGHUP. Repeats are ignored, because one Ctrl-C arrives several times: from the
 * terminal, from npm and from the launcher.
 */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => controller.abort());
  return controller.signal;
}

export async function untilAborted(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, 'abort');
}
