import { createPrivateKey, type KeyObject } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { decodeText } from '../../core/text/decode.ts';
import { failAs } from '../../core/values/status.ts';
import { readCertificates } from './read.ts';

export interface KeyPair {
  readonly chain: ReturnType<typeof readCertificates>;
  readonly key: KeyObject;
}

/** Rejects, naming the file, unless the key is that of the first certificate. */
export async function readKeyPair(certificateFile: string, keyFile: string): Promise<KeyPair> {
  const chain = await read(certificateFile, readCertificates);
  const key = await read(keyFile, parseKey);
  if (!chain[0].checkPrivateKey(key)) throw new Error(`${keyFile} is not the key of ${certificateFile}`);
  return { chain, key };
}

async function read<T>(path: string, parse: (bytes: Buffer) => T): Promise<T> {
  return readFile(path)
    .then((bytes) => parse(bytes))
    .catch(failAs(`cannot use ${path}`));
}

function parseKey(bytes: Buffer): KeyObject {
  try {
    const lines = decodeText(bytes).split(/[\r\n]+/);
    return createPrivateKey(lines.map((line) => line.trim()).join('\n'));
  } catch (cause) {
    throw new Error('it must hold a private key as PEM, with no passphrase', { cause });
  }
}
