import { type DestinationStream, type Logger, pino } from 'pino';

const secretKeys = ['password', 'natsPassword', 'internalToken', 'apiKey', 'bootstrapApiKey', 'secret'];

/** One JSON record a line on standard output. Writes are synchronous, so a crash loses none. */
export function createLogger(name: string, level: string): Logger {
  return pino(
    {
      name,
      level,
      base: { pid: process.pid },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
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
