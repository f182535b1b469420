import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { JsonSample } from '../../../../../libs/core/values/json-value.ts';
import type { HistoryPage, TagDetail } from '../../../../../libs/data/management/results.ts';
import { now, send } from '../../api/client.ts';
import { answerOf, type Query, useAction } from '../../api/query.ts';
import { formatTime, formatValue } from '../../ui/format.ts';
import { Button, Empty, Failure, Loaded, Time } from '../../ui/parts.tsx';
import { Table } from '../../ui/table.tsx';
import { downloadHistory } from './history-csv.ts';
import { fillSteady, knownPart, plot } from './plot.ts';

const spans = { '5 minutes': 5, '1 hour': 60, '8 hours': 480, '1 day': 1440, '7 days': 10_080 };
const area = { left: 58, top: 8, width: 344, height: 140 };

interface Series {
  readonly from: number;
  readonly to: number;
  /** The samples themselves or, where they are too many to draw, the lowest and the highest of each interval. */
  readonly lines: readonly (readonly JsonSample[])[];
}

async function readSeries(path: string, spanMs: number, drawn: boolean): Promise<Series> {
  const to = now();
  const from = to - spanMs;
  const [start, end] = [from, to].map((ms) => new Date(ms).toISOString());
  const read = (keys: object): Promise<HistoryPage> => send('ReadHistory', { path, from: start, to: end, ...keys });
  const raw = await read(drawn ? { bounds: true, limit: 2000 } : { from: end, to: start, limit: 100 });
  if (!drawn || !raw.next) return { from, to, lines: [drawn ? knownPart(raw) : raw.samples] };
  const intervalMs = Math.ceil(spanMs / area.width);
  const [held = [], ...extremes] = await Promise.all(
    ['Interpolative', 'Minimum', 'Maximum'].map(async (aggregate) => (await read({ aggregate, intervalMs })).samples),
  );
  return { from, to, lines: extremes.map((samples) => fillSteady(samples, held)) };
}

export function Trend({ tag: { path, type = '' } }: { readonly tag: TagDetail }): VNode {
  const [minutes, setMinutes] = useState(5);
  const [query, setQuery] = useState<Query<Series>>({});
  const saving = useAction();
  const drawn = /^(bool|u?int\d+|float\d+)$/.test(type);
  useEffect(() => {
    let left = false;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const load = async (): Promise<void> => {
      const answer = await answerOf(readSeries(path, minutes * 60_000, drawn));
      if (left) return;
      setQuery(answer);
      timer = setTimeout(load, Math.max(2000, minutes * 100));
    };
    setQuery({});
    void load();
    return () => {
      left = true;
      clearTimeout(timer);
    };
  }, [minutes, drawn]);
  return (
    <>
      <div class="row">
        <h3>Trend</h3>
        <select
          class="end"
          aria-label="Span"
          value={minutes}
          onChange={(event) => setMinutes(Number(event.currentTarget.value))}
        >
          {Object.entries(spans).map(([name, value]) => (
            <option key={name} value={value}>
              {name}
            </option>
          ))}
        </select>
        <Button disabled={saving.busy} onClick={() => saving.run(() => downloadHistory(path, minutes * 60_000))}>
          Download CSV
        </Button>
      </div>
      <Failure error={saving.error} />
      <Loaded query={query}>
        {(series) =>
          drawn ? (
            <Chart series={series} />
          ) : (
            <Table
              rows={series.lines[0] ?? []}
              pageSize={10}
              empty="It did not change in this time."
              columns={{
                Time: ({ time }) => <Time time={time} />,
                Value: ({ value, status }) => (value === null ? status : formatValue(value)),
              }}
            />
          )
        }
      </Loaded>
    </>
  );
}

function Chart({ series: { from, to, lines } }: { readonly series: Series }): VNode {
  const drawing = plot(lines, from, to, area);
  if (drawing === undefined) return <Empty>No Good value was recorded in this time.</Empty>;
  const { low, high, path } = drawing;
  const [right, bottom] = [area.left + area.width, area.top + area.height];
  const label = (value: number): string => String(Number(value.toPrecision(6)));
  return (
    <svg class="trend" viewBox="0 0 406 170" role="img" aria-label={`Trend between ${label(low)} and ${label(high)}`}>
      {[0, 0.5, 1].map((part) => (
        <g key={part} transform={`translate(0 ${bottom - part * area.height})`}>
          <line x1={area.left} x2={right} />
          <text x={area.left - 6} y={4} text-anchor="end">
            {label(low + part * (high - low))}
          </text>
        </g>
      ))}
      <path d={path} />
      <text x={area.left} y={bottom + 17}>
        {formatTime(from)}
      </text>
      <text x={right} y={bottom + 17} text-anchor="end">
        {formatTime(to)}
      </text>
    </svg>
  );
}
