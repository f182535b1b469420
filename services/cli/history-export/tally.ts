// Counts an export as it goes, and shows how far it is on a terminal.
import { writeSync } from 'node:fs';
import { formatCount } from '../../../libs/plant/schema/limits.ts';
import type { HistorySpan } from '../history-output.ts';
import type { SamplePage } from './pages.ts';

const redrawMs = 200;

export class Tally {
  tags = 0;
  rows = 0;
  /** The tags that have no row. */
  emptyTags = 0;
  /** Set if the historian had yet to get the end of the span, for a tag whose last row has a value. */
  knownUntil: string | undefined;
  readonly #span: Pick<HistorySpan, 'from' | 'to'>;
  readonly #shows: boolean;
  #drawnAt = Number.NEGATIVE_INFINITY;

  constructor(span: Pick<HistorySpan, 'from' | 'to'>, shows: boolean) {
    this.#span = span;
    this.#shows = shows;
  }

  async *count(pages: AsyncIterable<SamplePage>): AsyncGenerator<SamplePage> {
    let [lastFilled, filled] = [0, 0];
    /** That of the tag at hand. A later page may yet show that its device was stopped. */
    let held: string | undefined;
    for await (const page of pages) {
      const { tag, tags, samples, knownUntil } = page;
      if (samples.length > 0) {
        if (tag !== lastFilled) {
          this.#note(held);
          [lastFilled, filled] = [tag, filled + 1];
        }
        held = samples.at(-1)?.value === null ? undefined : knownUntil;
      }
      [this.tags, this.emptyTags] = [tags, tag - filled];
      this.rows += samples.length;
      if (this.#shows && performance.now() - this.#drawnAt >= redrawMs) this.#draw(page);
      yield page;
    }
    this.#note(held);
  }

  /** Takes the line of progress away. */
  clear(): void {
    if (Number.isFinite(this.#drawnAt)) show('');
  }

  #note(knownUntil: string | undefined): void {
    const endMs = Math.max(this.#span.from.getTime(), this.#span.to.getTime());
    const earliestMs = this.knownUntil === undefined ? endMs : Date.parse(this.knownUntil);
    if (knownUntil !== undefined && Date.parse(knownUntil) < earliestMs) this.knownUntil = knownUntil;
  }

  #draw({ tag, tags, samples }: SamplePage): void {
    const [fromMs, toMs] = [this.#span.from.getTime(), this.#span.to.getTime()];
    const ofTag = ((samples.at(-1)?.timeMs ?? toMs) - fromMs) / (toMs - fromMs) || 0;
    const percent = Math.floor((100 * (tag - 1 + Math.min(1, Math.max(0, ofTag)))) / tags);
    show(`${percent}%  tag ${formatCount(tag)} of ${formatCount(tags)}  ${formatCount(this.rows)} rows`);
    this.#drawnAt = performance.now();
  }
}

/** Past `guardTerminal`, which would show the controls. The line holds nothing but our own words and numbers. */
function show(line: string): void {
  try {
    writeSync(process.stderr.fd, `\r${line}\x1b[K`);
  } catch {
    // A terminal that has gone does not spoil the export.
  }
}
