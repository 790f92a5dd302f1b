import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { run } from '../support/cli.js';
import { fileWith, ROOT, scratch } from '../support/files.js';
import { converse } from '../support/memcached.js';
import { describeWith, eventually } from '../support/tools.js';
import { launch } from '../deploy/commands.js';

const UNITS = join(ROOT, 'deploy/systemd');
const RULES = join(ROOT, 'deploy/monitoring/alerts.yaml');
const rules = parse(readFileSync(RULES, 'utf8')).groups.flatMap((group) => group.rules);
const queries = JSON.parse(readFileSync(join(ROOT, 'deploy/monitoring/grafana.json'), 'utf8'))
  .panels.flatMap((panel) => panel.targets)
  .map((target) => ({ ...target, expr: target.expr.replaceAll('$__rate_interval', '1m') }));

describeWith('systemd-analyze')('systemd', () => {
  const root = join(scratch, 'root');
  cpSync(UNITS, join(root, 'etc/systemd/system'), { recursive: true });
  writeFileSync(join(root, 'etc/systemd/system/sysinit.target'), '[Unit]\n');
  mkdirSync(join(root, 'usr/bin'), { recursive: true });
  for (const program of ['p4squid', 'kill'])
    writeFileSync(join(root, 'usr/bin', program), '', { mode: 0o755 });
  const units = readdirSync(UNITS).filter((name) => name.endsWith('.service'));
  const analyze = (...words) => run('systemd-analyze', [`--root=${root}`, ...words]);

  // An unknown setting is only a warning, so the status does not say enough.
  it.each(units)('has nothing to say against %s', async (unit) => {
    expect(await analyze('verify', unit)).toEqual({ status: 0, stdout: '', stderr: '' });
  });

  it.each(units)('rates the exposure of %s under 2 of 10, or the switch’s 2.5', async (unit) => {
    const { stdout } = await analyze('security', '--offline=true', unit);
    const [, exposure] = /exposure level for \S+ ([\d.]+)/.exec(stdout);
    expect(Number(exposure)).toBeLessThan(unit.includes('switch') ? 2.5 : 2);
  });

  it('makes the units’ user and groups', async () => {
    await run('systemd-sysusers', [`--root=${root}`, join(UNITS, 'p4squid.sysusers.conf')]);
    const names = (file) => readFileSync(join(root, 'etc', file), 'utf8').match(/^[^:\n]+/gm);
    expect([...names('passwd'), ...names('group').sort()]).toEqual([
      'p4squid',
      'p4squid',
      'p4squid-clients',
    ]);
  });
});

describeWith('promtool')('promtool', () => {
  async function expectPassed(...words) {
    const { status, stdout, stderr } = await run('promtool', words);
    expect(status, stdout + stderr).toBe(0);
  }

  it('accepts the rules, and every query of the board', async () => {
    const recorded = queries.map(({ expr }, at) => ({ record: `query${at}`, expr }));
    const board = fileWith(JSON.stringify({ groups: [{ name: 'board', rules: recorded }] }));
    await expectPassed('check', 'rules', '--lint-fatal', RULES, board);
  });

  const LASTING = '1x20';
  const REQUESTS = { 'gateway_requests_total{op="read"}': '0+1000x20' };
  const UNAUTHENTICATED = 'backend_errors_total{cause="unauthenticated"}';
  // A value for each minute, and the one alert that fires after twenty.
  const CASES = [
    [{ 'up{job="p4squid"}': '0x20' }, 'Down'],
    [{ 'up{job="another"}': '0x20' }],
    [
      {
        'gateway_read_seconds_bucket{le="0.1"}': '0+9x20',
        'gateway_read_seconds_bucket{le="+Inf"}': '0+10x20',
      },
      'ReadsSlow',
    ],
    [{ 'backend_fault{fault="store"}': LASTING }, 'StoreDown'],
    [{ 'backend_fault{fault="store"}': '1x15 0x5' }],
    [{ 'gateway_fault{fault="backend 10.0.0.2:7300"}': LASTING }, 'BackendUnreachable'],
    [{ 'backend_fault{fault="peer 10.0.0.2:7300"}': LASTING }, 'MembershipUnsettled'],
    [{ 'backend_fault{fault="membership"}': '0x17 1x3' }],
    [{ 'gateway_fault{fault="config"}': '0x19 1' }, 'ConfigRefused'],
    [{ 'switch_fault{fault="port eth1"}': LASTING }, 'Fault'],
    [{ primary: '0x20' }, 'NoController'],
    [{ 'primary{instance="a"}': '0x20', 'primary{instance="b"}': LASTING }],
    [{ ...REQUESTS, 'gateway_errors_total{cause="store"}': '0+20x20' }, 'RequestsFailing'],
    [{ ...REQUESTS, 'gateway_errors_total{cause="store"}': '0+5x20' }],
    [{ 'backend_errors_total{cause="overload"}': '0+1x20' }, 'BackendOverloaded'],
    [{ [UNAUTHENTICATED]: '_x18 1x2' }, 'UnauthenticatedWrites'],
    [{ [UNAUTHENTICATED]: LASTING }],
  ];

  it('fires each alert for its own trouble, and none for what has passed or is slight', async () => {
    const tests = CASES.map(([series, alert]) => ({
      name: JSON.stringify(series),
      interval: '1m',
      input_series: Object.entries(series).map(([name, values]) => ({
        series: name.startsWith('up{') ? name : `p4squid_${name}`,
        values,
      })),
      promql_expr_test: [
        {
          expr: 'count by (alertname) (ALERTS{alertstate="firing"})',
          eval_time: '20m',
          exp_samples: alert ? [{ labels: `{alertname="P4squid${alert}"}`, value: 1 }] : [],
        },
      ],
    }));
    await expectPassed('test', 'rules', fileWith(JSON.stringify({ rule_files: [RULES], tests })));
  });
});

/** Each line that a running switch, controller, backend and gateway serve, as Prometheus keeps it. */
async function scraped() {
  const ANY = '127.0.0.1:0';
  const deployment = await launch(['deploy', '--target', 'embedded', '--port', 0]).ready();
  // A deployment's own switch serves no metrics.
  const flags = ['--listen', ANY, '--p4runtime', ANY, '--http', ANY];
  const alone = await launch(['switch', ...flags, '--backend', deployment.cache]).ready();
  await converse(deployment.memcached, ['set key 0 0 1', 'v', 'get key', 'get absent']);
  const addresses = [alone.http, deployment.http, deployment.gatewayHttp, deployment.backendsHttp];
  const scrape = async (address) => (await fetch(`http://${address}/metrics`)).text();
  const text = await eventually(async () => {
    const pages = (await Promise.all(addresses.flat().map(scrape))).join('\n');
    // Faults have no line until the first check of health.
    for (const part of ['gateway', 'backend']) expect(pages).toContain(`${part}_fault{`);
    return pages;
  });
  return ['up', ...text.split('\n').filter((line) => line.startsWith('p4squid_'))];
}

const found = (text, pattern) => Array.from(text.matchAll(pattern), ([, first]) => first);

it('names only metrics and labels that the running parts have', async () => {
  const lines = await scraped();
  const missing = [...rules, ...queries].flatMap(({ expr, annotations, legendFormat }) => {
    const names = found(expr, /\b(p4squid_[\w.*]+|up\b)/g);
    const linesOf = (name) => lines.filter((line) => new RegExp(`^${name}\\b`).test(line));
    const labels = [
      ...found(expr, /\b([a-z]\w*)(?:=~?|!~|!=)"/g),
      ...found(expr, /\b(?:by|on) \((.*?)\)/g).flatMap((list) => list.split(', ')),
      ...found(annotations?.summary ?? '', /\$labels\.(\w+)/g),
      ...found(legendFormat ?? '', /{{(\w+)}}/g),
    ].filter((label) => !['job', 'instance'].includes(label));
    // The values of the other labels appear only when something goes wrong.
    const values = found(expr, /\b((?:op|served_by|event)="\w+")/g);
    const own = names.flatMap(linesOf).join();
    expect(names, expr).not.toEqual([]);
    return [
      ...names.filter((name) => linesOf(name).length === 0),
      ...[...labels.map((label) => `${label}="`), ...values]
        .filter((text) => !new RegExp(`[{,]${text}`).test(own))
        .map((text) => `${text} in ${expr}`),
    ];
  });
  expect(missing).toEqual([]);
});
