import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { messageOf } from '../../core/values/status.ts';
import { checkTls, loadTls, readTls, type TlsMaterial, type TlsPaths } from './files.ts';

const pollMs = 1000;

/** A process's certificate, key and CA, kept current. */
export interface Certificates {
  /** The last set that could be used. */
  readonly current: TlsMaterial;
  /** Why the files as they are now cannot be used. */
  readonly problem: string | undefined;
  /** Returns the function that ends the listening. */
  onChange(listener: (material: TlsMaterial) => void): () => void;
}

/**
 * Throws if the files cannot be used at the start. It compares contents, since file events miss the symlink swap by
 * which Kubernetes updates a Secret.
 */
export function watchCertificates(paths: TlsPaths, log: Logger, signal: AbortSignal): Certificates {
  const listeners = new Set<(material: TlsMaterial) => void>();
  let current = loadTls(paths);
  let problem: string | undefined;

  function reload(): void {
    try {
      const found = readTls(paths);
      if (!isDeepStrictEqual(found, current)) {
        checkTls(paths, found);
        current = found;
        for (const listener of listeners) listener(found);
        log.info('loaded new TLS certificates');
      }
      problem = undefined;
    } catch (error) {
      if (problem !== messageOf(error)) log.error(`keeping the TLS certificates in use: ${messageOf(error)}`);
      problem = messageOf(error);
    }
  }

  const timer = setInterval(reload, pollMs).unref();
  signal.addEventListener('abort', () => clearInterval(timer));
  return {
    get current() {
      return current;
    },
    get problem() {
      return problem;
    },
    onChange(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
  };
}
