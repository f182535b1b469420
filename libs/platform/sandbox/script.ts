// What can be known of a script without running it. The CLI and the control plane validate with this alone.
import { type AnyNode, type CallExpression, type Program, parse } from 'acorn';
import { full } from 'acorn-walk';
import { closest } from '../../core/text/suggest.ts';
import { messageOf } from '../../core/values/status.ts';
import { globalNames, scriptNames } from './script-names.ts';

/** Both count from 1. */
export interface Place {
  readonly line: number;
  readonly column: number;
}

export interface ScriptProblem extends Place {
  readonly message: string;
}

/** Something of the plant that a script names in quotes. */
export interface Reference extends Place {
  readonly kind: 'tag' | 'script' | 'system' | 'database' | 'list';
  readonly name: string;
  /** The system's request, or the database's statement. */
  readonly operation?: string | undefined;
}

export interface ParsedScript {
  readonly problems: readonly ScriptProblem[];
  readonly references: readonly Reference[];
}

export const longestScript = 65_536;

const kinds = new Map<string, Reference['kind']>([
  ...['read', 'sample', 'write', 'waitFor', 'writeAndWait'].map((name) => [name, 'tag'] as const),
  ['call', 'script'],
  ['system', 'system'],
  ['database', 'database'],
  ['notify', 'list'],
]);

const known = new Set([...scriptNames, ...globalNames, 'arguments']);

/** A script is the body of an async function, in strict mode. */
export function parseScript(code: string): ParsedScript {
  const failed = (message: string, line = 1, column = 1): ParsedScript => ({
    problems: [{ line, column, message }],
    references: [],
  });
  if (code.trim() === '') return failed('the script is empty');
  if (code.length > longestScript) return failed(`the script is longer than ${longestScript} characters`);
  try {
    const options = { allowReturnOutsideFunction: true, allowHashBang: false, locations: true };
    return inspect(parse(code, { ecmaVersion: 2023, sourceType: 'module', ...options }));
  } catch (error) {
    const { loc = { line: 1, column: 0 } } = error as { loc?: Place };
    return failed(messageOf(error).replace(/ \(\d+:\d+\)$/, ''), loc.line, loc.column + 1);
  }
}

function placeOf({ loc }: AnyNode): Place {
  return { line: loc?.start.line ?? 1, column: (loc?.start.column ?? 0) + 1 };
}

function inspect(program: Program): ParsedScript {
  const declared = declaredNames(program);
  const problems: ScriptProblem[] = [];
  const references: Reference[] = [];
  const probed = new Set<AnyNode>();
  full(program, (node) => {
    if (node.type === 'UnaryExpression' && node.operator === 'typeof') probed.add(node.argument);
  });
  full(program, (node) => {
    if (
      /^(Import|Export)(?!.*Specifier)/.test(node.type) ||
      (node.type === 'MetaProperty' && node.meta.name === 'import')
    ) {
      problems.push({ ...placeOf(node), message: 'a script cannot import or export: use call("name") and return' });
    } else if (node.type === 'Identifier' && !declared.has(node.name) && !known.has(node.name) && !probed.has(node)) {
      const meant = closest(node.name, [...declared, ...known]);
      const message = `"${node.name}" is not defined${meant ? `: did you mean "${meant}"?` : ''}`;
      problems.push({ ...placeOf(node), message });
    } else if (node.type === 'CallExpression') references.push(...referencesOf(node, declared));
  });
  return { problems, references };
}

/** Scopes are not told apart: a name declared anywhere passes everywhere. */
function declaredNames(program: Program): Set<string> {
  const names = new Set<string>();
  const add = (pattern: AnyNode | null | undefined): void => {
    if (pattern?.type === 'Identifier') names.add(pattern.name);
    else if (pattern?.type === 'ObjectPattern') pattern.properties.forEach(add);
    else if (pattern?.type === 'ArrayPattern') pattern.elements.forEach(add);
    else if (pattern?.type === 'Property') add(pattern.value);
    else if (pattern?.type === 'RestElement') add(pattern.argument);
    else if (pattern?.type === 'AssignmentPattern') add(pattern.left);
  };
  full(program, (node) => {
    if ('id' in node) add(node.id);
    if ('params' in node) node.params.forEach(add);
    if (node.type === 'CatchClause') add(node.param);
  });
  return names;
}

function quoted(node: AnyNode | undefined): string | undefined {
  return node?.type === 'Literal' && typeof node.value === 'string' ? node.value : undefined;
}

function referencesOf(node: CallExpression, declared: ReadonlySet<string>): Reference[] {
  const { callee } = node;
  const isChained = callee.type === 'MemberExpression' && callee.object.type === 'CallExpression';
  const call = isChained ? (callee.object as CallExpression) : node;
  if (call.callee.type !== 'Identifier' || declared.has(call.callee.name)) return [];
  const kind = kinds.get(call.callee.name);
  const [first, second] = call.arguments;
  if (kind === undefined || first === undefined) return [];
  if (isChained) {
    const [name, [given]] = [quoted(first), node.arguments];
    const operation = kind === 'system' || kind === 'database' ? quoted(given) : undefined;
    return name === undefined || !given || operation === undefined
      ? []
      : [{ kind, name, operation, ...placeOf(given) }];
  }
  const keys = kind === 'tag' && first.type === 'ObjectExpression' ? first.properties : [];
  const named = [first, ...keys.flatMap((key) => (key.type === 'Property' ? key.key : []))];
  if (call.callee.name === 'writeAndWait' && second) named.push(second);
  return named.flatMap((each) => {
    const name = quoted(each);
    return name === undefined ? [] : [{ kind, name, ...placeOf(each) }];
  });
}
