/** The open database as the directory and its sessions share it: cached reads, accounts by name, guarded writes. */
import type { Config } from "../../../dse/config.js";
import { stateBase } from "../../../dse/places.js";
import { Dn } from "../../../protocol/dn.js";
import type { Clock } from "../../clock.js";
import type { Hasher } from "../../passwords/hasher.js";
import type { Account } from "../account.js";
import type { Guard, Snapshot } from "../directory.js";
import { foldState } from "../state.js";
import { accountAt, isInAdminGroup } from "./accounts.js";
import { ReadCache } from "./read-cache.js";
import { StateEntries } from "./state-entries.js";
import { Store } from "./store.js";
import { EntryView } from "./view.js";
import { Writes } from "./writes.js";

export class Contents {
  readonly store: Store;
  readonly stateBase: Dn;
  readonly stateEntries: StateEntries;
  readonly cache: ReadCache;

  constructor(
    readonly config: Config,
    readonly clock: Clock,
    readonly hasher: Hasher,
  ) {
    this.store = new Store(config.folder);
    this.stateBase = stateBase(config.settings);
    this.stateEntries = new StateEntries(this.store, this.stateBase);
    this.cache = new ReadCache(this.store, this.stateEntries);
  }

  isInAdminGroup(dn: Dn): boolean {
    return isInAdminGroup(this.store, dn, this.config.settings);
  }

  view(dn: Dn): EntryView | undefined {
    const cached = this.cache.entry(dn);
    return cached && new EntryView(cached, this);
  }

  /** Changes entries in one durable transaction. */
  write<Value>(author: string, guard: Guard, change: (writes: Writes) => Value): Promise<Value> {
    const writes = new Writes(this.store, this.stateEntries, this.clock, this.config.settings, author);
    return this.guarded(guard, () => change(writes));
  }

  guarded<Value>(guard: Guard | undefined, change: () => Value): Promise<Value> {
    return this.store.write(() => {
      guard?.check(guard.subjects.map((subject) => this.snapshotNow(subject)));
      return change();
    });
  }

  private snapshotNow({ dn, id = "" }: Account): Snapshot {
    const account = accountAt(this.store, dn, this.store.accountRecord(dn), this.config.settings);
    const state = foldState(this.stateEntries.of(id));
    return { account: account?.id === id ? account : undefined, state, isAdmin: this.isInAdminGroup(dn) };
  }

  /** By DN, or by a value that only one entry has in the first of `logins` that any has it in. */
  lookUp(name: string, logins: readonly string[]): Account | undefined {
    const dn = Dn.tryParse(name) ?? this.holderOfLogin(name, logins);
    if (dn === undefined || dn.isWithin(this.stateBase)) return undefined;
    return accountAt(this.store, dn, this.cache.accountRecord(dn), this.config.settings);
  }

  private holderOfLogin(name: string, logins: readonly string[]): Dn | undefined {
    for (const login of logins) {
      const [id, second] = this.store.holdersOf(login, name, 2);
      if (id !== undefined) return second === undefined ? Dn.parse(this.store.dnOf(id) ?? "") : undefined;
    }
    return undefined;
  }
}
