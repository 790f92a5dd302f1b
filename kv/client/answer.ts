import type { Done } from '../../common/done.js';
import type { Message } from '../../p4/wire.js';
import type { EditNotes } from '../wire/edit.js';
import type { Item } from '../wire/item.js';
import type { Patience } from './retry-window.js';

export interface CallOptions extends Patience {
  wantsCas?: boolean;
  /** Of the time of day by which an edit's times were reckoned, which may step while the edit waits. */
  clockOrigin?: number;
}

/** What a read or an edit came to. Its times are by this machine's clock. */
export interface Answer {
  status: number;
  item?: Item & { recache: number };
  /** 0 if it was not asked for. */
  cas: bigint;
  fromSwitch: boolean;
  notes?: EditNotes;
  /** For what the switch and the backend said of caching it. */
  reply?: Message;
  /** The item lacks its value, which is large: the caller chooses when to make room for it. */
  large?: { bytes: number; download(done: Done<Answer>): void };
}

/** For a caller that always has room. */
export function withValue(done: Done<Answer>): Done<Answer> {
  return (answer) =>
    answer instanceof Error || !answer.large ? done(answer) : answer.large.download(done);
}
