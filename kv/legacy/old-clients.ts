import { MAX_KEY_BYTES as KEY_HEAD_BYTES } from '../../p4/hash.js';
import { Ask, Flag, isWrite, Op, Status } from '../../p4/wire.js';
import type { Edit } from '../wire/edit.js';
import { decodeItem, encodeItem } from '../wire/item.js';
import { decodeOffer } from '../wire/large-values.js';
import { type Call, type Outcome, refusal } from '../wire/outcome.js';
import { answerPart, type HeldValues } from './parts.js';
import { editInPlainWrite } from './plain-writes.js';

/** What a backend does for today's clients. */
export interface Services {
  read(call: Call): void;
  /** Without an edit, the request's value is one. */
  write(call: Call, edit?: Edit): void;
  held: HeldValues;
  copies: { drop(key: Buffer): Promise<boolean> } | undefined;
}

/** A 0.1 client knows no recache state, and takes no offers. */
function plainReading(outcome: Outcome): Outcome {
  const { status, value, flags = 0 } = outcome;
  if (status !== Status.Ok || !value) return outcome;
  if (!(flags & Flag.Large))
    return { ...outcome, value: encodeItem({ ...decodeItem(value), recache: 0 }) };
  return refusal(
    Status.TooLarge,
    `the stored value has ${decodeOffer(value).bytes} bytes, more than a datagram holds; upgrade the client`,
  );
}

/** The switch cannot tell which long key a write without a digest is for, so the backend tells it. */
function droppingFirst(call: Call, { copies }: Services): Call {
  const { key, digest } = call.request;
  if (!copies || digest || key.length <= KEY_HEAD_BYTES) return call;
  const unconfirmed = refusal(
    Status.StoreError,
    'the switch did not confirm that it dropped the key',
  );
  const reply = (outcome?: Outcome): void => {
    if (!outcome || outcome.status === Status.Late || outcome.status === Status.NoSession)
      return call.reply(outcome);
    void copies.drop(key).then((isDropped) => call.reply(isDropped ? outcome : unconfirmed));
  };
  return { ...call, reply };
}

function replyingWith(call: Call, change: (outcome: Outcome) => Outcome): Call {
  return { ...call, reply: (outcome) => call.reply(outcome && change(outcome)) };
}

function write(call: Call, services: Services): void {
  const { request } = call;
  if (request.op === Op.Set && request.asks & Ask.Edit) return services.write(call);
  const edit = editInPlainWrite(request);
  if (!edit) return call.reply(refusal(Status.BadRequest, 'the edit is malformed'));
  const bare = (outcome: Outcome): Outcome =>
    outcome.status === Status.Ok ? { status: Status.Ok } : outcome;
  services.write(replyingWith(call, bare), edit);
}

/** Serves a request that has an older client's form, by way of today's. Returns false for any other. */
export function serveOldClient(call: Call, services: Services): boolean {
  const { op, asks, key, digest } = call.request;
  const lacksDigest = !digest && key.length > KEY_HEAD_BYTES;
  if ((op === Op.Get || op === Op.Fetch) && !(asks & Ask.Large))
    services.read(replyingWith(call, plainReading));
  else if (isWrite(op) && (op === Op.Delete || !(asks & Ask.Edit) || lacksDigest))
    write(droppingFirst(call, services), services);
  else if (op === Op.PutPart || op === Op.GetPart)
    call.reply(answerPart(call.request, services.held));
  else return false;
  return true;
}
