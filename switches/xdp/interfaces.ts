import { z } from 'zod';
import { InputError, quote } from '../../common/errors.js';
import { findTool, requireTool, runTool } from '../../common/tools.js';
import { hasCapability } from './libbpf.js';
import { takesRedirects } from './netlink.js';

/** What the switch must know of an interface, and the settings that would make it fail in silence. */

/** A datagram of ours fills such a frame, and the switch cannot read a fragment. */
const LEAST_MTU = 1500;
/** They have native XDP but send no redirected frames, which Linux says for itself only from 6.3. */
const DRIVERS_WITHOUT_REDIRECTS = /^driver: (mlx4_en|nfp|nfp_netvf|nicvf)$/m;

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
  /** Unknown if it is in a namespace that has no name, or that we may not enter. */
  peer?: Place;
}

export type Mode = 'native' | 'generic';
export type Port = Interface & { mode?: Mode };

async function ip(...words: string[]): Promise<unknown> {
  const { stdout } = await runTool(requireTool('ip', 'install iproute2'), ['-json', ...words]);
  return JSON.parse(stdout || '[]');
}

async function peerOf({ link, link_index, link_netnsid }: Link): Promise<Place | undefined> {
  if (link_netnsid === undefined) return link ? { name: link, enter: [] } : undefined;
  if (!hasCapability('CAP_SYS_ADMIN')) return undefined;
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

/** Native XDP does not see a tag that the card has lifted out, so what it sends has none. */
export async function tagProblem({ ifname }: Interface): Promise<string | undefined> {
  const cure = await cureFor({ name: ifname, enter: [] }, 'rx-vlan-offload', 'off');
  return cure && `${ifname} would lose VLAN tags in native mode; run ${cure}`;
}

/** What keeps the switch from starting on it. */
export async function problemWith(port: Port): Promise<string | undefined> {
  const { ifname, link_type, flags, mtu, peer, mode } = port;
  if (link_type !== 'ether') return `${ifname} is not an Ethernet interface`;
  if (!flags.includes('UP')) return `${ifname} is down; run ip link set ${ifname} up`;
  if (mtu < LEAST_MTU)
    return `${ifname} has an MTU of ${mtu}, so long values would cross it in fragments; run ip link set ${ifname} mtu ${LEAST_MTU}`;
  const offload = await cureFor(peer, 'tx-checksumming', 'off');
  if (offload)
    return `${ifname} has a peer with checksum offload on, whose reads would never hit; run ${offload}`;
  const gro = mode === 'native' && (await cureFor(peer, 'generic-receive-offload', 'on'));
  return gro
    ? `${ifname} has a peer with GRO off, which gets nothing from native XDP; run ${gro}`
    : undefined;
}

export async function readInterfaces(names: readonly string[]): Promise<Interface[]> {
  const links = LINKS.parse(await ip('-details', 'address'));
  const found: Interface[] = [];
  for (const [at, name] of names.entries()) {
    if (names.indexOf(name) !== at) throw new InputError(`${quote(name)} is listed twice`);
    const link = links.find(({ ifname }) => ifname === name);
    if (!link) throw new InputError(`there is no interface ${quote(name)}; ip link lists them`);
    const isVeth = link.linkinfo?.info_kind === 'veth';
    found.push({ ...link, isVeth, peer: isVeth ? await peerOf(link) : undefined });
  }
  return found;
}

async function canRedirect({ ifindex, ifname }: Interface): Promise<boolean> {
  const answer = takesRedirects(ifindex);
  if (answer !== undefined || !findTool('ethtool')) return answer ?? true;
  return !DRIVERS_WITHOUT_REDIRECTS.test((await runTool('ethtool', ['-i', ifname])).stdout);
}

/** Why the P4 program cannot be what forwards between them, if it cannot. Linux still can. */
export async function forwardingProblem(ports: readonly Port[]): Promise<string | undefined> {
  const [first] = ports;
  for (const port of ports) {
    const { ifname, master, addr_info, mtu, mode, isVeth, promiscuity } = port;
    if (master ?? addr_info.some(({ scope }) => scope === 'global'))
      return `${ifname} ${master ? `is part of ${master}` : 'has an address'}, and its traffic would no longer reach Linux; give the controller pipeline: keep`;
    if (mtu !== first.mtu)
      return `${first.ifname} has an MTU of ${first.mtu} and ${ifname} of ${mtu}, so long frames would be lost; make them equal`;
    if (mode !== first.mode)
      return `${first.ifname} has ${first.mode} XDP and ${ifname} ${mode}, so frames would be lost between them; start the switch with --mode generic`;
    if (!isVeth && promiscuity === 0)
      return `${ifname} would drop frames for other hosts; run ip link set ${ifname} promisc on`;
    if (mode !== 'native') continue;
    if (!(await canRedirect(port)))
      return `the driver of ${ifname} takes no redirected frames in native mode; have Linux bridge the ports, or start the switch with --mode generic`;
    const tags = await tagProblem(port);
    if (tags) return tags;
  }
  return undefined;
}
