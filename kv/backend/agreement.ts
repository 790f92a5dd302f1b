import { type Address, formatAddress } from '../../common/address.js';
import { asError } from '../../common/done.js';
import { InputError } from '../../common/errors.js';
import { type Routes, sendJson } from '../../common/http.js';
import type { Monitor } from '../../common/monitor.js';
import { until } from '../../common/waiting.js';
import { Membership } from '../placement/membership.js';
import type { Ownership } from './backend.js';
import { type Era, eraFor, type Place } from './mark.js';
import { type Report, SILENCE_MS, type Standing, Standings } from './standings.js';
import type { SupervisedStore } from './supervised-store.js';

const TICK_MS = 100;
/** Between two rounds of questions, while nothing is changing. */
const REST_MS = 1000;
const STALL_MS = SILENCE_MS / 2;
/** Until then, a pause shows only as requests that their clients have to repeat. */
const BRIEF_MS = 3000;

/** A backend's part in a config file. */
export interface Enrolment extends Place {
  store: string;
  /** Each member's HTTP address. */
  peers: Address[];
  /** A digest of the stores, and of the keys that each holds. */
  layout: string;
  storesAreCaches: boolean;
}

interface AgreementParts {
  store: Pick<SupervisedStore, 'take' | 'history'>;
  monitor: Pick<Monitor, 'report'>;
  flushSwitch(): Promise<boolean>;
  isIdle(): boolean;
  token?: string;
  /** It holds for the first membership alone. */
  keysMoved?: boolean;
  onFailure(error: Error): void;
}

function idOf({ membership, layout }: Enrolment): string {
  return `${membership.tag}/${layout}`;
}

/** Only a backend that is listed is asked whether it has stopped. */
function checkNoneDropped(before: Membership, { members }: Membership): void {
  const dropped = before.members.find(
    ({ address, weight }) => weight > 0 && !members.some((other) => other.address === address),
  );
  if (dropped)
    throw new InputError(
      `the backend ${dropped.address} still owns keys; give it weight: 0 first, and remove it in a later change`,
    );
}

/**
 * Lets a backend serve only the membership that all of its peers hold, so that no key ever has two
 * owners. See "How the backends agree" in docs/cluster.md.
 */
export class Agreement implements Ownership {
  place?: Enrolment;
  readonly routes: Routes = {
    'GET /membership': (_request, response, url) => {
      this.standings.onAskedBy(url.searchParams.get('from') ?? '');
      sendJson(response, this.standing);
    },
  };
  private readonly standings: Standings;
  /** From the choice to serve it, until the last of its requests is over. */
  private held?: Enrolment;
  private era?: Era;
  /** After a stall, in which its peers may have counted it as stopped. */
  private isUnsure = false;
  private stalls = 0;
  private tickedAt = performance.now();
  private servingAt = this.tickedAt;
  private restsUntil = 0;
  private isAsking = false;
  private obstacle = 'it has yet to hear from the other backends';
  private timer?: NodeJS.Timeout;

  constructor(
    private wanted: Enrolment,
    private readonly parts: AgreementParts,
  ) {
    this.standings = new Standings(wanted.peers[wanted.index], parts.token);
  }

  start(): void {
    this.tickedAt = performance.now();
    this.timer = setInterval(() => this.tick(), TICK_MS);
    this.tick();
  }

  close(): void {
    clearInterval(this.timer);
  }

  /** It takes effect once every other backend has the same. */
  want(wanted: Enrolment): void {
    const before = this.held ?? this.wanted;
    checkNoneDropped(before.membership, wanted.membership);
    if (wanted.layout !== before.layout && !wanted.storesAreCaches)
      throw new InputError(
        'that would move keys between stores, and p4squid moves no data; if the stores are caches, say storesAreCaches: true',
      );
    [this.wanted, this.restsUntil] = [wanted, 0];
  }

  pause(now: number): { reason: string; isBrief: boolean } | undefined {
    if (now - this.tickedAt > STALL_MS) this.noteStall(now);
    if (this.place && !this.isUnsure) return undefined;
    const reason = `the backend is waiting, since ${this.obstacle}`;
    return { reason, isBrief: now - this.servingAt < BRIEF_MS };
  }

  private get standing(): Standing {
    return {
      holds: idOf(this.held ?? this.wanted),
      wants: idOf(this.wanted),
      isServing: !this.pause(performance.now()),
      era: this.knownEra,
    };
  }

  private get knownEra(): Era | undefined {
    const { era, parts } = this;
    const { epoch = -1, layout = '' } = parts.store.history ?? {};
    return epoch > (era?.epoch ?? -1) ? { epoch, layout } : era;
  }

  private noteStall(now: number): void {
    this.stalls++;
    [this.isUnsure, this.restsUntil, this.tickedAt, this.servingAt] = [true, 0, now, now];
  }

  private tick(): void {
    const now = performance.now();
    const pause = this.pause(now);
    this.tickedAt = now;
    if (!pause) this.servingAt = now;
    const isChanging = !this.place || idOf(this.place) !== idOf(this.wanted);
    const isWaiting = pause ? !pause.isBrief : isChanging && !!this.obstacle;
    this.parts.monitor.report('membership', isWaiting ? this.obstacle : undefined);
    if (this.isAsking || (now < this.restsUntil && !pause && !isChanging)) return;
    [this.isAsking, this.restsUntil] = [true, now + REST_MS];
    this.consult().then(
      () => (this.isAsking = false),
      (error: unknown) => this.parts.onFailure(asError(error)),
    );
  }

  private async consult(): Promise<void> {
    const { wanted, held, stalls } = this;
    const reports = await this.standings.ask(wanted.peers.filter((_, at) => at !== wanted.index));
    this.pause(performance.now());
    if (wanted !== this.wanted || stalls !== this.stalls) return;
    this.reportSilence(wanted, reports);
    const allHold = (enrolment: Enrolment): boolean =>
      this.allAgree(reports, ({ holds }) => holds === idOf(enrolment));
    if (!held) return allHold(wanted) ? this.begin(wanted, reports) : undefined;
    const isOutdated = reports.some(
      ({ isServing, holds, era }) =>
        isServing && (holds !== idOf(held) || (era?.epoch ?? 0) > (this.knownEra?.epoch ?? 0)),
    );
    const isChanging = idOf(wanted) !== idOf(held) || wanted.store !== held.store;
    if (isOutdated || (isChanging && this.allAgree(reports, ({ wants }) => wants === idOf(wanted))))
      return this.end();
    if (this.isUnsure && allHold(held)) [this.isUnsure, this.obstacle] = [false, ''];
  }

  private allAgree(reports: readonly Report[], agrees: (report: Report) => boolean): boolean {
    const other = reports.find((report) => !agrees(report));
    if (other?.problem) this.obstacle = `the backend at ${other.peer} says: ${other.problem}`;
    else if (other)
      this.obstacle = `the backend at ${other.peer} has another membership; give all the same file, and reload them`;
    return !other;
  }

  private reportSilence({ peers, index, membership }: Enrolment, reports: Report[]): void {
    for (const [at, peer] of peers.map(formatAddress).entries()) {
      const isHeard = at === index || reports.some((report) => report.peer === peer);
      const isMissed = !isHeard && membership.members[at].weight > 0;
      this.parts.monitor.report(`peer ${peer}`, isMissed ? 'it counts as stopped' : undefined);
    }
  }

  private async begin(wanted: Enrolment, reports: readonly Report[]): Promise<void> {
    const { store, keysMoved = false } = this.parts;
    const { membership, storesAreCaches: mayEmpty } = wanted;
    [this.held, this.isUnsure] = [wanted, false];
    const eras = [...reports.map(({ era }) => era), this.knownEra];
    const era = eraFor(mayEmpty ? wanted.layout : '', eras);
    const isFirst = !this.era;
    await store.take(undefined, wanted.store);
    const { cache, epoch } = store.history ?? {};
    const isRestart = cache === membership.toString() && epoch === era.epoch;
    if (!isRestart && !reports.some(({ isServing }) => isServing)) {
      if (cache && isFirst && !keysMoved) checkNoneDropped(Membership.parse(cache), membership);
      this.obstacle = 'the switch has not confirmed a flush; start or reload the controller';
      // A copy from an earlier owner would outlive the writes of one that the switch does not know.
      if (!(await this.parts.flushSwitch())) return void (this.held = undefined);
    }
    this.era = era;
    // A retired backend leaves its mark behind the times, which shows if its store ever comes back.
    if (membership.members[wanted.index].weight > 0)
      await store.take({ ...wanted, keysMoved: keysMoved && isFirst, agreed: { era, mayEmpty } });
    [this.place, this.obstacle] = [wanted, ''];
  }

  private async end(): Promise<void> {
    [this.place, this.obstacle] = [undefined, 'its membership is changing'];
    await until(() => this.parts.isIdle(), Infinity);
    await this.parts.store.take(undefined);
    this.held = undefined;
  }
}
