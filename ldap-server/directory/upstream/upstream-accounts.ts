/** The upstream's accounts as the service account sees them, and the revocations that follow changes to them. */
import type { Config } from "../../../dse/config.js";
import { adminGroup, mainSuffix, stateBase } from "../../../dse/places.js";
import { Dn } from "../../../protocol/dn.js";
import { type Entry, textsOf } from "../../../protocol/entry.js";
import { parseFilter } from "../../../protocol/filter-text.js";
import { equal, type Filter } from "../../../protocol/filter.js";
import { searchRequest } from "../../../protocol/requests.js";
import { ResultCode } from "../../../protocol/result.js";
import type { Clock } from "../../clock.js";
import { type Account, LOGIN_ATTRIBUTES, readAccount, uniqueIdFilters } from "../account.js";
import type { Guard, Snapshot } from "../directory.js";
import { NO_STATE, sweepingCutoff } from "../state.js";
import { lists } from "./groups.js";
import { Policies } from "./policies.js";
import { Recent } from "./recent.js";
import { NOT_THERE, ServiceAccount } from "./service-account.js";
import { UpstreamState } from "./upstream-state.js";

const NO_ALIAS = parseFilter("(!(objectClass=alias))");

export class UpstreamAccounts {
  readonly service: ServiceAccount;
  readonly state: UpstreamState;
  readonly stateBase: Dn;
  private readonly policies: Policies;
  /** Cached by the name as it was spelled, since only the upstream knows which spellings it takes to be the same. */
  private readonly accounts = new Recent((name) => this.lookUp(name, LOGIN_ATTRIBUTES));
  private readonly admins = new Recent((dn) => this.isListedAsAdmin(dn));

  constructor(
    readonly config: Config,
    readonly clock: Clock,
    readonly warn: (message: string) => void,
  ) {
    const { upstreamCaFile } = config.settings;
    this.service = new ServiceAccount(config.settings, upstreamCaFile && config.path(upstreamCaFile), warn);
    this.stateBase = stateBase(config.settings);
    this.state = new UpstreamState(this.service, this.stateBase, (guard) => this.confirm(guard));
    this.policies = new Policies(this.service);
  }

  async findAccount(name: string, fresh?: boolean): Promise<Account | undefined> {
    const account = await this.accounts.get(name, fresh);
    // Later checks ask by DN, and must not find an answer older than this one.
    if (fresh && account && account.dn.text !== name) this.accounts.forget(account.dn.text);
    return account;
  }

  async findAccountById(id: string): Promise<Account | undefined> {
    // The filters are tried in turn, because 389-DS may have no index for the second one, entryUUID.
    for (const filter of uniqueIdFilters(id)) {
      const accounts = await Promise.all((await this.searchSuffixes(filter)).map((entry) => this.accountOf(entry)));
      const found = accounts.find((account) => account?.id === id);
      if (found || (await this.isIdentifiedByFirst())) return found;
    }
    return undefined;
  }

  async snapshot({ dn, id = "" }: Account, asksIfAdmin: boolean, fresh?: boolean): Promise<Snapshot> {
    const [account, state, isAdmin] = await Promise.all([
      this.findAccount(dn.text, fresh),
      this.state.of(id, fresh),
      asksIfAdmin && this.admins.get(dn.text, fresh),
    ]);
    return { account: account?.id === id ? account : undefined, state, isAdmin };
  }

  /** Runs a guard on fresh snapshots. Call it right before the write, with nothing else left to wait for. */
  async confirm(guard: Guard): Promise<void> {
    guard.check(await Promise.all(guard.subjects.map((subject) => this.snapshot(subject, guard.asksIfAdmin, true))));
  }

  /**
   * Whether a bind as `dn`, which the service account's lookup gave as `account`, might reach the service account.
   * Wrong passwords there would lock it, and so stop every token.
   */
  async mayBeServiceAccount(dn: Dn, account: Account | undefined): Promise<boolean> {
    if (dn.equals(this.service.dn)) return true;
    const own = await this.findAccount(this.service.dn.text);
    if (own !== undefined) return own.dn.equals(account?.dn);
    // The service account cannot see its own entry, so the upstream cannot be asked which spellings lead to it. An
    // unknown DN with an unknown attribute type or unusual characters is therefore assumed to be one.
    const isPlain = dn.rdns.flat().every(({ type, value }) => type.oid !== undefined && /^[ -~]+$/.test(value));
    return account === undefined && !isPlain;
  }

  isAdmin(account: Account): Promise<boolean> {
    return this.admins.get(account.dn.text);
  }

  /** Clears the caches, so that a write through this front shows here at once. */
  noteWrite(): void {
    this.accounts.clear();
    this.admins.clear();
    this.policies.forget();
  }

  /**
   * Ends a user's tokens after a change that the upstream has made. That change cannot be undone, so a failure here is
   * not thrown; the revocation is retried in the background.
   */
  async endTokens({ id }: Account, ends: "all" | "password"): Promise<void> {
    if (id === undefined) return;
    const known = await this.state.of(id, true).catch(() => NO_STATE);
    await this.state.add(sweepingCutoff(id, ends, known, this.clock)).catch(() => {
      this.warn("a revocation could not be written to the upstream yet; it holds on this front, which keeps trying");
    });
  }

  /**
   * `endTokens` for events that anyone can cause repeatedly. It writes only if the last cutoff is over a minute old.
   */
  async endTokensOnce(account: Account): Promise<void> {
    const { sweep } = await this.state.of(account.id ?? "").catch(() => NO_STATE);
    if ((sweep?.sweptAt ?? 0) < this.clock.now() - 60_000) await this.endTokens(account, "all");
  }

  async lookUp(name: string, logins: readonly string[]): Promise<Account | undefined> {
    const dn = Dn.tryParse(name);
    if (dn !== undefined) {
      if (dn.rdns.length === 0 || dn.isWithin(this.stateBase)) return undefined;
      const request = searchRequest(dn.text, { scope: "base", attributes: await this.policies.attributes() });
      return this.accountOf((await this.service.lookUp(request, ...NOT_THERE, ResultCode.insufficientAccessRights))[0]);
    }
    for (const attribute of logins) {
      let found = await this.searchSuffixes(equal(attribute, name));
      if (found.some((one) => textsOf(one, "objectClass").some((each) => /^alias$/i.test(each))))
        found = await this.searchSuffixes({ type: "and", filters: [equal(attribute, name), NO_ALIAS] });
      const [entry, second] = found;
      if (entry !== undefined) return second === undefined ? this.accountOf(entry) : undefined;
    }
    return undefined;
  }

  /** Two matches are enough to know that there is more than one. */
  async searchSuffixes(filter: Filter): Promise<Entry[]> {
    const attributes = await this.policies.attributes();
    const searches = this.config.settings.suffixes.map((suffix) => {
      const request = searchRequest(suffix.text, { filter, attributes, sizeLimit: 2 });
      return this.service.lookUpInSuffix(request);
    });
    return (await Promise.all(searches)).flat();
  }

  private async accountOf(entry: Entry | undefined): Promise<Account | undefined> {
    const dn = entry && Dn.tryParse(entry.dn);
    if (entry === undefined || dn === undefined) return undefined;
    const { heedsShadowExpiry } = this.config.settings;
    const account = readAccount(dn, entry, await this.policies.of(dn, entry, heedsShadowExpiry));
    // The front's service account must get no token (token rule 3), so its ID is left out.
    return dn.equals(this.service.dn) ? { ...account, id: undefined } : account;
  }

  private async isListedAsAdmin(dn: string): Promise<boolean> {
    const [group, account] = [adminGroup(this.config.settings), await this.findAccount(dn)];
    if (!(await lists(this.service, group, { dn, uid: account?.uid }))) return false;
    if (account?.uid === undefined || (await lists(this.service, group, { dn }))) return true;
    // A posixGroup lists usernames. If two entries share the username, neither of them is an admin.
    return account.dn.equals((await this.lookUp(account.uid, ["uid"]))?.dn);
  }

  /** Whether entries show an nsUniqueId, which then is their ID. */
  private async isIdentifiedByFirst(): Promise<boolean> {
    return (
      (await this.service.kind()) === "389-DS" &&
      this.service.maySearch(mainSuffix(this.config.settings).text, "nsUniqueId")
    );
  }
}
