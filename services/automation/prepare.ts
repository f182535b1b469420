import { takeTurn } from '../../libs/core/helpers/turns.ts';
import { failAs } from '../../libs/core/values/status.ts';
import { compileCheck } from '../../libs/plant/loader/automation/value-schema.ts';
import type { PlantAutomation } from '../../libs/plant/model/automation.ts';
import { readSecret } from '../../libs/plant/schema/secret.ts';
import type { ScriptSandbox } from '../../libs/platform/sandbox/script-sandbox.ts';

export async function checkSecrets({ systems, databases, smtp }: PlantAutomation): Promise<void> {
  const holders = [
    ...systems.map(({ name, ca, auth }) => [`system ${name}`, ca, auth?.password, auth?.bearer, auth?.key] as const),
    ...databases.map(({ name, ca, password }) => [`database ${name}`, ca, password] as const),
    ['smtp', smtp?.ca, smtp?.password] as const,
  ];
  for (const [holder, ...secrets] of holders) {
    await Promise.all(secrets.map((secret) => secret && readSecret(secret))).catch(failAs(`${holder}`));
  }
}

/** What only this service can tell of a plant: whether it has the secrets, and whether QuickJS takes the scripts. */
export async function checkAutomation(automation: PlantAutomation, sandbox: ScriptSandbox): Promise<void> {
  await checkSecrets(automation);
  for (const [code, name] of new Map(automation.scripts.map(({ code, name }) => [code, name]))) {
    const { error } = await sandbox.compile(code);
    if (error !== undefined) throw new Error(`script ${name}: ${error}`);
  }
}

/** So that no trigger waits for a compiler. */
export async function warmUp({ scripts }: PlantAutomation, sandbox: ScriptSandbox): Promise<void> {
  await sandbox.prepareFor(scripts.length);
  for (const schema of scripts.flatMap(({ parameters, returns }) => [parameters ?? [], returns ?? []].flat())) {
    await takeTurn();
    compileCheck(schema);
  }
}
