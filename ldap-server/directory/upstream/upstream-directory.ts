/** An existing OpenLDAP or 389-DS as the directory. It decides passwords and access; the front keeps no copy. */
import type { Config } from "../../../dse/config.js";
import { adminGroup, mainSuffix, peopleBase, stateBase } from "../../../dse/places.js";
import { Dn } from "../../../protocol/dn.js";
import { type Entry, textsOf } from "../../../protocol/entry.js";
import { parseFilter } from "../../../protocol/filter-text.js";
import { anyOf, equal, type Filter } from "../../../protocol/filter.js";
import type { Task } from "../../../protocol/own-operations.js";
import { type DirectoryKind, namingAttributesOf } from "../../../protocol/person.js";
import { searchRequest } from "../../../protocol/requests.js";
import { reasonOf, ResultCode } from "../../../protocol/result.js";
import { ConnectionError } from "../../../transport/channel.js";
import type { Clock } from "../../clock.js";
import { LOGIN_ATTRIBUTES, numberFilter, readAccount, uniqueIdFilters } from "../account.js";
import type { Account, Directory, DirectorySession, Guard, Newcomer, Snapshot } from "../directory.js";
import { NameTaken } from "../refusals.js";
import { NO_STATE, sweepingCutoff, type UsedLinkRecord } from "../state.js";
import { createEntry, joinGroups, setPassword, spending } from "./enrolment.js";
import { groupsOf, lists } from "./groups.js";
import { Policies } from "./policies.js";
import { Recent } from "./recent.js";
import { NOT_THERE, proxyControl, ServiceAccount } from "./service-account.js";
import { Trial } from "./trial.js";
import { UpstreamSession } from "./upstream-session.js";
import { UpstreamState } from "./upstream-state.js";

/** Rules change seldom, and each trial is a write that fails. */
const TRIAL_MAX_AGE = 30_000;
/** By class, as neither server has an index for the mere presence of a number. */
const NUMBERED = parseFilter("(|(objectClass=posixAccount)(objectClass=posixGroup)(objectClass=extensibleObject))");
const NO_ALIAS = parseFilter("(!(objectClass=alias))");

export class UpstreamDirectory implements Directory {
  readonly service: ServiceAccount;
  readonly state: UpstreamState;
  readonly stateBase: Dn;
  private readonly policies: Policies;
  /** By the name as it was spelled, since only the upstream knows which spellings it takes to be the same. */
  private readonly accounts = new Recent((name) => this.lookUp(name, LOGIN_ATTRIBUTES));
  private readonly admins = new Recent((dn) => this.isListedAsAdmin(dn));
  private readonly editable = new Recent(async (dn) => (await this.trial(dn)).editable(dn), TRIAL_MAX_AGE);
  private readonly allowed = new Recent(async (key) => {
    const [actor, task, target] = JSON.parse(key) as [string | null, Task, string | null];
    return (await this.trial(actor ?? undefined)).may(task, target ?? undefined);
  }, TRIAL_MAX_AGE);
  private readonly givesNumbers = new Recent(
    async () =>
      (await this.canSeeNumbers()) &&
      this.holdsNumber(0).then(
        () => true,
        () => false,
      ),
    TRIAL_MAX_AGE,
  );
  /** A connection that is open stays bound though its account has been locked, so this makes a new one. */
  private readonly freshBind = new Recent(async () => (await this.service.connect()).close());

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

  findTarget(name: string): Promise<Account | undefined> {
    return this.lookUp(name, namingAttributesOf(name));
  }

  async holdersOfLogin(name: string): Promise<Dn[]> {
    const entries = await this.searchSuffixes(anyOf(...LOGIN_ATTRIBUTES.map((login) => equal(login, name))));
    return entries.flatMap(({ dn }) => Dn.tryParse(dn) ?? []);
  }

  async findAccountById(id: string): Promise<Account | undefined> {
    // One at a time, as 389-DS may have no index for the second.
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

  /** Call it with nothing left to wait for but the write itself. */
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
    // Its entry is hidden from it, so nothing can ask the upstream about a spelling that only the upstream may know.
    const isPlain = dn.rdns.flat().every(({ type, value }) => type.oid !== undefined && /^[ -~]+$/.test(value));
    return account === undefined && !isPlain;
  }

  isAdmin(account: Account): Promise<boolean> {
    return this.admins.get(account.dn.text);
  }

  async isInGroup({ dn, uid }: Account, group: Dn): Promise<boolean> {
    const [member, { settings }] = [{ dn: dn.text, uid }, this.config];
    if (await lists(this.service, group, member)) return true;
    return (
      settings.nestsGroups &&
      (await groupsOf(this.service, settings, member)).some((each) => group.equals(Dn.tryParse(each)))
    );
  }

  async profileOf(
    { dn, uid }: Account,
    attributes: readonly string[],
    withGroups: boolean,
  ): ReturnType<Directory["profileOf"]> {
    const [{ entries }, groups] = await Promise.all([
      this.service.search(searchRequest(dn.text, { scope: "base", attributes }), [proxyControl(dn.text)]),
      withGroups ? groupsOf(this.service, this.config.settings, { dn: dn.text, uid }) : [],
    ]);
    return { entry: entries[0], groups };
  }

  /** A write through this front shows here at once. */
  noteWrite(): void {
    this.accounts.clear();
    this.admins.clear();
    this.policies.forget();
  }

  /** Follows a change that the upstream has made. That can't be undone, so a failure here is only retried. */
  async endTokens({ id }: Account, ends: "all" | "password"): Promise<void> {
    if (id === undefined) return;
    const known = await this.state.of(id, true).catch(() => NO_STATE);
    await this.state.add(sweepingCutoff(id, ends, known, this.clock)).catch(() => {
      this.warn("a revocation could not be written to the upstream yet; it holds on this front, which keeps trying");
    });
  }

  /** For what anyone can cause over and over: it writes only if the last cutoff is a minute old. */
  async endTokensOnce(account: Account): Promise<void> {
    const { sweep } = await this.state.of(account.id ?? "").catch(() => NO_STATE);
    if ((sweep?.sweptAt ?? 0) < this.clock.now() - 60_000) await this.endTokens(account, "all");
  }

  kind(): Promise<DirectoryKind> {
    return this.service.kind();
  }

  /** 389-DS's stock rules show the numbers only on the entries that have them. */
  async canSeeNumbers(): Promise<boolean> {
    if (await this.service.maySearch(peopleBase(this.config.settings).text, "uidNumber")) return true;
    return (await this.searchSuffixes(parseFilter("(&(objectClass=posixAccount)(uidNumber=*))"))).length > 0;
  }

  async holdsNumber(number: number): Promise<boolean> {
    return (await this.searchSuffixes(numberFilter(number))).length > 0;
  }

  async *numbersInUse(): AsyncGenerator<number> {
    const options = { filter: NUMBERED, attributes: ["uidNumber", "gidNumber"] };
    try {
      for (const suffix of this.config.settings.suffixes) {
        for await (const entry of this.service.paged(searchRequest(suffix.text, options))) {
          yield* options.attributes.flatMap((name) => textsOf(entry, name).map(Number));
        }
      }
    } catch (error) {
      if (error instanceof ConnectionError) throw error;
      // Each number is still looked up before it is given out.
      this.warn(`new Unix numbers may fill gaps between old ones, because ${reasonOf(error)}`);
    }
  }

  async prefersUnixAccounts(): Promise<boolean> {
    return (await this.kind()) === "389-DS" && this.givesNumbers.get("");
  }

  allows(actor: string | undefined, task: Task, target?: string): Promise<boolean> {
    return this.allowed.get(JSON.stringify([actor, task, target]));
  }

  editableBy(dn: string): Promise<string[]> {
    return this.editable.get(dn);
  }

  async canEnrolUnder(parent: Dn): Promise<boolean> {
    return (await this.findAccount(parent.text, true)) !== undefined;
  }

  async enrol(link: UsedLinkRecord, newcomer: Newcomer, password: Buffer, guard: Guard): Promise<{ joined: Dn[] }> {
    if ((await this.searchSuffixes(newcomer.conflicts)).length > 0) throw new NameTaken();
    await spending(this.state, link, async () => {
      await this.confirm(guard);
      await createEntry(this.service, newcomer, password).finally(() => this.noteWrite());
    });
    return { joined: await joinGroups(this.service, newcomer).finally(() => this.noteWrite()) };
  }

  async resetPassword(link: UsedLinkRecord, account: Account, password: Buffer, guard: Guard): Promise<void> {
    await spending(this.state, link, async () => {
      await this.confirm(guard);
      await setPassword(this.service, account.dn, password).finally(() => this.noteWrite());
    });
    await this.endTokens(account, "password");
  }

  async ping(): Promise<void> {
    await this.freshBind.get("");
    await this.state.of("nobody");
  }

  openSession(onLost: () => void): DirectorySession {
    return new UpstreamSession(this, onLost);
  }

  close(): Promise<void> {
    this.state.close();
    return this.service.close();
  }

  private async lookUp(name: string, logins: readonly string[]): Promise<Account | undefined> {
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
  private async searchSuffixes(filter: Filter): Promise<Entry[]> {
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
    const account = readAccount(dn, entry, { ...(await this.policies.of(dn, entry)), heedsShadowExpiry });
    // Without an ID it gets no token (token rule 3).
    return dn.equals(this.service.dn) ? { ...account, id: undefined } : account;
  }

  private async isListedAsAdmin(dn: string): Promise<boolean> {
    const [group, account] = [adminGroup(this.config.settings), await this.findAccount(dn)];
    if (!(await lists(this.service, group, { dn, uid: account?.uid }))) return false;
    if (account?.uid === undefined || (await lists(this.service, group, { dn }))) return true;
    // A posixGroup lists usernames, and one that two entries have is neither's.
    return account.dn.equals((await this.lookUp(account.uid, ["uid"]))?.dn);
  }

  /** Whether entries show an nsUniqueId, which then is their ID. */
  private async isIdentifiedByFirst(): Promise<boolean> {
    return (
      (await this.kind()) === "389-DS" && this.service.maySearch(mainSuffix(this.config.settings).text, "nsUniqueId")
    );
  }

  private async trial(actor: string | undefined): Promise<Trial> {
    return new Trial(this.service, this.config.settings, await this.service.kind(), actor);
  }
}
