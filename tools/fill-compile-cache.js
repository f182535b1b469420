// Loads what `tagbridge up` runs, so that the first start does not compile the same code in a dozen processes at once.
import '../bin/fast-loading.js';

await import('../services/cli/main.ts');
await import('../services/cli/up/up.ts');
await import('../services/control-plane/workshop/jobs.ts');
await import('../libs/platform/runtime/run.ts');
const { services } = await import('../services/cli/services.ts');
const { protocols } = await import('../services/cli/protocols.ts');
const { createWorkshop } = await import('../services/control-plane/workshop/workshop.ts');
const workshop = createWorkshop(protocols);
await workshop.run('locate', [], '', undefined);
await workshop.close();
for (const load of services.values()) await load();
for (const protocol of protocols.values()) {
  await protocol.loadDriver();
  await protocol.loadSimulator?.();
}
