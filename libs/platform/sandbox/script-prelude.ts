// What a script sees. Each of its functions posts a request as JSON text, and the host answers by the request's number.
import { scriptNames } from './script-names.ts';
import { freezeSource, valueSource } from './transfer.ts';

/** The lines that the function around a script puts before its first. */
const linesBefore = 3;

/** Gives the function that takes `post`, and gives in turn the function that takes the host's messages. */
export const scriptPrelude = `((post) => {
  'use strict';
  ${valueSource}
  // A frozen prototype's property cannot be assigned to on an heir, and scripts do name their errors.
  for (const { prototype } of [Error, TypeError, RangeError]) {
    for (const key of ['name', 'message']) {
      const inherited = prototype[key];
      Object.defineProperty(prototype, key, {
        get: () => inherited,
        set(value) { Object.defineProperty(this, key, { value, writable: true, configurable: true }); },
      });
    }
  }
  // Its callbacks would come in a later run, perhaps of another script.
  delete globalThis.FinalizationRegistry;
  ${freezeSource}
  const AsyncFunction = (async () => {}).constructor;
  const plain = (_, value) => (typeof value === 'bigint' ? String(value) : value instanceof Uint8Array ? [...value] : value);
  const send = (message) => post(JSON.stringify(message, plain));
  const waiting = new Map();
  let lastId = 0;

  const ask = (op, ...args) => new Promise((resolve, reject) => {
    // Made now, so that it has the line of the call.
    const error = new Error();
    send({ id: ++lastId, op, args });
    waiting.set(lastId, { resolve, reject, error });
  });
  const held = (value) => write(value, 'the value');
  const pairs = (values) => {
    if (Object(values) !== values) throw new TypeError('give tags and values, such as { "./setpoint": 5 }');
    return Object.entries(values).map(([path, value]) => [path, held(value)]);
  };
  const bound = (value) => {
    if (value === undefined) throw new TypeError('a parameter is undefined: give null for NULL');
    if (value === null) return null;
    return Object.getPrototypeOf(value) === Object.prototype ? JSON.stringify(value, plain) : write(value, 'a parameter');
  };
  const binds = (values = []) => {
    if (Array.isArray(values)) return values.map(bound);
    if (Object(values) !== values) throw new TypeError('give the parameters as a list');
    return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, bound(value)]));
  };
  const shown = (part) => (Object(part) !== part || part instanceof Error ? String(part) : JSON.stringify(part, plain));
  const logger = (level) => (...parts) => void send({ level, text: parts.map(shown).join(' ').slice(0, 2000) });
  const levels = { info: logger('info'), warn: logger('warn'), error: logger('error') };
  const target = (kind, now, convert) => (name) => ({
    [now]: async (...args) => ask('send', kind, name, ...convert(...args)),
    queue: async (...args) => ask('queue', kind, name, ...convert(...args)),
  });
  const api = {
    read: async (path) => read(await ask('read', path)),
    sample: async (path) => {
      const { value, time, ...rest } = await ask('sample', path);
      return { value: read(value), time: new Date(time), ...rest };
    },
    write: async (path, value) => void (await ask('write', typeof path === 'string' ? [[path, held(value)]] : pairs(path))),
    waitFor: async (path, value, ms) => void (await ask('writeAndWait', [], path, held(value), ms)),
    writeAndWait: async (values, path, value, ms) => void (await ask('writeAndWait', pairs(values), path, held(value), ms)),
    sleep: async (ms) => void (await ask('sleep', ms)),
    call: (name, parameters) => ask('call', name, parameters),
    store: { get: (key) => ask('recall', key), set: async (key, value) => void (await ask('remember', key, value)) },
    system: target('system', 'call', (name, request = {}) => [name, request]),
    database: target('database', 'call', (name, values) => [name, binds(values)]),
    notify: target('list', 'send', (mail) => ['', mail]),
    log: Object.assign(logger('info'), levels),
    console: { log: levels.info, ...levels },
  };
  freeze(api);

  function describe(error) {
    const [, line, column] = /<input>:(\\d+):(\\d+)/.exec(error?.stack) ?? [];
    const text = error instanceof Error && error.name === 'Error' ? error.message : shown(error);
    const place = line > ${linesBefore} ? { line: line - ${linesBefore}, column: Number(column) } : {};
    return { error: String(text).slice(0, 1000), ...place, exhausted: error === null || error instanceof InternalError };
  }

  const names = ${JSON.stringify(scriptNames)};
  const compiled = new Map();
  async function start({ code, compileOnly, trigger, ...given }) {
    waiting.clear();
    if (compiled.size >= 200) compiled.clear();
    // In a block, so that a script may declare any of the names for itself.
    if (!compiled.has(code)) compiled.set(code, AsyncFunction(names.join(), '"use strict"; {\\n' + code + '\\n}'));
    if (compileOnly) return undefined;
    if (trigger.kind === 'change') Object.assign(trigger, { value: read(trigger.value), previous: read(trigger.previous) });
    trigger.time = new Date(trigger.time);
    const scope = { ...api, ...given, trigger };
    const script = Object.freeze(compiled.get(code));
    return script(...names.map((name) => scope[name]));
  }

  return (json) => {
    const message = JSON.parse(json);
    if (message.code !== undefined) {
      start(message).then((value) => send({ end: { value } })).catch((error) => send({ end: describe(error) }));
      return;
    }
    const { resolve, reject, error } = waiting.get(message.id);
    waiting.delete(message.id);
    if (message.failure) reject(Object.assign(error, message.failure));
    else resolve(message.value);
  };
})`;
