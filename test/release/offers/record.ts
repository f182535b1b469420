// What a tree offers, as facts about subjects. A file holds one kind, a subject on each line: `subject: fact | fact`.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { covers } from './covers.ts';

export type Offer = readonly [subject: string, ...facts: string[]];

export const recordFolder = join(import.meta.dirname, '..', 'fixtures', 'offers');

function bySubject(offers: readonly Offer[]): Map<string, Set<string>> {
  const subjects = new Map<string, Set<string>>();
  for (const [subject, ...facts] of offers)
    subjects.set(subject, new Set([...(subjects.get(subject) ?? []), ...facts]));
  return subjects;
}

export function readRecord(kind: string, folder = recordFolder): Offer[] {
  const lines = readFileSync(join(folder, `${kind}.txt`), 'utf8').split('\n');
  return lines.filter(Boolean).map((line) => {
    const colon = line.indexOf(': ');
    return [line.slice(0, colon), ...line.slice(colon + 2).split(' | ')];
  });
}

/** Keeps all that the record holds, since the promises of earlier releases stand. */
export function addToRecord(kind: string, offers: readonly Offer[], folder = recordFolder): void {
  const file = join(folder, `${kind}.txt`);
  const all = bySubject([...(existsSync(file) ? readRecord(kind, folder) : []), ...offers]);
  const lines = [...all.keys()].sort().map((subject) => `${subject}: ${[...all.get(subject)].sort().join(' | ')}\n`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(file, lines.join(''));
}

/** A line for each recorded subject that has gone, or offers less than it did. */
export function findLosses(recorded: readonly Offer[], offered: readonly Offer[]): string[] {
  const present = bySubject(offered);
  return [...bySubject(recorded)].flatMap(([subject, facts]) => {
    if (!present.has(subject)) return [`${subject} is gone`];
    const now = [...present.get(subject)];
    const lost = [...facts].filter((fact) => !now.some((other) => covers(other, fact)));
    return lost.length === 0 ? [] : [`${subject} lost ${lost.join(' | ')} (now: ${now.join(' | ')})`];
  });
}
