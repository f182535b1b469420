import type { Span } from '../history.ts';

export const overlapping = <T extends Span>(spans: T[], from: number, to: number) =>
  spans.filter((span) => span.from < to && span.to > from);

export const lengthOf = (spans: Span[]) => spans.reduce((sum, { from, to }) => sum + to - from, 0);

/** The parts of a span that lie in none of the others. */
export function without({ from, to }: Span, others: Span[]): Span[] {
  const left: Span[] = [];
  let reached = from;
  for (const other of overlapping(others, from, to).sort((a, b) => a.from - b.from)) {
    if (other.from > reached) left.push({ from: reached, to: other.from });
    reached = Math.max(reached, other.to);
  }
  return reached < to ? [...left, { from: reached, to }] : left;
}

/** How much of the time from `from` to `to` lies in at least one of the spans. */
export function covered(spans: Span[], from: number, to: number) {
  return Math.max(0, to - from) - lengthOf(without({ from, to }, spans));
}
