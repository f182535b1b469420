import { cluster } from './cluster.ts';
import type { Layout } from './layout.ts';
import { machine } from './machine.ts';

export const layouts: Record<string, Layout> = { machine, cluster };
