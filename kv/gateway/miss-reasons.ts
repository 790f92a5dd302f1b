import { Flag, ITEM_HEAD_BYTES, Op, REPLY, Status } from '../../p4/wire.js';
import type { Answer } from '../client/answer.js';

/** Why the switch did not answer a read, by its name in the metrics. */
export const EXPLANATIONS = {
  no_switch: 'no switch saw it, or this client is not listed',
  too_long: 'its value is too long for a slot',
  absent: 'it is absent, and absence is not cached on this store',
  written: 'it is being written',
  withheld: 'its backend keeps it out, as during a write or while the feed is broken',
  expired: 'the switch’s copy had expired',
  needs_cas: 'the switch’s copy has no CAS number',
  changes_item: 'the command changes the item too',
  not_admitted: 'its slots hold hotter keys',
  cold: 'it was not cached yet, or had just been dropped',
} as const;
export type Reason = keyof typeof EXPLANATIONS;
export const REASONS = Object.keys(EXPLANATIONS) as Reason[];
export const HIT = -1;

const HELD_TICKET = 32;
const IS = Object.fromEntries(REASONS.map((name, at) => [name, at])) as Record<Reason, number>;

/** A place among the reasons, from what the switch and the backend left in the reply. */
export function reasonFor({ reply, item, cas }: Answer, slotBytes: number): number {
  if (reply?.op === (Op.Fetch | REPLY)) return cas === 0n ? IS.expired : IS.needs_cas;
  if (reply?.op !== (Op.Get | REPLY)) return IS.changes_item;
  const { status, flags, stamp, ticket } = reply;
  const headBytes = item?.flags || item?.expiresAt ? ITEM_HEAD_BYTES : 0;
  if (flags & Flag.Large || headBytes + (item?.value.length ?? 0) > slotBytes) return IS.too_long;
  if (stamp === 0) return IS.no_switch;
  if (ticket === HELD_TICKET) return IS.written;
  if (status === Status.NotFound) return IS.absent;
  if (flags & Flag.NoCache) return IS.withheld;
  return ticket === 0 ? IS.not_admitted : IS.cold;
}
