import { execFileSync, spawn } from 'node:child_process';
import { cpSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { requireTool } from '../../common/tools.js';
import { addControlCable, addHome } from '../../deploy/cabled.js';
import { freeSubnet, ip } from '../../deploy/namespaces.js';
import { ROOT, scratch } from '../support/files.js';
import { eventually } from '../support/tools.js';
import { bridge } from '../xdp/layouts.js';

export const CPUS = 2;
const PATIENCE_MS = 600_000;

function initialFiles(kernel) {
  const folder = mkdtempSync(join(scratch, 'guest-'));
  cpSync(join(kernel, 'modules'), join(folder, 'modules'), { recursive: true });
  cpSync(requireTool('busybox', 'install busybox-static'), join(folder, 'busybox'));
  cpSync(join(ROOT, 'test/kernels/init.sh'), join(folder, 'init'));
  const options = { cwd: folder, maxBuffer: 2 ** 28, stdio: 'pipe' };
  writeFileSync(
    `${folder}.cpio`,
    execFileSync('sh', ['-c', 'find . | busybox cpio -o -H newc'], options),
  );
  return `${folder}.cpio`;
}

/**
 * Boots a kernel under emulation. The guest's `ethN` is a virtio-net card with a queue for each CPU,
 * and its cable ends in the tap `hostN`, in a namespace of its own. `eth0` has the address `host`.
 */
export async function bootGuest(fleet, version, ports) {
  const kernel = join(ROOT, 'build/kernels', version);
  const [namespace, subnet] = [await addHome(fleet, 'guest'), freeSubnet()];
  await ip(`netns exec ${namespace} sysctl -q net.ipv6.conf.default.disable_ipv6=1`);
  const cards = [0, ...ports];
  const words = [
    ...`-accel tcg,thread=multi -cpu max -smp ${CPUS} -m 2G -nodefaults -display none`.split(' '),
    ...['-serial', 'stdio', '-no-reboot', '-kernel', join(kernel, 'vmlinuz')],
    ...['-initrd', initialFiles(kernel), '-append', 'console=ttyS0 quiet panic=-1 mitigations=off'],
    ...['-virtfs', 'local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap'],
    ...cards.flatMap((card) => [
      ...['-netdev', `tap,id=n${card},ifname=host${card},queues=${CPUS},script=no,downscript=no`],
      ...['-device', `virtio-net-pci,netdev=n${card},mq=on,vectors=${2 * CPUS + 2},romfile=`],
    ]),
  ];
  const qemu = requireTool('qemu-system-x86_64', 'install qemu-system-x86');
  const child = spawn('ip', ['netns', 'exec', namespace, qemu, ...words]);
  fleet.defer(() => child.kill('SIGKILL'));
  let said = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (said += text));

  /** Resolves to the match, and forgets all that the console has said up to it. */
  const hear = async (pattern) => {
    const listen = () =>
      pattern.exec(said) ??
      (child.exitCode === null && expect.fail(`waiting for ${pattern}, the guest said: ${said}`));
    const match = await eventually(listen, PATIENCE_MS);
    if (!match) throw new Error(`qemu ended: ${said}`);
    said = said.slice(match.index + match[0].length);
    return match;
  };
  const run = async (command) => {
    child.stdin.write(`${command}; echo "status=$?"\n`);
    const [, output, status] = await hear(/^([^]*?)status=(\d+)\n/);
    if (status !== '0') throw new Error(`${command} failed: ${output}`);
    return output;
  };

  await hear(/booted\n/);
  for (const card of cards) {
    await ip(`netns exec ${namespace} ethtool -K host${card} tx off txvlan off`);
    await ip(`-n ${namespace} link set host${card} up`);
  }
  await addControlCable(namespace, subnet);
  await ip(`-n ${namespace} address flush dev control`);
  await bridge(namespace, ['host0', 'control']);
  const host = `${subnet}.130`;
  await run(
    `echo 1 > /proc/sys/net/ipv6/conf/all/disable_ipv6; ip address add ${host}/25 dev eth0`,
  );
  for (const card of cards) await run(`ip link set eth${card} up ${card ? 'promisc on' : ''}`);
  return { namespace, host, run, hear };
}
