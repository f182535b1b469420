// Each service's settings: the keys from its schema, the flags and variables from `tagbridge serve SERVICE --help`.
import type { Command } from 'commander';
import { importByEnding, importFrom } from '../tree.ts';
import type { Offer } from './record.ts';
import { schemaOffers } from './schema.ts';

async function helpOf(program: Command, service: string): Promise<string> {
  let help = '';
  const serve = program.commands.find((command) => command.name() === 'serve');
  serve.configureOutput({ writeOut: (text) => (help += text) });
  await program.parseAsync(['serve', service, '--help'], { from: 'user' }).catch((error) => {
    if (error.code !== 'commander.helpDisplayed') throw error;
  });
  return help;
}

export function helpOffers(service: string, help: string): Offer[] {
  const flags = [...help.matchAll(/^ {2}(--[\w-]+) ([<[])/gm)].map(
    ([, flag, value]): Offer => [`${service} ${flag}`, 'with a value', ...(value === '[' ? ['without a value'] : [])],
  );
  const variables = [...help.matchAll(/\bTAGBRIDGE_\w+/g)].map(([name]): Offer => [`${service} ${name}`, 'variable']);
  return [...flags, ...variables];
}

export async function settingOffers(tree: string): Promise<Offer[]> {
  const { createProgram } = await importFrom(tree, 'services/cli/main.ts');
  const { services } = await importFrom(tree, 'services/cli/services.ts');
  const { commonSettings } = await importByEnding(tree, 'runtime/common-settings.ts');
  const offers: Offer[] = [];
  for (const [service, load] of services) {
    const schema = commonSettings.extend((await load()).settings.shape);
    offers.push(...schemaOffers(service, schema.toJSONSchema({ io: 'input', unrepresentable: 'any' })));
    offers.push(...helpOffers(service, await helpOf(createProgram(), service)));
  }
  return offers;
}
