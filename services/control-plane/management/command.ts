import { z } from 'zod';
import type { CommandRow } from '../../../libs/data/management/results.ts';
import type { managementRoles, Principal } from '../../../libs/security/auth/principal.ts';
import type { Part, Parts } from '../control-plane.ts';
import { type Membership, rightFor } from './centre-rights.ts';

/** `User` is anyone who has logged in: the rights to a tag are decided by the tag. */
export type CommandRole = (typeof managementRoles)[number] | 'AlarmAck' | 'User';

export interface Call<Used extends Part = Part> {
  readonly plane: Parts<Used>;
  readonly principal: Principal;
  /** Aborts when the caller has gone or the control plane stops. */
  readonly signal: AbortSignal;
  /** The most tags that its patterns may stand for. */
  readonly mostTags: number;
  /** At a site, for a command that came through its centre. */
  readonly membership?: Membership | undefined;
}

/** `check` throws once a stream must end, such as when its caller has lost the right to it. */
export type Answer =
  { readonly result: unknown } | { readonly items: AsyncIterable<unknown>; check(caller: Principal): void };

export interface Described<Payload> {
  readonly name: string;
  readonly description: string;
  readonly role: CommandRole;
  /** At a centre, the role at any site admits a caller: it calls `requireSite` for each site that it changes. */
  readonly bySite?: boolean;
  /** Left out by a command that takes no keys. */
  readonly payload?: z.ZodType<Payload>;
  /** What a command that changes something is audited under. `result` is absent when it failed or was refused. */
  readonly entity?: (payload: NoInfer<Payload>, result: unknown) => string;
  /** What the audit record keeps of the payload. Nothing is kept unless it is named here. */
  readonly audited?: readonly NoInfer<keyof Payload & string>[];
  /** The same, of the result. */
  readonly auditedResult?: readonly string[];
}

export interface UnaryCommand<Payload, Result, Used extends Part> extends Described<Payload> {
  /** Its time grows with the plant, or it waits for a rollout. */
  readonly slow?: boolean;
  readonly run: (payload: NoInfer<Payload>, call: Call<Used>) => Result | Promise<Result>;
}

export interface StreamCommand<Payload, Used extends Part> extends Described<Payload> {
  /** A rejection is an ordinary refusal. Once this resolves, the answer is a line for each item. */
  readonly open: (payload: NoInfer<Payload>, call: Call<Used>) => Promise<AsyncIterable<unknown>>;
}

type AnyPayload = Record<string, unknown>;

export type Command<Used extends Part = Part> =
  UnaryCommand<AnyPayload, unknown, Used> | StreamCommand<AnyPayload, Used>;

export type Listed = Command & { readonly payload: z.ZodType<AnyPayload>; readonly uses: readonly Part[] };

export interface Topic {
  readonly title: string;
  readonly commands: readonly Listed[];
}

export type Registry = readonly Topic[];

/** Ties a command's handler to its schema; the registry then forgets the types. */
export function command<Payload, Result, Used extends Part>(
  definition: UnaryCommand<Payload, Result, Used> | StreamCommand<Payload, Used>,
): Command<Used> {
  return definition as unknown as Command<Used>;
}

/** Its commands get the parts of the control plane that `uses` names, and no others. */
export function topic<Used extends Part = never>(
  { title, uses }: { readonly title: string; readonly uses: readonly Used[] },
  commands: readonly Command<NoInfer<Used>>[],
): Topic {
  return { title, commands: commands.map((each) => ({ payload: z.strictObject({}), ...each, uses })) };
}

export function byName(registry: Registry): ReadonlyMap<string, Listed> {
  return new Map(registry.flatMap(({ commands }) => commands.map((entry) => [entry.name, entry])));
}

export function describeCommands(registry: Registry): CommandRow[] {
  return registry.flatMap(({ title, commands }) =>
    commands.map((entry) => {
      const { $schema: _, ...payload } = z.toJSONSchema(entry.payload, { io: 'input', unrepresentable: 'any' });
      const { name, role, description } = entry;
      const centreRight = rightFor(name);
      return { command: name, topic: title, role, centreRight, description, streams: 'open' in entry, payload };
    }),
  );
}
