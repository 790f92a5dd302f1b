import { quote } from '../../common/errors.js';
import { answer, PendingRequests, type Request } from '../cache-traffic/pending-requests.js';
import type { TextFormat } from '../format.js';
import { Detail, WRITE } from '../record-batch.js';
import { READ, REMOVE, skipper } from '../text/operations.js';
import { rowDecoder } from '../text/row-decoder.js';
import { WHOLE_LINES } from '../text/row.js';

const ENTRY = /^ts=\d+\.\d+ gid=\d+ type=(\w+)(.*)/;
const GAP = /^\[?skipped[=:] ?\d+\]?$/;
/** The reply to the command, and what telnet says. */
const ASIDE =
  /^(OK|watch .*|Trying .*|Connected to .*|Escape character .*|Connection closed.*|\^C)$/;
const SERVER = 'memcached://HOST:PORT';

function fieldIn(fields: string, name: string): string | undefined {
  const start = fields.indexOf(` ${name}=`);
  return start < 0 ? undefined : fields.slice(start + name.length + 2).split(' ', 1)[0];
}

function decoded(key: string): string {
  return key.replace(/%([\da-f]{2})/gi, (_, code: string) =>
    String.fromCharCode(parseInt(code, 16)),
  );
}

/** memcached fetches a key before it stores or deletes it. Only its connection's next event tells that from a read. */
class Events {
  readonly pending = new PendingRequests();
  /** By connection. */
  private readonly lastFetches = new Map<string | undefined, Request>();
  private lastConnection?: string;

  add(type: string, key: string, fields: string): void {
    // A deletion does not name its connection, but directly follows its fetch.
    const connection = (this.lastConnection = fieldIn(fields, 'cfd') ?? this.lastConnection);
    const fetch = this.lastFetches.get(connection);
    if (fetch) fetch.state = type !== 'item_get' && fetch.key === key ? 'void' : 'settled';
    this.lastFetches.delete(connection);
    const size = Number(fieldIn(fields, 'size'));
    const request = this.pending.add({
      ...{ key, meaning: type === 'deleted' ? REMOVE : WRITE, bytes: size >= 0 ? size : 1 },
      ...{ details: size >= 0 ? 0 : Detail.Unsized, server: SERVER, state: 'settled' },
    });
    if (type === 'item_get') {
      if (fieldIn(fields, 'status') !== 'found') answer(request, undefined);
      [request.meaning, request.state] = [READ, 'waiting'];
      this.lastFetches.set(connection, request);
    } else if (/pend$/.test(fieldIn(fields, 'cmd') ?? '')) request.details |= Detail.Unsized;
  }
}

/** What memcached prints after `watch fetchers mutations`. */
export const memcachedWatch: TextFormat = {
  type: 'text',
  detect: ({ lines }) => lines.some(({ cells }) => ENTRY.test(cells[0])),
  decoder({ lines, skipLines }, options) {
    const [skip, events] = [skipper(options), new Events()];
    const hasSizes = lines.some(({ cells }) => cells[0].includes(' size='));
    const reading = { key: 'key', operation: 'type', size: hasSizes ? 'size' : undefined };
    const rows = rowDecoder({ ...WHOLE_LINES, skipLines }, reading, (row, batch) => {
      const line = row.text(0, 'latin1');
      const [, type, fields] = ENTRY.exec(line) ?? [];
      if (GAP.test(line))
        return options.onWarning?.('memcached left events out, since they were not read in time');
      if (ASIDE.test(line)) return;
      if (!type) throw row.error(`expected a line of watch but found ${quote(row.text(0))}`);
      if (!['item_get', 'item_store', 'deleted'].includes(type)) return skip(batch, type);
      const key = fieldIn(fields, 'key');
      if (!key) throw row.error('the event has no key');
      events.add(type, decoded(key), fields);
    });
    return {
      reading,
      decode(bytes, batch, atEnd): number {
        const used = rows.decode(bytes, batch, atEnd);
        events.pending.release(batch, atEnd);
        return used;
      },
    };
  },
};
