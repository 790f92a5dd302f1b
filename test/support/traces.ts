import { readTrace } from '../../traces/index.js';
import { fileWith } from './files.js';

export async function requestsIn(content, options = {}) {
  const requests = [];
  for await (const request of readTrace(fileWith(content), options)) requests.push(request);
  return requests;
}

/** A write is shown as `!key`. */
export async function keysIn(content, options = {}) {
  return (await requestsIn(content, options)).map(({ key, write }) => (write ? `!${key}` : key));
}

export const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

/** UDP from 10.0.0.source:1000 to 10.0.0.99:53, 1,400 bytes long but cut after its ports. */
export function ipv4(source = 1) {
  return Buffer.from([
    ...hex('45 00 0578 0000 0000 40 11 0000 0a0000'),
    source,
    ...hex('0a000063 03e8 0035'),
  ]);
}

export function ipv6() {
  const address = (last) => `20010db8 00000000 00000000 000000${last}`;
  return hex(`60000000 0010 06 40 ${address('01')} ${address('02')} 01bb c000`);
}

function words(little, ...values) {
  const bytes = Buffer.from(new Uint32Array(values).buffer);
  return little ? bytes : bytes.swap32();
}

function halves(little, first, second) {
  const bytes = Buffer.from(new Uint16Array([first, second]).buffer);
  return little ? bytes : bytes.swap16();
}

export function pcap(link, frames, { little = true, nano = false } = {}) {
  return Buffer.concat([
    words(little, nano ? 0xa1b23c4d : 0xa1b2c3d4),
    halves(little, 2, 4),
    words(little, 0, 0, 65535, link),
    ...frames.flatMap((frame) => [words(little, 1, 2, frame.length, 1500), frame]),
  ]);
}

export function pcapng(link, frames, { little = true } = {}) {
  const block = (type, ...parts) => {
    const body = Buffer.concat(parts);
    const padded = Buffer.concat([body], Math.ceil(body.length / 4) * 4);
    const length = padded.length + 12;
    return Buffer.concat([words(little, type, length), padded, words(little, length)]);
  };
  return Buffer.concat([
    block(0x0a0d0d0a, words(little, 0x1a2b3c4d), halves(little, 1, 0), words(little, -1, -1)),
    block(1, halves(little, link, 0), words(little, 65535)),
    ...frames.map((frame) => block(6, words(little, 0, 0, 0, frame.length, 1500), frame)),
  ]);
}

/** What a trace gives, with what the reader said about it. */
export async function outcomeOf(content, options = {}) {
  const [warnings, readings] = [[], []];
  const onWarning = (text) => warnings.push(text);
  const onReading = (text) => readings.push(text);
  const keys = await keysIn(content, { ...options, onWarning, onReading });
  return { keys, warnings, readings };
}
