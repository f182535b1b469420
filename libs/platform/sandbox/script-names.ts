/** What a script is given, beside JavaScript's own globals. */
export const scriptNames = [
  'parameters',
  'trigger',
  'device',
  'read',
  'sample',
  'write',
  'waitFor',
  'writeAndWait',
  'sleep',
  'call',
  'store',
  'system',
  'database',
  'notify',
  'log',
  'console',
] as const;

/** The globals of the sandbox's QuickJS. A test keeps the two alike. */
export const globalNames: readonly string[] = `AggregateError Array ArrayBuffer BigInt BigInt64Array BigUint64Array
  Boolean DataView Date Error EvalError Float16Array Float32Array Float64Array Function Infinity
  Int16Array Int32Array Int8Array InternalError Iterator JSON Map Math NaN Number Object Promise Proxy RangeError
  ReferenceError Reflect RegExp Set SharedArrayBuffer String Symbol SyntaxError TypeError URIError Uint16Array
  Uint32Array Uint8Array Uint8ClampedArray WeakMap WeakRef WeakSet decodeURI decodeURIComponent encodeURI
  encodeURIComponent escape eval globalThis isFinite isNaN parseFloat parseInt undefined unescape`.split(/\s+/);
