import { SECTOR_BYTES } from '../blocks.js';
import type { LineLayout } from '../text/line-layout.js';
import { REMOVE } from '../text/operations.js';

/** What syslog, journalctl or Docker Compose puts before a program's line. */
export const LOGGER = /(?:(?:\w{3} [ \d]\d [\d:.]+|\d{4}-\S+) \S+ \S+: |\S+ +\| )?/.source;
const WEB = { key: 'the URL', operation: 'the method', size: 'the bytes sent' };

/** Each is a format, by its name. */
export const LOGS: Readonly<Record<string, LineLayout>> = {
  'squid-log': {
    entry: 'an entry of Squid’s log',
    pattern: new RegExp(
      `^${LOGGER}\\d+\\.\\d{3} +-?\\d+ \\S+ [A-Z_]+/\\d+ (?<size>\\d+) (?<op>\\S+) (?<key>\\S+) \\S+ \\S+/\\S+ \\S`,
    ),
    reading: WEB,
  },
  'alb-log': {
    entry: 'an entry of a load balancer’s log',
    pattern:
      /^(?:\w+ )?\d{4}-\S+Z \S+ \S+:\d+ \S+(?: -?[\d.]+){3} \S+ \S+ \d+ (?<size>\d+) "(?<request>.*?)"(?: |$)/,
    reading: WEB,
  },
  'haproxy-log': {
    entry: 'an entry of HAProxy’s HTTP log',
    pattern: new RegExp(
      `^${LOGGER}\\S+:\\d+ \\[[^\\]]+\\] \\S+ \\S+/\\S+ (?:[-+]?\\d+/){4}[-+]?\\d+ -?\\d+ \\+?(?<size>\\d+) \\S+ \\S+ \\S{4} \\S+ \\d+/\\d+ "(?<request>[^"]*)"?$`,
    ),
    // Its notices, and the connections that brought no request.
    asides: /^(?!.* \d+\/\d+ [{"]).*haproxy\[\d+\]: /,
    reading: WEB,
  },
  's3-log': {
    entry: 'an entry of S3’s access log',
    pattern:
      /^\S+ (?<host>\S+ )\[[^\]]+\] \S+ \S+ \S+ (?<op>[A-Z\d]+\.\S+) (?<key>\S+) (?:"[^"]*"|-) \S+ \S+ (?<size>\S+) \S/,
    reading: { key: 'the bucket + the key', operation: 'the operation', size: 'the bytes sent' },
  },
  blkparse: {
    entry: 'a line of blkparse',
    // A request has an event at each stage. It is queued once.
    pattern:
      /^(?<key>\d+,\d+) +\d+ +\d+ +\d+\.\d{9} +\d+ +Q +(?<op>[A-Z]+) (?<offset>\d+) \+ (?<size>\d+) /,
    sign: /^\d+,\d+ +\d+ +\d+ +\d+\.\d{9} +\d+ +[A-Za-z]+ +[A-Z]+ /,
    asides:
      /^(\d+,\d+ +\d+ +\d+ +\d+\.\d{9} +\d+ +([^Q ]|Q +[A-Z]+ +(\d+ )?\[)|[A-Z][\w /,()]*:|Input file )/,
    unitBytes: SECTOR_BYTES,
    operations: [[/^F?D/, REMOVE]],
    reading: { key: 'the device + the sector', operation: 'RWBS', size: 'the sectors' },
  },
  'fio-iolog': {
    entry: 'a line of fio’s log',
    pattern: /^(?:\d+ )?(?<key>\S+) (?<op>[a-z]+) (?<offset>\d+) (?<size>\d+)$/,
    sign: /^fio version [23] iolog$/,
    asides: /^fio version| (add|open|close)$/,
    reading: { key: 'the file + the offset', operation: 'the action', size: 'the length' },
  },
};
