import { z } from 'zod';
import { InputError, quote } from '../../common/errors.js';
import { findTool, requireTool, runTool } from '../../common/tools.js';

/** What the switch must know of an interface, and the settings that would make it fail in silence. */

/** A datagram of ours fills such a frame, and the switch cannot read a fragment. */
const LEAST_MTU = 1500;

const LINKS = z.array(
  z.object({
    ifindex: z.int(),
    ifname: z.string(),
    link_type: z.string().optional(),
    flags: z.array(z.string()),
    mtu: z.int(),
    promiscuity: z.int().default(0),
    master: z.string().optional(),
    linkinfo: z.object({ info_kind: z.string().optional() }).optional(),
    /** A veth's peer: by name in this namespace, and by number in another. */
    link: z.string().nullish(),
    link_index: z.int().optional(),
    link_netnsid: z.int().optional(),
    addr_info: z.array(z.object({ scope: z.string().optional() })).default([]),
  }),
);
const NAMESPACES = z.array(z.object({ nsid: z.int().optional(), name: z.string().optional() }));
type Link = z.infer<typeof LINKS>[0];

/** An interface, and the words that run a command where it is. */
interface Place {
  name: string;
  enter: string[];
}

export interface Interface extends Link {
  isVeth: boolean;
  /** Unknown if it is in a namespace that has no name. */
  peer?: Place;
}

export type Mode = 'native' | 'generic';

async function ip(...words: string[]): Promise<unknown> {
  const { stdout } = await runTool(requireTool('ip', 'install iproute2'), ['-json', ...words]);
  return JSON.parse(stdout || '[]');
}

async function peerOf({ link, link_index, link_netnsid }: Link): Promise<Place | undefined> {
  if (link_netnsid === undefined) return link ? { name: link, enter: [] } : undefined;
  const home = NAMESPACES.parse(await ip('netns', 'list-id')).find(
    ({ nsid }) => nsid === link_netnsid,
  )?.name;
  if (!home) return undefined;
  const links = LINKS.parse(await ip('-netns', home, 'link'));
  const name = links.find(({ ifindex }) => ifindex === link_index)?.ifname;
  return name ? { name, enter: ['ip', 'netns', 'exec', home] } : undefined;
}

/** If a feature of ethtool's is known to be wrong, returns the command that mends it. */
async function cureFor(
  place: Place | undefined,
  feature: string,
  wanted: 'on' | 'off',
): Promise<string | undefined> {
  if (!place || !findTool('ethtool')) return undefined;
  const [command, ...words] = [...place.enter, 'ethtool'];
  const { stdout } = await runTool(command, [...words, '-k', place.name]);
  const [, setting = wanted] = new RegExp(`^${feature}: (\\w+)`, 'm').exec(stdout) ?? [];
  const flag = { 'tx-checksumming': 'tx', 'rx-vlan-offload': 'rxvlan' }[feature] ?? 'gro';
  if (setting === wanted) return undefined;
  return [command, ...words, '-K', place.name, flag, wanted].join(' ');
}

async function problemWith(link: Interface, mode?: Mode): Promise<string | undefined> {
  const { ifname, link_type, flags, mtu, peer } = link;
  if (link_type !== 'ether') return 'is not an Ethernet interface';
  if (!flags.includes('UP')) return `is down; run ip link set ${ifname} up`;
  if (mtu < LEAST_MTU)
    return `has an MTU of ${mtu}, so long values would cross it in fragments; run ip link set ${ifname} mtu ${LEAST_MTU}`;
  const offload = await cureFor(peer, 'tx-checksumming', 'off');
  if (offload)
    return `has a peer with checksum offload on, whose reads would never hit; run ${offload}`;
  const gro = mode === 'native' && (await cureFor(peer, 'generic-receive-offload', 'on'));
  return gro
    ? `has a peer with GRO off, which gets nothing from native XDP; run ${gro}`
    : undefined;
}

export async function checkedInterfaces(
  names: readonly string[],
  mode?: Mode,
): Promise<Interface[]> {
  const links = LINKS.parse(await ip('-details', 'address'));
  const checked: Interface[] = [];
  for (const [at, name] of names.entries()) {
    if (names.indexOf(name) !== at) throw new InputError(`${quote(name)} is listed twice`);
    const link = links.find(({ ifname }) => ifname === name);
    if (!link) throw new InputError(`there is no interface ${quote(name)}; ip link lists them`);
    const isVeth = link.linkinfo?.info_kind === 'veth';
    const found = { ...link, isVeth, peer: isVeth ? await peerOf(link) : undefined };
    const problem = await problemWith(found, mode);
    if (problem) throw new InputError(`${name} ${problem}`);
    checked.push(found);
  }
  return checked;
}

/** Why the P4 program cannot be what forwards between them, if it cannot. Linux still can. */
export async function forwardingProblem(
  ports: readonly (Interface & { mode: Mode })[],
): Promise<string | undefined> {
  const [first] = ports;
  for (const { ifname, master, addr_info, mtu, mode, isVeth, promiscuity } of ports) {
    if (master ?? addr_info.some(({ scope }) => scope === 'global'))
      return `${ifname} ${master ? `is part of ${master}` : 'has an address'}, and its traffic would no longer reach Linux; give the controller pipeline: keep`;
    if (mtu !== first.mtu)
      return `${first.ifname} has an MTU of ${first.mtu} and ${ifname} of ${mtu}, so long frames would be lost; make them equal`;
    if (mode !== first.mode)
      return `${first.ifname} has ${first.mode} XDP and ${ifname} ${mode}, so frames would be lost between them; start the switch with --mode generic`;
    if (!isVeth && promiscuity === 0)
      return `${ifname} would drop frames for other hosts; run ip link set ${ifname} promisc on, and start the switch again`;
    const tags =
      mode === 'native' && (await cureFor({ name: ifname, enter: [] }, 'rx-vlan-offload', 'off'));
    if (tags) return `${ifname} would lose VLAN tags; run ${tags}, and start the switch again`;
  }
  return undefined;
}
