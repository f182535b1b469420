// What a step may replace at a site. Anything else that the site runs is a person's work, and stays. Pure.
import type { Replaceable } from '../../site/deploy-methods.ts';
import type { Part } from './observe.ts';
import type { Baseline } from './records.ts';

type Contents = readonly (string | null)[];

const joined = (...lists: Contents[]): (string | null)[] => [...new Set(lists.flat())];

/** `ahead` are the steps that it builds on, oldest first, and `overwritten` is the drift that a person chose to lose. */
export function planReplaceable(baseline: Baseline, ahead: readonly Part[], overwritten: Contents): Replaceable {
  const earlier = ahead.flatMap(({ step }) => [step.document ?? null, ...(step.replaces ?? [])]);
  const replaces = joined([baseline.document, baseline.content], earlier, overwritten);
  const follows = new Map<string, Contents>();
  for (const { deployment, step } of ahead) {
    for (const each of step.follows ?? []) follows.set(each.step, joined(follows.get(each.step) ?? [], each.replaces));
    follows.set(deployment.id, []);
    for (const [id, contents] of follows) follows.set(id, joined(contents, [step.document ?? null], overwritten));
  }
  return { replaces, follows: [...follows].map(([step, contents]) => ({ step, replaces: [...contents] })) };
}

/** As things stand now, given all of the site's `parts`: a step that it never took, or gave back, does not count. */
export function replaceableNow(
  { replaces, follows = [] }: { readonly replaces: Contents; readonly follows?: Replaceable['follows'] },
  baseline: Baseline,
  parts: readonly Part[] = [],
): Replaceable {
  const isVoid = (id: string): boolean =>
    parts.some(
      ({ deployment, step }) => deployment.id === id && ['Superseded', 'Skipped', 'Reverted'].includes(step.state),
    );
  const inOtherWords = (contents: Contents): (string | null)[] =>
    joined(contents, contents.includes(baseline.document) ? [baseline.content] : []);
  return {
    replaces: inOtherWords(replaces),
    follows: follows.flatMap((each) => (isVoid(each.step) ? [] : { ...each, replaces: inOtherWords(each.replaces) })),
  };
}
