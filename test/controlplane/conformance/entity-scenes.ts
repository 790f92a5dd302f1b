import { Id, TABLE_SIZE } from './program.js';
import {
  action,
  counter,
  DEFAULT,
  entry,
  exact,
  found,
  group,
  insert,
  listen,
  lpm,
  modify,
  packetOut,
  read,
  remove,
  replica,
  session,
  ternary,
  updates,
  write,
} from './requests.js';
import { gives, INVALID, one, PROGRAMMED, refused, step, TO_1, TO_2, two } from './steps.js';

const many = Array.from({ length: TABLE_SIZE }, (_, at) => entry('exact', exact(`1${at}`), TO_1));
const batches = [
  ...PROGRAMMED,
  step('an empty batch', write('')),
  ...['ROLLBACK_ON_ERROR', 'DATAPLANE_ATOMIC'].map((atomicity) =>
    step(
      atomicity,
      write(`atomicity: ${atomicity} ${updates('INSERT', one, one)}`),
      'UNIMPLEMENTED',
    ),
  ),
  step('they wrote nothing', read(entry(0))),
  step('a failure amid others', insert(one, one, two), '[OK, ALREADY_EXISTS, OK]'),
  gives('the others stand', read(entry(0)), found(one, two)),
  step('no type', write(updates('UNSPECIFIED', one)), INVALID),
  step('an unknown type', write(updates(9, one)), INVALID),
  refused('no entity', '', { bmv2: '[UNKNOWN]' }),
  step('a read of no entity', read(''), 'INVALID_ARGUMENT', { bmv2: 'UNKNOWN' }),
  step('a bad read amid others', read(entry(0), entry(7)), '[OK, INVALID_ARGUMENT]', {
    bmv2: 'INVALID_ARGUMENT',
  }),
  step('a delete', remove(one, two, two), '[OK, OK, NOT_FOUND]'),
  step('as many as fit', insert(...many)),
  step('one more', insert(one), '[RESOURCE_EXHAUSTED]', { bmv2: '[UNKNOWN]' }),
  step('a full table can be modified', modify(many[0])),
];

const masked = (...parts) => entry('masked', ...parts, 'priority: 1', TO_1);
const malformed = [
  ...PROGRAMMED,
  refused('an unknown table', entry(7, exact('01'), TO_1)),
  refused('table 0', entry(0, exact('01'), TO_1)),
  refused('no exact field', entry('exact', TO_1)),
  refused('an unknown field', entry('exact', exact('01', 2), TO_1)),
  refused('a field twice', entry('exact', exact('01'), exact('02'), TO_1)),
  refused(
    'optional for exact',
    entry('exact', 'match { field_id: 1 optional { value: "a" } }', TO_1),
  ),
  refused('exact for ternary', masked(exact('01'))),
  refused('a key too wide', entry('exact', exact('0100'), TO_1)),
  refused('a prefix of 0', entry('prefix', lpm('00', 0), TO_1)),
  refused('a prefix too long', entry('prefix', lpm('01', 33), TO_1)),
  refused('bits past the prefix', entry('prefix', lpm('0a000001', 8), TO_1)),
  refused('a mask of 0', masked(ternary(1, '00', '00'))),
  refused('bits outside the mask', masked(ternary(1, '03', '01'))),
  refused('no priority', entry('masked', ternary(1, '01', 'ff'), TO_1)),
  refused('a needless priority', entry('exact', exact('01'), 'priority: 1', TO_1)),
  refused('no action', entry('exact', exact('01'))),
  refused('an unknown action', entry('exact', exact('01'), action(7))),
  refused(
    'a profile’s member',
    entry('exact', exact('01'), 'action { action_profile_member_id: 1 }'),
  ),
  refused('no parameter', entry('exact', exact('01'), action('forward'))),
  refused('a parameter twice', entry('exact', exact('01'), action('forward', '01', '02'))),
  refused('a parameter too wide', entry('exact', exact('01'), action('forward', '0200'))),
  ...['counter_data {}', 'meter_config {}', 'idle_timeout_ns: 1', 'time_since_last_hit {}'].map(
    (extra) => refused(extra, entry('exact', exact('01'), TO_1, extra)),
  ),
  step(
    'a @defaultonly action',
    insert(entry('exact', exact('01'), action('nothing'))),
    '[PERMISSION_DENIED]',
  ),
  step('none of them was kept', read(entry(0))),
  ...Object.entries({
    'an empty key': entry('exact', exact(''), TO_1),
    'an empty parameter': entry('exact', exact('02'), action('forward', '')),
    'an empty prefix': entry('prefix', lpm('', 8), TO_1),
    'an empty ternary value': masked(ternary(1, '', 'ff')),
    'a value longer than its mask': masked(ternary(2, '0001', '01')),
    'a negative priority': entry('exact', exact('03'), 'priority: -1', TO_1),
    is_const: entry('exact', exact('04'), TO_1, 'is_const: true'),
  }).map(([title, entity]) => refused(title, entity, { bmv2: 'OK' })),
  refused('an entry with no key', entry('keyless', TO_1), { bmv2: '[UNKNOWN]' }),
];

const KEY = ternary(2, '01', 'ff');
const noted = entry('masked', KEY, 'priority: 1', TO_1, 'metadata: "note" controller_metadata: 7');
const higher = entry('masked', KEY, 'priority: 2', action('flood', '01'));
const anything = entry('masked', 'priority: 2', TO_2);
const route = entry('prefix', lpm('0a000000', 8), TO_1);
const reads = [
  ...PROGRAMMED,
  step(
    'entries',
    insert(
      entry('exact', exact('0001'), action('forward', '0001')),
      two,
      noted,
      higher,
      anything,
      route,
    ),
  ),
  gives(
    'every table, in the shortest bytes',
    read(entry(0)),
    found(one, two, noted, higher, anything, route),
  ),
  gives('one table', read(entry('exact')), found(one, two)),
  gives('two reads', read(entry('exact'), entry('prefix')), found(one, two, route)),
  gives('by exact key', read(entry('exact', exact('0002'))), found(two)),
  gives('by prefix', read(entry('prefix', lpm('0a000000', 8))), found(route)),
  step('by another length', read(entry('prefix', lpm('0a000000', 9)))),
  gives('by key and priority', read(entry('masked', KEY, 'priority: 1')), found(noted)),
  step('by a malformed key', read(entry('exact', exact('0100'))), 'INVALID_ARGUMENT'),
  step('for idle times', read(entry('exact', 'time_since_last_hit {}')), 'INVALID_ARGUMENT'),
  gives('by key alone', read(entry('masked', KEY)), found(noted, higher), {
    bmv2: 'INVALID_ARGUMENT',
  }),
  gives('by priority', read(entry('masked', 'priority: 2')), found(higher, anything), {
    bmv2: 'OK',
  }),
  gives('by action', read(entry('masked', action('flood'))), found(higher), { bmv2: 'OK' }),
  gives('by metadata', read(entry('masked', 'metadata: "note"')), found(noted), { bmv2: 'OK' }),
  gives('by the older metadata', read(entry('masked', 'controller_metadata: 7')), found(noted), {
    bmv2: 'OK',
  }),
  step('a filter on every table', read(entry(0, 'priority: 2')), 'INVALID_ARGUMENT', {
    bmv2: 'OK',
  }),
  step('a modify with no action', modify(entry('masked', KEY, 'priority: 1')), 'OK', {
    bmv2: INVALID,
  }),
  gives('it changes nothing', read(entry('masked', KEY, 'priority: 1')), found(noted)),
  step('a modify', modify(masked(KEY))),
  gives('it replaces the metadata', read(entry('masked', KEY, 'priority: 1')), found(masked(KEY))),
  step('a modify of nothing', modify(entry('exact', exact('09'), TO_1)), '[NOT_FOUND]'),
  step(
    'a delete with nonsense besides its key',
    remove(entry('exact', exact('01'), action(7, ''))),
  ),
  gives('what is left', read(entry('exact')), found(two)),
];

const initial = entry('keyless', DEFAULT, action('forward', 'ff'));
const changed = entry('keyless', DEFAULT, TO_1, 'metadata: "note"');
const idle = (table) => entry(table, DEFAULT, action('nothing'));
const defaults = [
  ...PROGRAMMED,
  gives(
    'every table’s',
    read(entry(0, DEFAULT)),
    found(initial, ...['exact', 'prefix', 'masked'].map(idle)),
  ),
  step('a change', modify(changed)),
  gives('it reads back', read(entry('keyless', DEFAULT)), found(changed)),
  step('it is no entry', read(entry('keyless'))),
  step('a reset', modify(entry('keyless', DEFAULT))),
  gives('the program’s own is back', read(entry('keyless', DEFAULT)), found(initial)),
  step('and runs', packetOut('first', 'a packet'), 'packet a packet'),
  refused('an insert', changed),
  step('a delete', remove(changed), INVALID),
  step('with a match', modify(entry('prefix', DEFAULT, lpm('0a000000', 8), TO_1)), INVALID),
  step('with a priority', modify(entry('masked', DEFAULT, 'priority: 1', TO_1)), INVALID),
  step('a @defaultonly action', modify(idle('prefix'))),
  step(
    'a @tableonly action',
    modify(entry('prefix', DEFAULT, action('flood', '01'))),
    '[PERMISSION_DENIED]',
  ),
  step(
    'a constant one',
    modify(entry('exact', DEFAULT, TO_1), entry('exact', DEFAULT)),
    '[PERMISSION_DENIED, PERMISSION_DENIED]',
  ),
];

const COUNTS = 'packet_count: 3 byte_count: 200';
const zeros = [counter('pair', 0, ''), counter('pair', 1, '')];
const register = `register_entry { register_id: ${Id.register} index {} }`;
const externs = [
  ...PROGRAMMED,
  step('a cell is set', modify(counter('pair', 1, COUNTS))),
  gives('cell 0', read(counter('pair', 0)), found(zeros[0])),
  gives('one counter', read(counter('pair')), found(zeros[0], counter('pair', 1, COUNTS))),
  gives(
    'every counter',
    read(counter(0)),
    found(zeros[0], counter('pair', 1, COUNTS), counter('single', 0, '')),
  ),
  step('a cell is reset', modify(zeros[1])),
  gives('it is zero', read(counter('pair')), found(...zeros)),
  step('an unknown counter', read(counter(7)), 'INVALID_ARGUMENT'),
  step('a negative index', read(counter('pair', -1)), 'INVALID_ARGUMENT'),
  step('a read past the end', read(counter('pair', 2)), 'OUT_OF_RANGE', { bmv2: 'UNKNOWN' }),
  step('a write past the end', modify(counter('pair', 2, '')), '[OUT_OF_RANGE]', {
    bmv2: '[UNKNOWN]',
  }),
  refused('an insert', zeros[0]),
  step('a delete', remove(zeros[0]), INVALID, { bmv2: 'OK' }),
  step('every cell is set', modify(counter('single', undefined, COUNTS)), 'OK', {
    bmv2: '[UNIMPLEMENTED]',
  }),
  gives('they read back', read(counter('single')), found(counter('single', 0, COUNTS)), {
    bmv2: 'OK',
  }),
  step('a write, then one with no data', modify(counter('pair', 0, COUNTS), counter('pair', 0))),
  gives('the first stands', read(counter('pair', 0)), found(counter('pair', 0, COUNTS)), {
    bmv2: 'OK',
  }),
  step('a register’s read', read(register), 'UNIMPLEMENTED'),
  step('a register’s write', modify(register), '[UNIMPLEMENTED]'),
  step('a value set', read('value_set_entry {}'), 'UNIMPLEMENTED'),
  step('an extern entry', insert('extern_entry {}'), '[UNIMPLEMENTED]'),
  step(
    'all of what the program lacks',
    read('action_profile_member {}', 'action_profile_group {}', 'meter_entry {}'),
  ),
  step('every digest', read('digest_entry {}'), 'OK', { bmv2: 'UNIMPLEMENTED' }),
  step('a meter that it lacks', read('meter_entry { meter_id: 7 }'), 'INVALID_ARGUMENT'),
  step(
    'a direct counter that it lacks',
    read(`direct_counter_entry { ${entry('exact')} }`),
    'INVALID_ARGUMENT',
  ),
  refused('a member that it lacks', 'action_profile_member { action_profile_id: 7 member_id: 1 }'),
];

const twice = group(1, replica(255, 1), replica(255, 2));
const byBytes = group(2, replica('0001', 7), replica(0));
const mirror = session(1, replica('02', 3));
const replication = [
  ...PROGRAMMED,
  step(
    'groups and a session',
    insert(twice, byBytes, mirror, entry('exact', exact('61'), action('flood', '01'))),
  ),
  gives('every group, as written', read(group(0)), found(twice, byBytes)),
  gives('one group', read(group(2)), found(byBytes)),
  gives('every session', read(session(0)), found(mirror)),
  step('a copy for one instance', packetOut('first', 'a packet'), 'packet a packet'),
  step('and for the other', listen('first'), 'packet a packet'),
  step('an absent group', read(group(9)), 'NOT_FOUND'),
  step('again', insert(twice, mirror), '[ALREADY_EXISTS, ALREADY_EXISTS]'),
  step('a change to none', modify(group(9), session(9)), '[NOT_FOUND, NOT_FOUND]'),
  refused('group 0', group(0)),
  refused('session 0', session(0)),
  refused('neither', 'packet_replication_engine_entry {}'),
  refused('a replica twice', group(3, replica(1, 1), replica(1, 1))),
  refused('a replica with no port', group(3, 'replicas { instance: 1 }')),
  refused('an empty port', group(3, replica(''))),
  step('a group past 16 bits', insert(group(65536)), '[OUT_OF_RANGE]'),
  step(
    'a class of service',
    insert(session(2, replica(1), 'class_of_service: 1')),
    '[UNIMPLEMENTED]',
  ),
  step('a change', modify(group(2, replica(3), 'metadata: "note"'))),
  gives('with its metadata', read(group(2)), found(group(2, replica(3), 'metadata: "note"')), {
    bmv2: 'OK',
  }),
  step('a delete', remove(group(2), session(1))),
  gives('what is left', read(group(0), session(0)), found(twice)),
  refused('an instance past 16 bits', group(4, replica(1, 65536)), { bmv2: 'OK' }),
  step('a truncated clone', insert(session(3, replica(1), 'packet_length_bytes: 64')), 'OK', {
    bmv2: '[UNKNOWN]',
  }),
];

export const ENTITY_SCENES = { batches, malformed, reads, defaults, externs, replication };
