// Imported before any other code of a process, a worker thread or a test file.
import module from 'node:module';
import { fileURLToPath } from 'node:url';
import { isCheckout, useBundledPackages } from './bundled-packages.js';

// A checkout keeps its cache with its packages, where `npm ci` fills it. An installed package uses Node's folder.
const cache = fileURLToPath(new URL('../node_modules/.cache/tagbridge', import.meta.url));
if (!isCheckout || !module.enableCompileCache(cache).directory) module.enableCompileCache();
useBundledPackages();
