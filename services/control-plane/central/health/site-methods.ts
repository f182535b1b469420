import { commandMethod } from '../../site/commands-method.ts';
import { applyStep, checkStep, getDocument, getRuns, overlayAtSite, undoStep } from '../../site/deploy-methods.ts';
import { getAbilities, getAlarms, getDevices, getReport } from '../../site/report-methods.ts';

/** What this release asks of its sites. One that does not serve any of these is shown to lack it. */
export const siteMethods: readonly string[] = [
  ...[getReport, getAbilities, getDevices, getAlarms],
  commandMethod,
  ...[getRuns, getDocument, overlayAtSite, checkStep, applyStep, undoStep],
].map(({ name }) => name);
