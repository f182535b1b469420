import { from } from 'pg-copy-streams';
import { type Client, toServerError } from '../../../libs/data/databases/postgresql.ts';

/** Runs a `COPY … FROM STDIN`. Outside a transaction, it resolves once the rows are committed. */
export function copyIn(client: Client, statement: string, lines: string): Promise<void> {
  return new Promise((resolve, reject) => {
    // Not through a pipeline: destroying the stream after the server's error would throw inside the library.
    const stream = client.query(from(statement));
    stream.on('error', (error) => reject(toServerError(error))).on('finish', resolve);
    stream.end(lines);
  });
}
