import { formatPlace, formatTitles, type ImportResult } from '../../../libs/plant/import/model.ts';
import { formatCount } from '../../../libs/plant/schema/limits.ts';

/** `2-4, 9`. */
function formatLines(lines: readonly number[]): string {
  const sorted = [...new Set(lines)].sort((a, b) => a - b);
  const marks = sorted.map((line, at) => {
    if (sorted[at - 1] !== line - 1) return `${at > 0 ? ', ' : ''}${line}`;
    return sorted[at + 1] === line + 1 ? '' : `-${line}`;
  });
  return marks.join('');
}

/** What the command line tells besides the plant, a line each. */
export function reportLines({ format, protocol, tags, skipped, ignored, assumptions }: ImportResult): string[] {
  const alike = Map.groupBy(ignored, ({ file, sheet, reason }) => JSON.stringify([file, sheet, reason]));
  return [
    ...[...alike.values()].flatMap((rows) =>
      rows.slice(0, 1).map((first) => {
        const place = formatPlace(first).replace(/\d+$/, formatLines(rows.map(({ line }) => line)));
        return `${place}: not a tag: ${first.reason}`;
      }),
    ),
    ...skipped.map((row) => `${formatPlace(row)}: skipped${row.name ? ` ${row.name}` : ''}: ${row.reason}`),
    ...assumptions.map(({ message, option, lines }) => {
      const where = lines.length === 0 ? '' : ` on line ${formatLines(lines.slice(0, 20))}`;
      const more = lines.length > 20 ? ` and ${formatCount(lines.length - 20)} more` : '';
      return `assumed${where}${more}: ${message}${option ? ` (--${option} changes it)` : ''}`;
    }),
    `${[formatTitles[format], protocol].filter(Boolean).join(', ')}: ${formatCount(tags.length)} imported, ${formatCount(skipped.length)} skipped`,
  ];
}
