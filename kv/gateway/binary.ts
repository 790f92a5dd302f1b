import type { Done } from '../../common/done.js';
import { messageOf } from '../../common/errors.js';
import { MAX_KEY_LENGTH, Status } from '../../p4/wire.js';
import type { Edit, Verb } from '../wire/edit.js';
import { CacheError } from '../client/errors.js';
import { MAX_VALUE_BYTES } from '../wire/item.js';
import type { Answer } from '../client/answer.js';
import {
  decodeHead,
  encodeFailure,
  encodeReply,
  type Failure,
  FAILURES,
  type Head,
  HEAD_BYTES,
  REQUEST_MAGIC,
} from './binary-frames.js';
import { HangUp } from './input.js';
import { asking, type Job, type Protocol, replying } from './job.js';
import { expiryOf, type Service } from './service.js';
import { VERSION } from './statistics.js';
import type { Data } from './words.js';

/** The commands of memcached's binary protocol. */

interface Packet {
  head: Head;
  extras: Buffer;
  key: string;
  data: Data;
  isQuiet: boolean;
}

interface Command {
  /** The lengths that its extras may have. */
  extras: readonly number[];
  key: 'needed' | 'optional' | 'none';
  hasData?: boolean;
  take(packet: Packet, service: Service): Job;
}

const NO_CREATION = 0xffffffff;
const REFUSALS: Partial<Record<number, Failure>> = {
  [Status.NotFound]: 'notFound',
  [Status.NotStored]: 'notStored',
  [Status.Changed]: 'exists',
  [Status.NotANumber]: 'notANumber',
};
const NOT_STORED: Partial<Record<Verb, Failure>> = { add: 'exists', replace: 'notFound' };

function errorReply(head: Head, error: unknown): string {
  if (error instanceof CacheError && error.code === 'too-large')
    return encodeFailure(head, 'tooLarge');
  if (error instanceof CacheError && error.isStoreFull) return encodeFailure(head, 'noMemory');
  return encodeFailure(head, 'temporary', messageOf(error).replace(/[^ -~]/g, ' '));
}

function expiryAt(extras: Buffer, at: number): number {
  return expiryOf(extras.readUInt32BE(at));
}

type Ask = (done: Done<Answer>) => void;

function job(
  { head, data }: Packet,
  { reads = 0, writes = true },
  ask: Ask,
  reply: (answer: Answer) => string,
): Job {
  const bytes = typeof data === 'number' ? 0 : data.length;
  const explain = (error: unknown): string => errorReply(head, error);
  return { reads, writes, bytes, run: asking(ask, reply, explain) };
}

function reading({ touches = false, withKey = false, wantsValue = true }): Command {
  const take = (packet: Packet, service: Service): Job => {
    const { head, extras, key, isQuiet } = packet;
    const ask: Ask = (done) =>
      touches
        ? service.edit(
            key,
            { verb: 'touch', expiresAt: expiryAt(extras, 0), wantsValue },
            true,
            done,
          )
        : service.read(key, true, done);
    return job(packet, { reads: 1, writes: touches }, ask, ({ item, cas }) => {
      const echo = withKey ? key : '';
      if (item)
        return encodeReply(head, {
          cas,
          flags: item.flags,
          key: echo,
          value: item.value.toString('latin1'),
        });
      if (isQuiet) return '';
      return withKey
        ? encodeReply(head, { status: FAILURES.notFound[0], key })
        : encodeFailure(head, 'notFound');
    });
  };
  return { extras: [touches ? 4 : 0], key: 'needed', take };
}

function editing(
  packet: Packet,
  service: Service,
  edit: Edit,
  valueOf?: (answer: Answer) => string,
): Job {
  const { head, key, data, isQuiet } = packet;
  const wantsCas = !isQuiet && edit.verb !== 'delete';
  const ask: Ask = (done) =>
    typeof data === 'number'
      ? service.refuse(key, edit, data, done)
      : service.edit(key, edit, wantsCas, done);
  return job(packet, {}, ask, (answer) => {
    const { status, cas } = answer;
    const failure = (status === Status.NotStored && NOT_STORED[edit.verb]) || REFUSALS[status];
    if (failure) return encodeFailure(head, failure);
    return isQuiet ? '' : encodeReply(head, { cas, value: valueOf?.(answer) });
  });
}

function storing(verb: 'set' | 'add' | 'replace' | 'append' | 'prepend'): Command {
  const isWhole = verb !== 'append' && verb !== 'prepend';
  const take = (packet: Packet, service: Service): Job => {
    const { head, extras, data } = packet;
    const edit: Edit = { verb, cas: head.cas || undefined };
    if (typeof data !== 'number') edit.data = data;
    if (isWhole) [edit.flags, edit.expiresAt] = [extras.readUInt32BE(), expiryAt(extras, 4)];
    if (isWhole && head.cas) edit.verb = 'set';
    return editing(packet, service, edit);
  };
  return { extras: [isWhole ? 8 : 0], key: 'needed', hasData: true, take };
}

function counterIn({ item }: Answer): string {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeBigUInt64BE(BigInt(String(item?.value)));
  return bytes.toString('latin1');
}

function counting(verb: 'increment' | 'decrement'): Command {
  const take = (packet: Packet, service: Service): Job => {
    const { head, extras } = packet;
    const [delta, initial] = [extras.readBigUInt64BE(), extras.readBigUInt64BE(8)];
    const createUntil = extras.readUInt32BE(16) === NO_CREATION ? undefined : expiryAt(extras, 16);
    const edit = {
      verb,
      delta,
      initial,
      createUntil,
      cas: head.cas || undefined,
      wantsValue: true,
    };
    return editing(packet, service, edit, counterIn);
  };
  return { extras: [20], key: 'needed', take };
}

const remove: Command = {
  extras: [0],
  key: 'needed',
  take: (packet, service) =>
    editing(packet, service, { verb: 'delete', cas: packet.head.cas || undefined }),
};

const flush: Command = {
  extras: [0, 4],
  key: 'none',
  take(packet, service) {
    const { head, extras, isQuiet } = packet;
    if (!service.mayFlush) return replying(encodeFailure(head, 'forbidden'));
    const ask: Ask = (done) => service.flush(extras.length > 0 ? extras.readUInt32BE() : 0, done);
    return job(packet, {}, ask, () => (isQuiet ? '' : encodeReply(head)));
  },
};

const stats: Command = {
  extras: [0],
  key: 'optional',
  take: ({ head, key: group }, { statistics }) => ({
    isAlone: true,
    run(output) {
      const report = statistics.report(group.split(' '));
      if (report === 'OK' || report === 'RESET') {
        output.end(encodeReply(head));
        return;
      }
      if (typeof report === 'string') {
        output.end(encodeFailure(head, 'notFound'));
        return;
      }
      const packets = report.map(([key, value]) =>
        encodeReply(head, { key, value: String(value) }),
      );
      output.end(packets.join('') + encodeReply(head));
    },
  }),
};

function bare(reply: (packet: Packet) => string): Command {
  return { extras: [0], key: 'none', take: (packet) => replying(reply(packet)) };
}

const quit = bare(({ head, isQuiet }) => {
  throw new HangUp(isQuiet ? '' : encodeReply(head));
});

/** Each command's opcode, and that of its quiet form. */
const OPCODES: [Command, number, number?][] = [
  [reading({}), 0x00, 0x09],
  [storing('set'), 0x01, 0x11],
  [storing('add'), 0x02, 0x12],
  [storing('replace'), 0x03, 0x13],
  [remove, 0x04, 0x14],
  [counting('increment'), 0x05, 0x15],
  [counting('decrement'), 0x06, 0x16],
  [quit, 0x07, 0x17],
  [flush, 0x08, 0x18],
  [bare(({ head }) => encodeReply(head)), 0x0a],
  [bare(({ head }) => encodeReply(head, { value: VERSION })), 0x0b],
  [reading({ withKey: true }), 0x0c, 0x0d],
  [storing('append'), 0x0e, 0x19],
  [storing('prepend'), 0x0f, 0x1a],
  [stats, 0x10],
  [reading({ touches: true, wantsValue: false }), 0x1c],
  [reading({ touches: true }), 0x1d, 0x1e],
  [reading({ touches: true, withKey: true }), 0x23, 0x24],
];
const COMMANDS = new Map<number | undefined, { command: Command; isQuiet: boolean }>(
  OPCODES.flatMap(([command, loud, quiet]) => [
    [loud, { command, isQuiet: false }],
    [quiet, { command, isQuiet: true }],
  ]),
);

function isWellFormed(
  { extraBytes, keyBytes }: Head,
  dataBytes: number,
  command: Command,
): boolean {
  const keyFits = command.key === 'optional' || (command.key === 'needed') === keyBytes > 0;
  return keyFits && command.extras.includes(extraBytes) && (dataBytes === 0 || !!command.hasData);
}

export function binaryProtocol(service: Service): Protocol {
  return (input) => {
    const headText = input.peek(HEAD_BYTES);
    if (headText === undefined) return undefined;
    const head = decodeHead(headText);
    const { magic, opcode, extraBytes, keyBytes, bodyBytes } = head;
    const dataBytes = bodyBytes - extraBytes - keyBytes;
    if (magic !== REQUEST_MAGIC) throw new HangUp();
    if (dataBytes < 0) throw new HangUp(encodeFailure(head, 'unknown'));
    const { command, isQuiet = false } = COMMANDS.get(opcode) ?? {};
    if (keyBytes > MAX_KEY_LENGTH || (command && !isWellFormed(head, dataBytes, command)))
      throw new HangUp(encodeFailure(head, 'invalid'));
    const isKept = command && dataBytes <= MAX_VALUE_BYTES;
    const body = input.peek(isKept ? bodyBytes : extraBytes + keyBytes, HEAD_BYTES);
    if (body === undefined) return undefined;
    input.drop(HEAD_BYTES + bodyBytes);
    if (!command) return replying(encodeFailure(head, 'unknown'));
    const bytes = Buffer.from(body, 'latin1');
    const key = body.slice(extraBytes, extraBytes + keyBytes);
    const data = isKept ? bytes.subarray(extraBytes + keyBytes) : dataBytes;
    return command.take(
      { head, extras: bytes.subarray(0, extraBytes), key, data, isQuiet },
      service,
    );
  };
}
