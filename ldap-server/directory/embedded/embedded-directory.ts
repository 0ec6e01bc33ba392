/** The directory in the data folder. */
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Config } from "../../../dse/config.js";
import { adminGroup, hostsBase, stateBase } from "../../../dse/places.js";
import { Dn } from "../../../protocol/dn.js";
import { attribute } from "../../../protocol/entry.js";
import type { Clock } from "../../clock.js";
import type { Hasher } from "../../passwords/hasher.js";
import { LOGIN_ATTRIBUTES, readAccount, uniqueIdFilter } from "../account.js";
import type { Account, Directory, DirectorySession, Newcomer } from "../directory.js";
import { DeadLink, NameTaken } from "../refusals.js";
import { foldState, type StateRecord, type StateStore, type UsedLinkRecord, type UserState } from "../state.js";
import { EmbeddedSession } from "./embedded-session.js";
import { ReadCache } from "./read-cache.js";
import { asEntry, StateEntries } from "./state-entries.js";
import { Store, type StoredEntry } from "./store.js";
import { EntryView } from "./view.js";
import { Writes } from "./writes.js";

export class EmbeddedDirectory implements Directory {
  readonly store: Store;
  readonly stateBase: Dn;
  private readonly stateEntries: StateEntries;
  private readonly cache = new ReadCache();

  readonly state: StateStore = {
    // eslint-disable-next-line @typescript-eslint/require-await -- a damaged record must reject, not throw
    of: async (owner) => this.cache.states.get(owner) ?? this.loadState(owner),
    add: (record) => this.writeState(record, () => this.stateEntries.add(record)),
    update: (record) => this.writeState(record, () => this.stateEntries.update(record)),
    remove: (record) => this.writeState(record, () => this.stateEntries.remove(record)),
    all: () => this.allRecords(),
  };

  constructor(
    readonly config: Config,
    readonly clock: Clock,
    readonly hasher: Hasher,
  ) {
    this.store = new Store(config.folder);
    this.stateBase = stateBase(config.settings);
    this.stateEntries = new StateEntries(this.store, this.stateBase);
  }

  findAccount(name: string): Promise<Account | undefined> {
    let account = this.cache.accounts.get(name);
    if (account === undefined) {
      account = accountOf(this.findEntry(name));
      if (account) this.cache.accounts.set(name, account);
    }
    return Promise.resolve(account);
  }

  findAccountById(id: string): Promise<Account | undefined> {
    const accounts = this.store.find(uniqueIdFilter(id)).map(accountOf);
    return Promise.resolve(accounts.find((account) => account?.id === id));
  }

  isAdmin(account: Account): Promise<boolean> {
    return Promise.resolve(this.isInAdminGroup(account.dn));
  }

  isInAdminGroup(dn: Dn): boolean {
    const groups = this.store.groupsOf(dn);
    return groups.length > 0 && groups.includes(this.store.idOf(adminGroup(this.config.settings).key) ?? 0);
  }

  view(dn: Dn): EntryView | undefined {
    const cached = this.cache.entries.get(dn.key);
    const entry = cached ? undefined : this.store.get(dn);
    if (entry === undefined) return cached;
    const view = new EntryView(entry, this.store);
    this.cache.entries.set(dn.key, view);
    return view;
  }

  /** Changes entries in one durable transaction. */
  async write<Value>(author: string, change: (writes: Writes) => Value): Promise<Value> {
    const writes = new Writes(this.store, this.stateEntries, this.clock, this.config.settings.suffixes, author);
    const value = await this.store.write(() => change(writes));
    this.cache.clear();
    return value;
  }

  /** The entry for hosts is made along with the first host. */
  canEnrolUnder(parent: Dn): Promise<boolean> {
    return Promise.resolve(this.store.get(parent) !== undefined || parent.equals(hostsBase(this.config.settings)));
  }

  async enrol(link: UsedLinkRecord, { dn, attributes, conflicts }: Newcomer, password: Buffer): Promise<void> {
    const hash = attribute("userPassword", await this.hasher.hash(password));
    await this.write(dn.text, (writes) => {
      if (!this.stateEntries.add(link)) throw new DeadLink("used");
      if (this.store.get(dn) !== undefined || this.store.find(conflicts).length > 0) throw new NameTaken();
      if (dn.parent.equals(hostsBase(this.config.settings)) && this.store.get(dn.parent) === undefined) {
        writes.add(dn.parent, [attribute("objectClass", "top", "organizationalUnit")]);
      }
      writes.add(dn, [...attributes, hash], link.id);
    });
  }

  async resetPassword(link: UsedLinkRecord, { dn, id }: Account, password: Buffer): Promise<void> {
    const hash = attribute("userPassword", await this.hasher.hash(password));
    await this.write(dn.text, (writes) => {
      if (!this.stateEntries.add(link)) throw new DeadLink("used");
      if (accountOf(this.store.get(dn))?.id !== id) throw new DeadLink("no-account");
      writes.modify(dn, [{ operation: "replace", ...hash }]);
    });
  }

  ping(): Promise<void> {
    this.store.get(this.stateBase);
    return Promise.resolve();
  }

  openSession(): DirectorySession {
    return new EmbeddedSession(this);
  }

  close(): Promise<void> {
    return this.store.close();
  }

  private findEntry(name: string): StoredEntry | undefined {
    const dn = Dn.tryParse(name);
    if (dn !== undefined) return dn.isWithin(this.stateBase) ? undefined : this.store.get(dn);
    for (const login of LOGIN_ATTRIBUTES) {
      const [entry, second] = this.store.findBy(login, name);
      if (entry !== undefined) return second === undefined ? entry : undefined;
    }
    return undefined;
  }

  private loadState(owner: string): UserState {
    const state = foldState(this.stateEntries.of(owner));
    this.cache.states.set(owner, state);
    return state;
  }

  private async writeState<Value>({ owner }: StateRecord, change: () => Value): Promise<Value> {
    const value = await this.store.write(change);
    this.cache.states.delete(owner);
    return value;
  }

  private async *allRecords(): AsyncGenerator<StateRecord> {
    let count = 0;
    for (const record of this.stateEntries.all()) {
      yield record;
      if (++count % 100 === 0) await nextTurn();
    }
  }
}

function accountOf(entry: StoredEntry | undefined): Account | undefined {
  return entry && readAccount(entry.dn, asEntry(entry));
}
