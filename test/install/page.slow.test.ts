import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFailed, onTestFinished } from 'vitest';
import { addHome } from '../../deploy/cabled.js';
import { Fleet } from '../../deploy/fleet.js';
import { addCable, ip } from '../../deploy/namespaces.js';
import { Membership } from '../../kv/placement/membership.js';
import { BIN, run } from '../support/cli.js';
import { ROOT, scratch } from '../support/files.js';
import { eventually, itWith, TARGET_NEEDS } from '../support/tools.js';

const PAGE = readFileSync(join(ROOT, 'docs/install.md'), 'utf8');
const ETC = join(scratch, 'etc');
const servers = (...ports) => ports.map((port) => `10.0.0.2:${port}`).join(' ');

async function threeHosts() {
  const fleet = new Fleet(undefined, () => undefined);
  onTestFinished(() => fleet.dismantle());
  const hosts = {};
  for (const name of ['application', 'switch', 'cache']) {
    hosts[name] = await addHome(fleet, name);
    await ip(`-n ${hosts[name]} link set lo up`);
  }
  for (const [at, name] of ['application', 'cache'].entries())
    await addCable(
      { namespace: hosts.switch, device: `eth${at + 1}` },
      { namespace: hosts[name], device: 'eth0', address: `10.0.0.${at + 1}/24` },
    );
  return hosts;
}

/** The hosts share one folder in place of /etc/p4squid, so nothing needs copying. */
function readerOn(hosts) {
  mkdirSync(ETC);
  symlinkSync(BIN, join(ETC, 'p4squid'));
  const PATH = [ETC, import.meta.dirname, process.env.PATH].join(':');
  const env = { ...process.env, PATH, ETC, UNITS: join(ROOT, 'deploy/systemd') };
  let [config, everywhere] = ['', ''];
  const on = async (host, commands) => {
    const script = everywhere + commands.replaceAll('/etc/p4squid', ETC);
    const words = ['netns', 'exec', hosts[host], 'bash', '-ec', script];
    const { status, stdout, stderr } = await run('ip', words, { env });
    expect(status, commands + stderr).toBe(0);
    return stdout;
  };
  const follow = async (heading) => {
    const section = PAGE.split('\n## ').find((text) => text.startsWith(`${heading}\n`));
    let output;
    for (const [, kind, text] of section.matchAll(/```(sh|yaml)\n(.*?)```/gs)) {
      const host = /^# On (?:the )?(\w+)/.exec(text)?.[1];
      if (kind === 'yaml')
        writeFileSync(join(ETC, 'p4squid.yaml'), (config = config.split('backends:')[0] + text));
      else if (host === 'every') everywhere = text.replaceAll('/etc/p4squid', ETC);
      else output = await on(host, text);
    }
    return output;
  };
  return { on, follow };
}

/** `look` has it read every key, from those servers if any are named, and say what it has seen since the last time. */
function siteOn(namespace) {
  const script = join(import.meta.dirname, 'django_site.py');
  const child = spawn('ip', ['netns', 'exec', namespace, '/usr/bin/python3', script]);
  child.stderr.pipe(process.stderr);
  const lines = createInterface(child.stdout);
  return async (location = '') => {
    child.stdin.write(`${location}\n`);
    const counts = JSON.parse((await once(lines, 'line'))[0]);
    expect(counts).toMatchObject({ stale: [], failedReads: [] });
    return counts;
  };
}

itWith(
  ...TARGET_NEEDS.xdp,
  'memcached',
  'django-admin',
  'curl',
  'openssl',
)(
  'the page’s commands take a running site onto the cache, through changes, and off again',
  async () => {
    const hosts = await threeHosts();
    const { on, follow } = readerOn(hosts);
    onTestFailed(() => console.error(readFileSync(join(ETC, 'log'), 'utf8')));
    const [, doomed] = [11211, 11212, 11213, 11214].map((port) =>
      spawn(
        'ip',
        `netns exec ${hosts.cache} memcached -l 10.0.0.2 -p ${port} -u nobody -t 1`.split(' '),
      ),
    );
    const expectHits = () =>
      eventually(async () => {
        const read = 'p4squid get :1:page:0 --config /etc/p4squid/p4squid.yaml --json';
        expect(JSON.parse(await on('application', read)).servedBy).toBe('switch');
      });
    const look = siteOn(hosts.application);
    const UNDISTURBED = { missed: 0, failedWrites: [] };

    await follow('Install');
    await follow('Start');
    expect(await look(servers(11211, 11212))).toMatchObject({ missed: 200, failedWrites: [] });
    expect(await look('127.0.0.1:11211')).toMatchObject(UNDISTURBED);
    await expectHits();
    expect(await follow('Move the application on')).toMatch(/^key .*\n":1:page:0" /);
    expect(await look()).toMatchObject(UNDISTURBED);

    await follow('Add a backend');
    const added = await look();
    expect(added.failedWrites).toEqual([]);
    // A third of the keys have moved, and no store has been emptied.
    expect(added.missed).toBeGreaterThan(20);
    expect(added.missed).toBeLessThan(90);

    doomed.kill('SIGKILL');
    await once(doomed, 'exit');
    const whileDead = (await look()).failedWrites;
    await follow('Replace a dead one');
    const failed = [...whileDead, ...(await look()).failedWrites];
    const before = Membership.parse(
      `pymemcache/1=${servers(11211)},2=${servers(11212)},3=${servers(11213)}`,
    );
    expect(new Set(failed.map((key) => before.ownerOf(Buffer.from(key))))).toEqual(new Set([1]));

    await follow('Restart the switch');
    await expectHits();
    expect(await look()).toMatchObject(UNDISTURBED);
    expect(await look(servers(11211, 11213, 11214))).toMatchObject(UNDISTURBED);
    await follow('Back off');
    expect(await look()).toMatchObject(UNDISTURBED);
    expect(await ip(`-n ${hosts.switch} -details link`)).not.toContain('xdp');
  },
);
