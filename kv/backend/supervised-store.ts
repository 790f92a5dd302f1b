import { messageOf } from '../../common/errors.js';
import type { Monitor } from '../../common/monitor.js';
import { openBareStore } from '../stores/open.js';
import { type BackendStore, StoreDownError } from '../stores/store.js';
import type { Invalidator } from './invalidator.js';
import { type Membership, MembershipMark } from './membership.js';

const CHECK_MS = 250;

export interface Supervision {
  url: string;
  membership: Membership;
  keysMoved: boolean;
  invalidator?: Invalidator;
  monitor: Pick<Monitor, 'report'>;
  onWarning: (message: string) => void;
  /** The store has come up at last, and has refused this backend. */
  onFailure: (error: Error) => void;
}

interface Opened {
  store: BackendStore;
  mark: MembershipMark;
}

/** A backend's store: awaited if it is down at the start, and then checked four times a second. */
export class SupervisedStore {
  /** Why it cannot serve. */
  problem? = 'the store is being opened';
  private opened?: Opened;
  private checking?: Promise<void>;
  private timer?: NodeJS.Timeout;
  private isClosed = false;
  private hadFeedProblem = false;

  constructor(private readonly setup: Supervision) {}

  /** Resolves after the first attempt, and rejects if waiting would not help. */
  async start(): Promise<void> {
    await this.check();
    const checkSoon = (): void => {
      if (this.isClosed) return;
      this.timer = setTimeout(() => {
        this.checking = this.check().then(checkSoon, this.setup.onFailure);
      }, CHECK_MS);
    };
    checkSoon();
  }

  read: BackendStore['read'] = (key, done) =>
    this.opened ? this.opened.store.read(key, done) : done(this.refusal());

  edit: BackendStore['edit'] = (key, edit, apply, done) =>
    this.opened ? this.opened.store.edit(key, edit, apply, done) : done(this.refusal());

  get catchUp(): BackendStore['catchUp'] {
    const store = this.opened?.store;
    return this.setup.invalidator && store?.catchUp?.bind(store);
  }

  get hidesWrites(): boolean {
    const store = this.opened?.store;
    return !!store?.isShared && !store.isOursAlone && !this.setup.invalidator?.boundsStaleness;
  }

  async clear(): Promise<void> {
    if (!this.opened) throw this.refusal();
    const { store, mark } = this.opened;
    await store.clear?.();
    await mark.restore();
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.timer);
    // A check that is under way may have looked before the last write.
    await this.checking;
    await this.opened?.mark.restore().catch(() => undefined);
    await this.opened?.store.close();
  }

  private refusal(): Error {
    return new StoreDownError(this.problem);
  }

  private async check(): Promise<void> {
    const { invalidator, monitor } = this.setup;
    try {
      if (!this.opened) this.opened = await this.open();
      // A store that has lost the mark has most likely been emptied.
      else if (await this.opened.mark.restore()) invalidator?.onReset();
      this.problem = undefined;
    } catch (error) {
      if (!this.opened && !(error instanceof StoreDownError)) throw error;
      this.problem = messageOf(error);
    }
    monitor.report('store', this.problem);
    monitor.report('switch', invalidator?.switchProblem);
    // The feed breaks with the store and comes back just after it, which is no second fault.
    const feedProblem = this.problem ? undefined : invalidator?.feedProblem;
    monitor.report('feed', this.hadFeedProblem ? feedProblem : undefined);
    this.hadFeedProblem = feedProblem !== undefined;
  }

  private async open(): Promise<Opened> {
    const { url, membership, keysMoved, invalidator, onWarning } = this.setup;
    const store = await openBareStore(url);
    try {
      if (invalidator) await store.checkWatch?.();
      await store.takeOver?.(onWarning);
      const mark = new MembershipMark(store, membership, onWarning);
      await mark.claim(keysMoved);
      if (invalidator) invalidator.follow(store);
      else if (store.isShared)
        onWarning('without --through-switch, the switch will not hear of changes in the store');
      return { store, mark };
    } catch (error) {
      await store.close();
      throw error;
    }
  }
}
