import { StatusCodes } from 'node-opcua';
import { isBad, messageOf, Status, StatusError } from '../../../libs/core/values/status.ts';
import type { HistoryReader } from '../../../libs/data/history/query.ts';
import { readHistory } from '../../../libs/data/link/tags.ts';
import { decodeSample } from '../../../libs/data/link/tags-codec.ts';
import { HistoryRead } from '../history/history-read.ts';
import { refusal } from '../history/reading.ts';
import type { Facade } from '../served.ts';
import type { CentreBackend } from './centre-backend.ts';
import type { SiteDirectory } from './site-directory.ts';
import type { SiteLine } from './site-line.ts';

/** A historian's 30 s, and a full page on a slow link. */
const timeoutMs = 120_000;

/** Passes history reads of recorded tags on to their site's historian. The centre keeps none. */
export function serveHistory(
  { context, server, gate }: Facade,
  directory: SiteDirectory,
  backend: CentreBackend,
): void {
  const { engine } = server;
  engine.historyServerCapabilities.accessHistoryDataCapability = true;
  new HistoryRead({
    context,
    engine,
    principalOf: (session) => gate.principalOf(session),
    async keeperOf(nodeId, session) {
      if (backend.hiddenFrom(session)(nodeId)) throw refusal(StatusCodes.BadUserAccessDenied);
      const site = directory.at(nodeId);
      if (site === undefined) {
        throw refusal(
          directory.holds(nodeId) ? StatusCodes.BadHistoryOperationUnsupported : StatusCodes.BadNodeIdUnknown,
        );
      }
      await site.reach(nodeId);
      const { space, tags } = site;
      const isKnown = space.find(nodeId) !== undefined || directory.holds(nodeId);
      if (!isKnown && space.isInDoubt(nodeId)) throw refusal(StatusCodes.BadNoCommunication);
      return { space, reader: readerOf(tags.line) };
    },
  });
}

function readerOf(line: SiteLine): HistoryReader {
  return {
    async samples(query) {
      const page = line.inTurn(async () => {
        line.requireAnswers();
        return line.call(readHistory, query, { timeoutMs });
      });
      const {
        samples,
        next,
        refusal: refused,
      } = await page.catch((cause: unknown) => {
        throw new StatusError(Status.BadNoCommunication, messageOf(cause), { cause });
      });
      if (refused !== undefined) {
        throw new StatusError(isBad(refused.status) ? refused.status : Status.BadDataUnavailable, refused.reason ?? '');
      }
      return { items: samples.map((wire) => decodeSample(wire).sample), next };
    },
    events: () => Promise.reject(refusal(StatusCodes.BadHistoryOperationUnsupported)),
  };
}
