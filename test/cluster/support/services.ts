import { entries } from '../../../services/cli/services.ts';

/** Those that run only while the plant uses them. */
export const optionalServices = entries.filter(({ usedBy }) => usedBy).map(({ name }) => name);
