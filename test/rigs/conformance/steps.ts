import { settingsEntry } from '../../../controlplane/controller/entries.js';
import { ownerOf } from '../../../controlplane/controller/roles.js';
import type { Plan } from '../../../controlplane/maintenance/plan.js';
import type { TableEntry } from '../../../controlplane/p4runtime/entities.js';
import type { BuildOptions } from '../../../p4/build-options.js';
import { decodeFrame } from '../../../p4/frames.js';
import { encodeProbe, type ProbeRequest } from '../../../p4/probes.js';
import type { ScoreSettings } from '../../../p4/scores.js';
import { decodeMessage, type Message, NO_BYTES } from '../../../p4/wire.js';
import { type Lab, labFor, Port, type Site } from './network.js';
import { Reference } from './reference.js';

const EPOCH = 0xfffffff0;

export type Output = [port: number, frame: Buffer];
export type Step = { entry: TableEntry } | { port: number; frame: Buffer; outputs: Output[] };

/** A backend, and the cache of its pipe. */
export interface Home extends Site {
  pipe: number;
  plan: Plan;
  reference: Reference;
}

export interface Route {
  client: Site;
  home: Home;
}

/** Writes down what is sent into a lab's switch, with what the reference says must come out. */
export class StepList {
  readonly settings: ScoreSettings[] = [];
  readonly steps: Step[] = [];
  readonly lab: Lab;
  readonly homes: Home[];
  packets = 0;

  constructor(
    build: BuildOptions,
    newPlan: () => Plan,
    readonly headStart: number,
    private readonly recorded?: readonly ScoreSettings[],
  ) {
    this.lab = labFor(build);
    this.homes = this.lab.backends.map((site) => {
      const plan = newPlan();
      const reference = new Reference(build, plan.geometry, plan.initial, EPOCH);
      reference.array.now += headStart;
      reference.array.scores.fill(headStart);
      return { ...site, pipe: ownerOf(site.port, this.lab.dialect), plan, reference };
    });
    for (const home of this.homes) this.configure(home, home.plan.initial);
  }

  push(port: number, frame: Buffer, outputs: Output[]): void {
    this.steps.push({ port, frame, outputs });
    this.packets++;
  }

  /** Returns what reaches the far end, if it is sound. */
  send(
    side: number,
    { client, home }: Route,
    sent: Buffer,
    dress = (plain: Buffer): Buffer => plain,
  ): Message | undefined {
    const { lab } = this;
    const [from, to] =
      side === Port.Client
        ? [client.port, home.port]
        : [side === Port.Backend ? home.port : lab.bystander, client.port];
    const { frame, turnedBack, roundDue } = home.reference.pass(side, sent);
    const outputs: Output[] = [];
    if (frame) outputs.push([turnedBack ? from : to, dress(frame)]);
    if (roundDue) outputs.push([lab.config.switch.cpuPort, dress(sent)]);
    this.push(from, dress(sent), outputs);
    const datagram = frame && !turnedBack ? decodeFrame(frame) : undefined;
    return datagram && decodeMessage(datagram.payload);
  }

  probe({ pipe, reference }: Home, request: Omit<ProbeRequest, 'id'>): void {
    const { cpuPort } = this.lab.config.switch;
    const sent = encodeProbe({ id: this.packets, pipe, ...request });
    const { frame = NO_BYTES } = reference.pass(Port.Cpu, sent);
    this.push(cpuPort, sent, [[cpuPort, frame]]);
  }

  flood({ port }: Site, frame: Buffer): void {
    const others = this.lab.config.ports.filter((other) => other !== port);
    this.push(
      port,
      frame,
      others.map((other) => [other, frame]),
    );
  }

  /** A plan counts from a new switch's clock. */
  configure({ pipe, plan, reference }: Home, proposed: ScoreSettings): void {
    const planned = this.recorded?.[this.settings.length] ?? proposed;
    this.settings.push(planned);
    const settings =
      'waterScore' in planned
        ? { ...planned, waterScore: planned.waterScore + this.headStart }
        : planned;
    reference.array.settings = settings;
    this.steps.push({
      entry: settingsEntry(settings, plan.geometry, EPOCH, this.lab.dialect, pipe),
    });
  }
}
