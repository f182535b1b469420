import { z } from 'zod';
import {
  type ScopeRule,
  type ScopeSubject,
  type SubjectSites,
  scopeRuleKinds,
} from '../../../../libs/data/management/scope-rules.ts';
import { centreOf } from '../../central/require.ts';
import { command, type Topic, topic } from '../../management/command.ts';
import { createScopeRuleStore, type ScopedSubject } from '../../scope-rule-store.ts';
import { named } from '../fields.ts';
import { keepAnAdmin } from './fields.ts';

const subject = {
  kind: z
    .enum(scopeRuleKinds)
    .default('group')
    .describe("A group's or a certificate's role mapping, an API key, or a local user."),
  name: z.string().trim().min(1).max(512).describe('Its name.'),
};
const entity = ({ kind, name }: ScopeSubject): string => `${kind}:${name}`;
const answer = ({ sites, ...who }: ScopedSubject): SubjectSites => ({ ...who, sites: sites ?? null });

export const scopeRulesTopic: Topic = topic({ title: 'Scope rules', uses: ['bus', 'centre'] }, [
  command({
    name: 'ListScopeRules',
    description:
      'At a centre: who has their roles at some sites only, as `{ kind, name, site }`. `site` is null for one who has no site left.',
    role: 'Admin',
    async run(_, { plane }): Promise<ScopeRule[]> {
      centreOf(plane);
      return (await createScopeRuleStore(plane.bus).list()).flatMap(({ sites = [], ...who }) =>
        (sites.length > 0 ? sites : [null]).map((site) => ({ ...who, site })),
      );
    },
  }),
  command({
    name: 'AddScopeRule',
    description:
      'Makes the roles of a mapping, key or user hold at a site. From its first rule on, they hold nowhere else. Answers `{ kind, name, sites }`.',
    role: 'Admin',
    payload: z.strictObject({ ...subject, site: named('site') }),
    entity,
    audited: ['site'],
    async run({ site, ...who }, call) {
      await centreOf(call.plane).sites.get(site);
      if (who.kind === 'user' || who.kind === 'key') await keepAnAdmin(call, who.kind, who.name);
      return answer(await createScopeRuleStore(call.plane.bus).add(who, site));
    },
  }),
  command({
    name: 'DeleteScopeRule',
    description:
      'Takes a site from a mapping, key or user. Without its last one, its roles hold nowhere. Answers `{ kind, name, sites }`.',
    role: 'Admin',
    payload: z
      .strictObject({
        ...subject,
        site: named('site').optional(),
        everywhere: z
          .literal(true)
          .optional()
          .describe('Instead of `site`: delete all its rules, and make its roles hold at every site and the centre.'),
      })
      .refine(
        ({ site, everywhere }) => (site === undefined) !== (everywhere === undefined),
        'give either site or everywhere',
      ),
    entity,
    audited: ['site', 'everywhere'],
    async run({ kind, name, site }, { plane }) {
      centreOf(plane);
      const rules = createScopeRuleStore(plane.bus);
      return answer(await (site === undefined ? rules.lift({ kind, name }) : rules.remove({ kind, name }, site)));
    },
  }),
]);
