import { cutText } from '../../../libs/core/text/cut.ts';
import { byCause, describeCause } from '../../../libs/plant/import/causes.ts';
import { formatPlace, formatTitles, type ImportResult } from '../../../libs/plant/import/model.ts';
import { formatCount } from '../../../libs/plant/schema/limits.ts';

/** Rows of one cause, and rows in all, that get a line each. `--json` lists every one. */
const listed = { each: 100, all: 1000, causes: 20 };

/** `2-4, 9`. */
function formatLines(lines: readonly number[]): string {
  const sorted = [...new Set(lines)].sort((a, b) => a - b);
  const marks = sorted.map((line, at) => {
    if (sorted[at - 1] !== line - 1) return `${at > 0 ? ', ' : ''}${line}`;
    return sorted[at + 1] === line + 1 ? '' : `-${line}`;
  });
  return cutText(marks.join(''), 1000);
}

/** What the command line tells besides the plant, a line each. */
export function reportLines({ format, protocol, tags, skipped, ignored, assumptions }: ImportResult): string[] {
  const alike = Map.groupBy(ignored, ({ file, sheet, reason }) => JSON.stringify([file, sheet, reason]));
  const causes = byCause(skipped);
  const shown = new Set(causes.flatMap((rows) => rows.slice(0, listed.each)).slice(0, listed.all));
  const summary = causes.slice(0, listed.causes).map((rows) => `skipped ${describeCause(rows)}`);
  const unlisted = skipped.length - shown.size;
  return [
    ...[...alike.values()].flatMap((rows) =>
      rows.slice(0, 1).map((first) => {
        const place = formatPlace(first).replace(/\d+$/, formatLines(rows.map(({ line }) => line)));
        return `${place}: not a tag: ${first.reason}`;
      }),
    ),
    ...skipped
      .filter((row) => shown.has(row))
      .map((row) => `${formatPlace(row)}: skipped${row.name ? ` ${row.name}` : ''}: ${row.reason}`),
    ...assumptions.map(({ message, option, lines }) => {
      const where = lines.length === 0 ? '' : ` on line ${formatLines(lines.slice(0, 20))}`;
      const more = lines.length > 20 ? ` and ${formatCount(lines.length - 20)} more` : '';
      return `assumed${where}${more}: ${message}${option ? ` (--${option} changes it)` : ''}`;
    }),
    ...(unlisted > 0 ? [`${formatCount(unlisted)} skipped rows are not listed: --json lists all`, ...summary] : []),
    ...(tags.length + skipped.length === 0 ? ['the file lists no tags'] : []),
    `${[formatTitles[format], protocol].filter(Boolean).join(', ')}: ${formatCount(tags.length)} imported, ${formatCount(skipped.length)} skipped`,
  ];
}
