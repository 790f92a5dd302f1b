import { InputError, messageOf } from '../../common/errors.js';
import type { Monitor } from '../../common/monitor.js';
import { openBareStore } from '../stores/open.js';
import { type BackendStore, NoFeedError, StoreDownError } from '../stores/store.js';
import type { Invalidator } from './invalidator.js';
import { type Claim, type History, MembershipMark, readMark } from './mark.js';

const CHECK_MS = 250;
const OPENING = 'the store is being opened';

interface Supervision {
  url: string;
  /** The backend's address, as its siblings have it. */
  name: string;
  invalidator?: Invalidator;
  monitor: Pick<Monitor, 'report'>;
  onWarning: (message: string) => void;
  /** The store has come up at last, and has refused this backend. */
  onFailure: (error: Error) => void;
}

/** A backend's store: awaited if it is down at the start, and then checked four times a second. */
export class SupervisedStore {
  /** Why it cannot serve. */
  problem? = OPENING;
  /** As its mark last had it. */
  history?: History;
  private url: string;
  private opened?: BackendStore;
  private claim?: Claim;
  /** Once the claim has been made good. */
  private held?: { store: BackendStore; mark: MembershipMark };
  private checking = Promise.resolve();
  private timer?: NodeJS.Timeout;
  private isClosed = false;
  private hadFeedProblem = false;

  constructor(private readonly setup: Supervision) {
    this.url = setup.url;
  }

  /** Resolves after the first attempt, and rejects if waiting would not help. */
  async start(claim?: Claim): Promise<void> {
    await this.take(claim);
    const checkSoon = (): void => {
      if (this.isClosed) return;
      this.timer = setTimeout(() => {
        this.inTurn(() => this.check()).then(checkSoon, this.setup.onFailure);
      }, CHECK_MS);
    };
    checkSoon();
  }

  /** Gives up its place, for that one or for none. It settles as `start` does. */
  take(claim: Claim | undefined, url = this.url): Promise<void> {
    return this.inTurn(async () => {
      [this.claim, this.held] = [claim, undefined];
      if (url !== this.url) {
        await this.opened?.close();
        [this.url, this.opened, this.history] = [url, undefined, undefined];
      }
      await this.check();
    });
  }

  read: BackendStore['read'] = (key, done) =>
    this.held ? this.held.store.read(key, done) : done(this.refusal());

  edit: BackendStore['edit'] = (key, edit, apply, done) =>
    this.held ? this.held.store.edit(key, edit, apply, done) : done(this.refusal());

  get catchUp(): BackendStore['catchUp'] {
    const store = this.opened;
    return this.setup.invalidator && store?.catchUp?.bind(store);
  }

  get hidesWrites(): boolean {
    const store = this.opened;
    return !!store?.isShared && !store.isOursAlone && !this.setup.invalidator?.boundsStaleness;
  }

  async clear(): Promise<void> {
    if (!this.held) throw this.refusal();
    const { store, mark } = this.held;
    await store.clear?.();
    await mark.restore();
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.timer);
    // A check that is under way may have looked before the last write.
    await this.checking;
    await this.held?.mark.restore().catch(() => undefined);
    await this.opened?.close();
  }

  private refusal(): Error {
    return new StoreDownError(this.problem ?? OPENING);
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    const turn = this.checking.then(() => (this.isClosed ? undefined : work()));
    this.checking = turn.catch(() => undefined);
    return turn;
  }

  private async check(): Promise<void> {
    const { invalidator, monitor } = this.setup;
    try {
      const store = (this.opened ??= await this.open());
      if (!this.held && this.claim) this.held = { store, mark: await this.hold(store, this.claim) };
      // A store that has lost the mark has most likely been emptied.
      else if (await this.held?.mark.restore()) invalidator?.onReset();
      this.problem = undefined;
    } catch (error) {
      if (!this.held && !(error instanceof StoreDownError)) throw error;
      this.problem = messageOf(error);
    }
    monitor.report('store', this.problem);
    monitor.report('switch', invalidator?.switchProblem);
    // The feed breaks with the store and comes back just after it, which is no second fault.
    const feedProblem = this.problem ? undefined : invalidator?.feedProblem;
    monitor.report('feed', this.hadFeedProblem ? feedProblem : undefined);
    this.hadFeedProblem = feedProblem !== undefined;
  }

  private async open(): Promise<BackendStore> {
    const { invalidator, onWarning } = this.setup;
    let store = await openBareStore(this.url, this.setup.name);
    try {
      if (invalidator) store = await this.watchable(store, invalidator);
      this.history = (await readMark(store))?.history;
      if (invalidator) invalidator.follow(store);
      else if (store.isShared)
        onWarning('without --through-switch, the switch will not hear of changes in the store');
      return store;
    } catch (error) {
      await store.close();
      throw error;
    }
  }

  /** A store that refuses its feed is used as one that has none, if its user has bounded staleness. */
  private async watchable(store: BackendStore, invalidator: Invalidator): Promise<BackendStore> {
    try {
      await store.checkWatch?.();
      return store;
    } catch (error) {
      if (!(error instanceof NoFeedError)) throw error;
      if (!invalidator.hasMaxStale)
        throw new InputError(`${error.message}; allow that, or give --max-stale`);
      this.setup.onWarning(`${error.message}, so only --max-stale ends a stale copy`);
      const catchUp: BackendStore['catchUp'] = (key, done) => {
        // Nothing says which keys have changed. A refill reads its own key again.
        if (!key) invalidator.onReset();
        done();
      };
      return { ...store, watch: undefined, catchUp };
    }
  }

  private async hold(store: BackendStore, claim: Claim): Promise<MembershipMark> {
    const { onWarning } = this.setup;
    const { membership, index } = claim;
    const siblings = membership.siblingsOf(index).map(({ address }) => address);
    await store.takeOver?.(onWarning, siblings);
    const held = await MembershipMark.claim(store, claim, onWarning);
    this.history = held.mark.history;
    return held;
  }
}
