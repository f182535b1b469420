import type { Logger } from 'pino';
import type { ScriptLogRecord } from '../../libs/data/automation/rows.ts';
import { scriptsLog } from '../../libs/data/automation/stores.ts';
import type { Bus } from '../../libs/platform/bus/types.ts';
import type { LogLevel } from '../../libs/platform/sandbox/script-engine.ts';

export type ScriptLog = (script: string, level: LogLevel, text: string) => void;

/** Each line is a write to disk. Errors are counted apart, so that a script's chatter never hides why it failed. */
const linesAMinute = 120;

export function createScriptLog(bus: Bus, log: Logger): ScriptLog {
  const stream = bus.log<ScriptLogRecord>(scriptsLog);
  const counts = new Map<string, number>();
  setInterval(() => counts.clear(), 60_000).unref();
  return (script, level, line) => {
    const key = `${level === 'error'} ${script}`;
    const count = (counts.get(key) ?? 0) + 1;
    counts.set(key, count);
    if (count > linesAMinute + 1) return;
    const text = count > linesAMinute ? `more than ${linesAMinute} lines in a minute: the rest are left out` : line;
    log[level === 'info' ? 'debug' : 'warn']({ script }, text);
    stream.append({ time: Date.now(), script, level, text }).catch((err: unknown) => {
      log.warn({ err, script, text }, "could not store a line of a script's log");
    });
  };
}
