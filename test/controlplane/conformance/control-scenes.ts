import {
  bid,
  BINARY,
  config,
  entry,
  found,
  getPipeline,
  hangUp,
  INFO,
  insert,
  listen,
  packetOut,
  push,
  read,
  updates,
  WRAPPED,
  write,
} from './requests.js';
import { ELECTED, gives, one, PROGRAMMED, step, two } from './steps.js';

const as = (id, rest = '') => `device_id: 1 election_id { low: ${id} } ${rest}`;
const cookie = (value) => `config { cookie { cookie: ${value} } }`;

const arbitration = [
  step('no election id', bid('watcher'), 'NOT_FOUND none', { bmv2: 'OK 0' }),
  step('it leaves', hangUp('watcher'), 'closed OK'),
  ...PROGRAMMED,
  step('a lower bid', bid('second', 3), 'ALREADY_EXISTS 5'),
  step('an id in use', bid('twin', 5), 'closed INVALID_ARGUMENT'),
  step('a backup’s write', write(updates('INSERT', one), as(3)), 'PERMISSION_DENIED'),
  step('a backup’s push', push('VERIFY', config(2), as(3)), 'PERMISSION_DENIED'),
  step('a write with no id', write('', 'device_id: 1'), 'PERMISSION_DENIED'),
  step('a higher bid', bid('third', 9), 'OK 9'),
  step('the old primary hears', listen('first'), 'ALREADY_EXISTS 9'),
  step('the backup hears', listen('second'), 'ALREADY_EXISTS 9'),
  step('the old primary’s write', insert(one), 'PERMISSION_DENIED'),
  step(
    'another device on a stream',
    bid('second', 3, 'device_id: 2'),
    'closed FAILED_PRECONDITION',
  ),
  step('the primary leaves', hangUp('third'), 'closed OK'),
  step('no one is promoted', listen('first'), 'NOT_FOUND 9', { bmv2: 'OK 5' }),
  step('so no one writes', insert(one), 'PERMISSION_DENIED', { bmv2: 'OK' }),
  step('the highest id again', bid('first', 9), 'OK 9'),
  step('the primary steps down', bid('first', 2), 'NOT_FOUND 9', { bmv2: 'OK 2' }),
  step('a bid for no device', bid('lost', 1, 'device_id: 2'), 'closed NOT_FOUND', { bmv2: 'OK 1' }),
  step('a write to no device', write('', 'device_id: 3 election_id { low: 1 }'), 'NOT_FOUND', {
    bmv2: 'PERMISSION_DENIED',
  }),
  step('a read of no device', getPipeline('ALL', 3), 'NOT_FOUND', { bmv2: 'FAILED_PRECONDITION' }),
];

const named = (name, rest = '') => `device_id: 1 role { name: "${name}" ${rest} }`;
const roles = [
  ...PROGRAMMED,
  step('a role that no one has', write('', as(5, 'role: "x"')), 'NOT_FOUND', { bmv2: 'OK' }),
  step('the same id in a role', bid('twin', 5, named('twin')), 'OK 5 as twin', {
    bmv2: 'closed INVALID_ARGUMENT',
  }),
  step('a higher bid in a role', bid('other', 9, named('x')), 'OK 9 as x', { bmv2: 'OK 9' }),
  step('the first still writes', insert(one), 'OK', { bmv2: 'PERMISSION_DENIED' }),
  step('the role writes', write(updates('INSERT', two), as(9, 'role: "x"'))),
  step('its id without its role', write('', as(9)), 'PERMISSION_DENIED', { bmv2: 'OK' }),
  step('it sends a packet', packetOut('other', 'a packet'), 'packet a packet'),
  step('every primary gets it', listen('first'), 'packet a packet', { bmv2: 'ALREADY_EXISTS 9' }),
  step('a role by number', bid('old', 2, 'device_id: 1 role { id: 7 }'), 'OK 2 as 7', {
    bmv2: 'ALREADY_EXISTS 9',
  }),
  step('it writes', write('', as(2, 'role_id: 7')), 'OK', { bmv2: 'PERMISSION_DENIED' }),
  step('a change of role', bid('old', 3, named('x')), 'closed FAILED_PRECONDITION', {
    bmv2: 'ALREADY_EXISTS 9',
  }),
  step(
    'an unknown role config',
    bid('limited', 1, named('y', 'config { type_url: "x" }')),
    'closed INVALID_ARGUMENT',
    { bmv2: 'ALREADY_EXISTS 9' },
  ),
];

const pipelines = [
  ELECTED,
  step('no pipeline to get', getPipeline('ALL'), 'OK', { bmv2: 'FAILED_PRECONDITION' }),
  step('none to write', insert(one), 'FAILED_PRECONDITION'),
  step('none to read', read(), 'FAILED_PRECONDITION'),
  step('a wrapped config', push('VERIFY_AND_COMMIT', config(1, WRAPPED))),
  gives('it reads back wrapped', getPipeline('ALL'), config(1, WRAPPED)),
  step('it runs', packetOut('first', 'a packet'), 'packet a packet'),
  step('an entry', insert(one)),
  step('a check', push('VERIFY', config(2))),
  gives('it changes nothing', read(entry(0)), found(one)),
  gives('the cookie', getPipeline('COOKIE_ONLY'), cookie(1)),
  step('a bare config', push('VERIFY_AND_COMMIT', config(3))),
  step('it empties the tables', read(entry(0))),
  gives('the P4Info', getPipeline('P4INFO_AND_COOKIE'), `config { ${INFO} cookie { cookie: 3 } }`),
  gives(
    'the device config',
    getPipeline('DEVICE_CONFIG_AND_COOKIE'),
    `config { ${BINARY} cookie { cookie: 3 } }`,
  ),
  step('an unknown response type', getPipeline(9), 'INVALID_ARGUMENT'),
  step('a save', push('VERIFY_AND_SAVE', config(4))),
  step('a commit', push('COMMIT')),
  gives('the saved cookie', getPipeline('COOKIE_ONLY'), cookie(4)),
  step('no action', push('UNSPECIFIED', config(5)), 'INVALID_ARGUMENT'),
  step('nothing saved', push('COMMIT'), 'NOT_FOUND', { bmv2: 'UNKNOWN' }),
  step('a commit with a config', push('COMMIT', config(5)), 'INVALID_ARGUMENT', {
    bmv2: 'UNKNOWN',
  }),
  step('no config', push('VERIFY'), 'INVALID_ARGUMENT', { bmv2: 'OK' }),
  step(
    'a check of nonsense',
    push('VERIFY', config(5, 'p4_device_config: "nonsense"')),
    'INVALID_ARGUMENT',
    { bmv2: 'OK' },
  ),
];

export const CONTROL_SCENES = { arbitration, roles, pipelines };
