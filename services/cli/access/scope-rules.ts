import type { ScopeRule, ScopeSubject, SubjectSites } from '../../../libs/data/management/scope-rules.ts';
import { UsageError } from '../errors.ts';
import { send } from '../manage/connect.ts';
import type { GatewayOptions } from '../manage/options.ts';
import { formatCell, printResult, printRows } from '../output.ts';

export async function listRules(options: GatewayOptions): Promise<void> {
  const rules = await send<ScopeRule[]>(options, 'ListScopeRules');
  const rows = options.json ? rules : rules.map((rule) => ({ ...rule, site: rule.site ?? '(no site)' }));
  printRows(['kind', 'name', 'site'], rows, options);
}

export async function changeRule(
  command: string,
  payload: ScopeSubject & object,
  options: GatewayOptions,
): Promise<void> {
  const result = await send<SubjectSites>(options, command, payload);
  const { kind, name, sites } = result;
  const where = sites === null ? 'at every site, and at the centre' : `at ${sites.join(', ') || 'no site'}`;
  printResult(result, formatCell(`The roles of the ${kind} ${name} now hold ${where}.`), options);
}

export function deleteRule(
  subject: ScopeSubject,
  site: string | undefined,
  options: GatewayOptions & { readonly everywhere?: true },
): Promise<void> {
  const { everywhere } = options;
  if ((site === undefined) === (everywhere === undefined)) throw new UsageError('give either a site or --everywhere');
  const payload = { ...subject, site, everywhere };
  return changeRule('DeleteScopeRule', payload, options);
}
