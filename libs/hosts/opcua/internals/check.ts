// node-opcua promises nothing about what this folder uses. So each file says, as it loads, what it expects to find.
import { createRequire } from 'node:module';

/**
 * A member's kind, with a method's number of parameters, and then texts that its source must hold. These should be
 * made of property names, which bundling keeps. A field of instances yet to be made shows in a method that uses it,
 * and the source of `constructor` is that of the whole class.
 */
type Expected = readonly [kind: `method/${number}` | 'getter' | 'field', ...marks: string[]];

/** Throws unless `target`, a prototype or an instance, has these members. */
export function expectInternals(patch: string, target: object, members: Readonly<Record<string, Expected>>): void {
  for (const [name, [kind, ...marks]] of Object.entries(members)) {
    const [found, code] = inspect(target, name);
    const lost = marks.find((mark) => !String(code).includes(mark));
    if (found === kind && lost === undefined) continue;
    const flaw = found === kind ? `no longer holds "${lost}"` : `is ${found}, where ${kind} is expected`;
    const { version } = createRequire(import.meta.url)('node-opcua/package.json') as { version: string };
    throw new Error(
      `the patch ${patch} does not fit node-opcua ${version}: ${target.constructor.name}.${name} ${flaw}`,
    );
  }
}

function inspect(target: object | null, name: string): [kind: Expected[0] | 'missing', code?: unknown] {
  if (target === null) return ['missing'];
  const member = Object.getOwnPropertyDescriptor(target, name);
  if (member === undefined) return inspect(Object.getPrototypeOf(target), name);
  if (member.get) return ['getter', member.get];
  return typeof member.value === 'function' ? [`method/${member.value.length}`, member.value] : ['field'];
}
