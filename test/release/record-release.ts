// `npm run release:record [CHECKOUT]`: adds what a release offers to the record, and keeps a data folder that it wrote.
import { execFileSync } from 'node:child_process';
import { join, resolve } from 'node:path';
import { writeDataFolder } from './data-folder/write.ts';
import { createCollectors } from './offers/collect.ts';
import { addToRecord } from './offers/record.ts';
import { thisTree } from './tree.ts';

const tree = resolve(process.argv[2] ?? thisTree);

for (const [kind, collect] of Object.entries(createCollectors(tree))) {
  addToRecord(kind, await collect());
  console.log(`recorded ${kind}`);
}

// The image is replaced, so it may only be replaced by one that keeps all of it.
const image = join(thisTree, '.ci', 'released-protos.binpb');
execFileSync('buf', ['breaking', '--against', image], { cwd: tree, stdio: 'inherit' });
execFileSync('npm', ['run', '--silent', 'release:protos', '--', tree], { cwd: thisTree, stdio: 'inherit' });
console.log('recorded protos');

console.log(await writeDataFolder(tree));
