import { z } from 'zod';
import { validate } from '../common/validate.js';
import { contentsOf, EVENTS, EVENTS_COUNTER } from '../controlplane/controller/entries.js';
import type { Entity, Match, TableEntry } from '../controlplane/p4runtime/entities.js';
import { labConfig, Port } from './network.js';
import type { Step } from './script.js';

/** Steps in the language of the model's test harness. See "The harness" in docs/tofino.md. */

/** Ordinary ports of pipe 0, on both chips. */
const CHIP_PORT = { Client: 8, Backend: 16, Bystander: 24, Cpu: 32 };
const NAMES = Object.keys(Port) as (keyof typeof Port)[];
const TO_CHIP = new Map<number, number>(NAMES.map((name) => [Port[name], CHIP_PORT[name]]));
const ADDRESS_BITS = 32;

const CONTEXT = z.object({
  tables: z.array(
    z.object({
      name: z.string(),
      table_type: z.string(),
      initial_value_lo: z.number().default(0),
      initial_value_hi: z.number().default(0),
    }),
  ),
});

/** A port that the lab does not have keeps a number that no expected frame has. */
export function labPort(chipPort: number): number {
  return [...TO_CHIP].find(([, port]) => port === chipPort)?.[0] ?? -1 - chipPort;
}

function matchText(match: Match): string {
  if (typeof match !== 'object') return `0x${match.toString(16)}`;
  if (!('prefixLength' in match)) throw new Error('the harness script has no masks or ranges');
  const bits = match.value.toString(2).padStart(ADDRESS_BITS, '0');
  return `0b${bits.slice(0, match.prefixLength).padEnd(ADDRESS_BITS, '*')}`;
}

function call({ action = '', params = {} }: TableEntry): string {
  const given = Object.entries(params).map(([name, value]) => `${name}:${value.toString()}`);
  return `${action}(${given.join(', ')})`;
}

/** Undefined for an exact match. */
function precedence(entity: Entity): number | undefined {
  if (!('table' in entity)) return undefined;
  const prefix = Object.values(entity.match ?? {}).find(
    (match) => typeof match === 'object' && 'prefixLength' in match,
  );
  return entity.priority ?? prefix?.prefixLength;
}

/** In a TCAM, the entry at the higher address wins. */
function install(entities: Entity[]): string[] {
  const sorted = entities.toSorted((a, b) => (precedence(a) ?? 0) - (precedence(b) ?? 0));
  return sorted.map((entity, address) => {
    if ('cloneSession' in entity)
      return `mirroring_add ${entity.cloneSession} ${entity.ports.join(' ')}`;
    if ('multicastGroup' in entity)
      return `mc_group ${entity.multicastGroup} ${entity.ports.join(' ')}`;
    const keys = Object.entries(entity.match ?? {}).map(
      ([name, match]) => `${name}:${matchText(match)}`,
    );
    const place = precedence(entity) === undefined ? [] : [address];
    return ['add', entity.table, ...place, ...keys, call(entity)].join(' ');
  });
}

/** A driver would set the initial values. The head start goes on the clock and on every score. */
function primeRegisters(context: unknown, headStart: number): string[] {
  const { tables } = validate(CONTEXT, context, 'context.json');
  return tables.flatMap(({ name, table_type: type, initial_value_lo, initial_value_hi }) => {
    const low = (initial_value_lo + (/\.(clock|scores)$/.test(name) ? headStart : 0)) >>> 0;
    const high = (initial_value_hi + (name.endsWith('.slots') ? headStart : 0)) >>> 0;
    return type === 'stateful' && (low || high) ? [`fill_register ${name} ${low} ${high}`] : [];
  });
}

function play(step: Step): string[] {
  if ('settings' in step)
    return ['wait', `setdefault ${step.settings.table} ${call(step.settings)}`];
  return [`packet ${TO_CHIP.get(step.port) ?? step.port} ${step.frame.toString('hex')}`];
}

/** @param context The build's context.json, parsed. */
export function harnessScript(steps: readonly Step[], context: unknown, headStart: number): string {
  return [
    ...primeRegisters(context, headStart),
    ...contentsOf(labConfig(CHIP_PORT)).flatMap(([, entities]) => install(entities)),
    // With no pattern, any frames may come. They are compared afterwards.
    ...Object.values(CHIP_PORT).map((port) => `expect ${port}`),
    ...steps.flatMap(play),
    'wait',
    ...EVENTS.map((_, cell) => `check_counter ${EVENTS_COUNTER}(${cell})`),
    '',
  ].join('\n');
}
