import { format, stripVTControlCharacters } from 'node:util';
import { setErrorLogger, setWarningLogger } from 'node-opcua';

/** node-opcua writes to the console by default, also for a client's ordinary mistakes. This holds for the process. */
export function redirectLibraryLog(write: (message: string) => void): void {
  const logger = (_caller: unknown, ...parts: unknown[]): void => write(stripVTControlCharacters(format(...parts)));
  setWarningLogger(logger);
  setErrorLogger(logger);
}
