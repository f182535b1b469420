import { type DestinationStream, type Logger, pino } from 'pino';
import { escapeJsonControls } from '../../core/text/controls.ts';
import { cutMiddle } from '../../core/text/cut.ts';

const secretKeys = ['password', 'natsPassword', 'internalToken', 'apiKey', 'bootstrapApiKey', 'secret'];

/** Room for a stack trace. */
const longestText = 16_384;

/** A record may quote a client or a device, and may be read on a terminal. */
function tame(line: string): string {
  if (line.length <= longestText) return escapeJsonControls(line);
  const cut = (_key: string, value: unknown): unknown =>
    typeof value === 'string' ? cutMiddle(value, longestText) : value;
  return escapeJsonControls(`${JSON.stringify(JSON.parse(line), cut)}\n`);
}

/** One JSON record a line on standard output. Writes are synchronous, so a crash loses none. */
export function createLogger(name: string, level: string): Logger {
  return pino(
    {
      name,
      level,
      base: { pid: process.pid },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      hooks: { streamWrite: tame },
      redact: secretKeys.flatMap((key) => [key, `*.${key}`]),
    },
    standardOutput(),
  );
}

/** A line that cannot be written, as to a file on a full disk, is dropped. pino would throw, and hoard the lines. */
function standardOutput(): DestinationStream {
  const open = (): DestinationStream => {
    const opened = pino.destination({ dest: 1, sync: true });
    return opened.on('error', () => {
      if (output === opened) output = open();
    });
  };
  let output = open();
  return { write: (line) => output.write(line) };
}
