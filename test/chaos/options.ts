import { parseArgs } from 'node:util';

export function refuse(message: string): never {
  console.error(message);
  process.exit(2);
}

/** The command line, by its defaults: a number, a text or a switch each. Wrong usage ends the process with code 2. */
export function readOptions<Options extends Record<string, number | string | boolean>>(defaults: Options): Options {
  const typeOf = (value) => ({ type: typeof value === 'boolean' ? 'boolean' : 'string' });
  const options = Object.fromEntries(Object.entries(defaults).map(([name, value]) => [name, typeOf(value)]));
  try {
    const given = Object.entries(parseArgs({ options }).values).map(([name, text]) => {
      if (typeof defaults[name] !== 'number') return [name, text];
      const whole = name === 'seed' || name === 'faults';
      if ((whole ? /^\d{1,15}$/ : /^(?=.*[1-9])\d*\.?\d+$/).test(text)) return [name, Number(text)];
      throw new Error(`--${name} takes ${whole ? 'a whole number' : 'a number above 0'}, not "${text}"`);
    });
    return { ...defaults, ...Object.fromEntries(given) };
  } catch (error) {
    refuse(error.message);
  }
}

/** However the run ends, it goes through `process.exit`, which ends every child, frozen or not. */
export function endWithin(limitMs: number) {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));
  setTimeout(() => {
    console.error(`FAILED: the run has not ended after ${Math.round(limitMs / 60_000)} minutes`);
    process.exit(1);
  }, limitMs);
}
