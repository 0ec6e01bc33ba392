/** The directory in the data folder. */
import { setImmediate as nextTurn } from "node:timers/promises";
import { hostsBase, peopleBase } from "../../../dse/places.js";
import { Dn } from "../../../protocol/dn.js";
import { attribute, textsOf } from "../../../protocol/entry.js";
import { memberLists } from "../../../protocol/group.js";
import { type DirectoryKind, namingAttributesOf } from "../../../protocol/person.js";
import { type Account, LOGIN_ATTRIBUTES, numberFilter, uniqueIdFilters } from "../account.js";
import type { Directory, DirectorySession, Guard, Newcomer, Snapshot, StateStore } from "../directory.js";
import { DeadLink, NameTaken } from "../refusals.js";
import type { StateRecord, UsedLinkRecord } from "../state.js";
import { accountIn } from "./accounts.js";
import type { Contents } from "./contents.js";
import { EmbeddedSession } from "./embedded-session.js";
import { groupsOf } from "./nesting.js";
import type { StateEntries } from "./state-entries.js";
import type { Store } from "./store.js";
import { asEntry } from "./stored-entry.js";

export class EmbeddedDirectory implements Directory {
  readonly stateBase: Dn;
  private readonly store: Store;
  private readonly stateEntries: StateEntries;

  readonly state: StateStore = {
    // eslint-disable-next-line @typescript-eslint/require-await -- a damaged record must reject, not throw
    of: async (owner) => this.contents.cache.stateOf(owner),
    add: (record, guard) => this.contents.guarded(guard, () => this.stateEntries.add(record)),
    update: (record, guard) => this.contents.guarded(guard, () => this.stateEntries.update(record)),
    remove: (record, guard) => this.contents.guarded(guard, () => this.stateEntries.remove(record)),
    all: () => this.allRecords(),
  };

  constructor(private readonly contents: Contents) {
    ({ store: this.store, stateBase: this.stateBase, stateEntries: this.stateEntries } = contents);
  }

  findAccount(name: string): Promise<Account | undefined> {
    return Promise.resolve(this.contents.lookUp(name, LOGIN_ATTRIBUTES));
  }

  findTarget(name: string): Promise<Account | undefined> {
    return Promise.resolve(this.contents.lookUp(name, namingAttributesOf(name)));
  }

  holdersOfLogin(name: string): Promise<Dn[]> {
    const entries = LOGIN_ATTRIBUTES.flatMap((login) => this.store.findBy(login, name, 100));
    return Promise.resolve(entries.map(({ dn }) => dn));
  }

  findAccountById(id: string): Promise<Account | undefined> {
    const accounts = this.store
      .find({ type: "or", filters: uniqueIdFilters(id) })
      .map((entry) => accountIn(this.store, entry, this.contents.config.settings));
    return Promise.resolve(accounts.find((account) => account.id === id));
  }

  async snapshot({ dn, id = "" }: Account, asksIfAdmin: boolean): Promise<Snapshot> {
    const [account, state] = await Promise.all([this.findAccount(dn.text), this.state.of(id)]);
    return {
      account: account?.id === id ? account : undefined,
      state,
      isAdmin: asksIfAdmin && this.contents.isInAdminGroup(dn),
    };
  }

  isAdmin(account: Account): Promise<boolean> {
    return Promise.resolve(this.contents.isInAdminGroup(account.dn));
  }

  isInGroup(account: Account, group: Dn): Promise<boolean> {
    return Promise.resolve(
      groupsOf(this.store, account, this.contents.config.settings).has(this.store.idOf(group.key) ?? 0),
    );
  }

  profileOf(account: Account, _attributes: readonly string[], withGroups: boolean): ReturnType<Directory["profileOf"]> {
    const { store, config } = this.contents;
    const [stored, ids] = [store.get(account.dn), withGroups ? [...groupsOf(store, account, config.settings)] : []];
    return Promise.resolve({ entry: stored && asEntry(stored), groups: ids.flatMap((id) => store.dnOf(id) ?? []) });
  }

  prefersUnixAccounts(): Promise<boolean> {
    return Promise.resolve(false);
  }

  /** Its rules are the front's own, which give admins every task. */
  allows(): Promise<boolean> {
    return Promise.resolve(true);
  }

  editableBy(): Promise<string[]> {
    return Promise.resolve([...this.contents.config.settings.selfWritable]);
  }

  kind(): Promise<DirectoryKind> {
    return Promise.resolve("embedded");
  }

  canSeeNumbers(): Promise<boolean> {
    return Promise.resolve(true);
  }

  holdsNumber(number: number): Promise<boolean> {
    return Promise.resolve(this.store.find(numberFilter(number), 1).length > 0);
  }

  async *numbersInUse(): AsyncGenerator<number> {
    for (const type of ["uidnumber", "gidnumber"]) {
      for (const batch of this.store.indexedValues(type)) yield* await nextTurn(batch.map(Number));
    }
  }

  /** The usual places for people and hosts are made along with their first entry. */
  canEnrolUnder(parent: Dn): Promise<boolean> {
    return Promise.resolve(this.store.get(parent) !== undefined || this.isUsualPlace(parent));
  }

  async enrol(link: UsedLinkRecord, newcomer: Newcomer, password: Buffer, guard: Guard): Promise<{ joined: Dn[] }> {
    const { dn, uid, attributes, conflicts, groups = [] } = newcomer;
    const hash = attribute("userPassword", await this.contents.hasher.hash(password));
    return this.contents.write(dn.text, guard, (writes) => {
      if (!this.stateEntries.add(link)) throw new DeadLink("used");
      if (this.store.get(dn) !== undefined || this.store.find(conflicts).length > 0) throw new NameTaken();
      if (this.isUsualPlace(dn.parent)) writes.ensureContainer(dn.parent);
      writes.add(dn, [...attributes, hash], link.id);
      const joined = groups.filter((group) => {
        const stored = this.store.get(group);
        const [list] = stored ? memberLists(textsOf(asEntry(stored), "objectClass"), { dn: dn.text, uid }) : [];
        if (list) writes.modify(group, [{ operation: "add", ...attribute(list.name, list.value) }]);
        return list !== undefined;
      });
      return { joined };
    });
  }

  async resetPassword(link: UsedLinkRecord, { dn }: Account, password: Buffer, guard: Guard): Promise<void> {
    const hash = attribute("userPassword", await this.contents.hasher.hash(password));
    await this.contents.write(dn.text, guard, (writes) => {
      if (!this.stateEntries.add(link)) throw new DeadLink("used");
      writes.modify(dn, [{ operation: "replace", ...hash }]);
    });
  }

  ping(): Promise<void> {
    this.store.get(this.stateBase);
    return Promise.resolve();
  }

  openSession(): DirectorySession {
    return new EmbeddedSession(this.contents);
  }

  close(): Promise<void> {
    return this.store.close();
  }

  private isUsualPlace(dn: Dn): boolean {
    return [peopleBase, hostsBase].some((place) => dn.equals(place(this.contents.config.settings)));
  }

  private async *allRecords(): AsyncGenerator<StateRecord> {
    let count = 0;
    for (const record of this.stateEntries.all()) {
      yield record;
      if (++count % 100 === 0) await nextTurn();
    }
  }
}
