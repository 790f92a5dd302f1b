import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { run } from '../support/cli.js';
import { ROOT, scratch } from '../support/files.js';
import { itWith, TARGET_NEEDS } from '../support/tools.js';

const [, STEPS] = /```sh\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/plug-ins.md'), 'utf8'));
const [HOME, PACKAGE] = [join(scratch, 'home'), join(scratch, 'package')];
const inHome = (name) => readFileSync(join(HOME, name), 'utf8');
const shell = (script) =>
  run('bash', ['-ec', `p4squid() { node ${PACKAGE}/bin/p4squid.js "$@"; }\n${script}`], {
    cwd: HOME,
  });

/** What npm would publish, with our copy of its dependencies. */
async function install() {
  mkdirSync(HOME);
  await shell(`tar -xzf "$(npm pack --silent --ignore-scripts ${ROOT} | tail -1)" -C ${scratch}`);
  symlinkSync(join(ROOT, 'node_modules'), join(PACKAGE, 'node_modules'));
  cpSync(join(PACKAGE, 'examples/lfuda'), HOME, { recursive: true });
}

itWith(
  'p4c-bm2-ss',
  'clang',
  ...TARGET_NEEDS.xdp,
)('takes the example rule from the package to XDP, by the lines of its page', async () => {
  await install();
  const { status, stdout, stderr } = await shell(STEPS);
  expect(status, stderr).toBe(0);
  for (const label of ['LFU-DA', 'squid', 'p4lru', '95%'])
    expect(inHome('hits.svg')).toContain(label);
  expect(stdout).toContain('They agree');
  const simulated = JSON.parse(inHome('runs.json')).results.find(
    ({ name, size, seed }) => name && size === 4096 && seed === 1,
  );
  const [, replayed] = /([\d.]+)% hits, 0 wrong values/.exec(stdout);
  expect(Math.abs(replayed - 100 * simulated.hitRatio)).toBeLessThan(1);

  // A fill no longer clears what the last key in its slot had earned.
  writeFileSync(
    join(HOME, 'lfuda.p4'),
    inHome('lfuda.p4').replace('earnings.write(bucket, lead);', 'if (lead != 0) { $& }'),
  );
  const faulty = await shell(STEPS.replace(/^p4squid (simulate|report|replay).*/gm, ''));
  expect(faulty.status).toBe(1);
  expect(faulty.stderr).toMatch(/they part at packet \d+, a read of "\w+": the P4 leaves way/);
});
