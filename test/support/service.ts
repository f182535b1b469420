import { launch } from '../../libs/platform/runtime/run.ts';

/** Runs a service in this process. If it fails to start, whatever it had opened is closed again. */
export async function startService(definition, options) {
  const { context, started, stop } = launch(definition, options);
  try {
    await started;
  } catch (error) {
    await stop();
    throw error;
  }
  return { context, stop };
}
