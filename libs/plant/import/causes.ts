import { formatCount } from '../schema/limits.ts';
import { formatPlace, type SkippedRow } from './model.ts';

/** Rows that were skipped for the same reason, whatever line or text it quotes. The largest group comes first. */
export function byCause(skipped: readonly SkippedRow[]): SkippedRow[][] {
  const groups = Map.groupBy(skipped, ({ reason }) => reason.replace(/".*"|\d+/gs, ''));
  return [...groups.values()].sort((a, b) => b.length - a.length);
}

/** A group of `byCause` in one line. */
export function describeCause(rows: readonly SkippedRow[]): string {
  const [first] = rows;
  if (first === undefined) return '';
  const count = rows.length === 1 ? '1 row,' : `${formatCount(rows.length)} rows like`;
  return `${count} ${formatPlace(first)}${first.name ? ` (${first.name})` : ''}: ${first.reason}`;
}
