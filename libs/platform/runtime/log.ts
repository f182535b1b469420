import { type Logger, pino } from 'pino';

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
    pino.destination({ dest: 1, sync: true }),
  );
}
