// Loaded into a service with `--import`, it plants the bugs. No file changes. Each sleeps until the run wakes its stage.
import { readFileSync } from 'node:fs';
import { registerHooks } from 'node:module';
import { stageFile, withBugs } from './bugs.ts';

function look() {
  globalThis.brokenStage = readFileSync(stageFile(process.env.CHAOS_FOLDER), { encoding: 'utf8', flag: 'a+' });
}

look();
setInterval(look, 100).unref();

registerHooks({
  load(url, context, nextLoad) {
    const loaded = nextLoad(url, context);
    return url.endsWith('.ts') ? { ...loaded, source: withBugs(url, String(loaded.source)) } : loaded;
  },
});
