/** An existing OpenLDAP or 389-DS as the directory. It decides passwords and access; the front keeps no copy. */
import type { Config } from "../../../dse/config.js";
import { adminGroup, stateBase } from "../../../dse/places.js";
import { Dn } from "../../../protocol/dn.js";
import type { Entry } from "../../../protocol/entry.js";
import { equal, type Filter } from "../../../protocol/filter.js";
import { searchRequest } from "../../../protocol/requests.js";
import { ResultCode } from "../../../protocol/result.js";
import type { Clock } from "../../clock.js";
import { ACCOUNT_ATTRIBUTES, LOGIN_ATTRIBUTES, membershipFilter, readAccount, uniqueIdFilter } from "../account.js";
import type { Account, Directory, DirectorySession, Newcomer } from "../directory.js";
import { NameTaken } from "../refusals.js";
import { cutoffRecord, type CutoffRecord, type UsedLinkRecord } from "../state.js";
import { createEntry, setPassword, spending } from "./enrolment.js";
import { Recent } from "./recent.js";
import { ServiceAccount } from "./service-account.js";
import { UpstreamSession } from "./upstream-session.js";
import { UpstreamState } from "./upstream-state.js";

/** The ways in which a server says that it doesn't hold an entry. */
const NOT_THERE = [ResultCode.noSuchObject, ResultCode.invalidDnSyntax, ResultCode.referral];

export class UpstreamDirectory implements Directory {
  readonly service: ServiceAccount;
  readonly state: UpstreamState;
  readonly stateBase: Dn;
  /** By the name as it was spelled, since only the upstream knows which spellings it takes to be the same. */
  private readonly accounts = new Recent((name) => this.lookUp(name));
  private readonly admins = new Recent((dn) => this.isListedAsAdmin(dn));

  constructor(
    readonly config: Config,
    private readonly clock: Clock,
    private readonly warn: (message: string) => void,
  ) {
    const { upstreamCaFile } = config.settings;
    this.service = new ServiceAccount(config.settings, upstreamCaFile && config.path(upstreamCaFile));
    this.stateBase = stateBase(config.settings);
    this.state = new UpstreamState(this.service, this.stateBase);
  }

  async findAccount(name: string, fresh?: boolean): Promise<Account | undefined> {
    const account = await this.accounts.get(name, fresh);
    // Later checks ask by DN, and must not find an answer older than this one.
    if (fresh && account && account.dn.text !== name) this.accounts.forget(account.dn.text);
    return account;
  }

  async findAccountById(id: string): Promise<Account | undefined> {
    const entries = await this.searchSuffixes(uniqueIdFilter(id));
    return entries.map((entry) => this.accountOf(entry)).find((account) => account?.id === id);
  }

  isAdmin(account: Account): Promise<boolean> {
    return this.admins.get(account.dn.text);
  }

  /** A write through this front shows here at once. */
  noteWrite(): void {
    this.accounts.clear();
    this.admins.clear();
  }

  /** Follows a change that the upstream has made. That can't be undone, so a failure here is only retried. */
  async endTokens({ id }: Account, ends: CutoffRecord["ends"]): Promise<void> {
    if (id === undefined) return;
    await this.state.add(cutoffRecord(id, ends, this.clock.cut())).catch(() => {
      this.warn("a revocation could not be written to the upstream yet; it holds on this front, which keeps trying");
    });
  }

  async canEnrolUnder(parent: Dn): Promise<boolean> {
    return (await this.findAccount(parent.text, true)) !== undefined;
  }

  async enrol(link: UsedLinkRecord, newcomer: Newcomer, password: Buffer): Promise<void> {
    if ((await this.searchSuffixes(newcomer.conflicts)).length > 0) throw new NameTaken();
    await spending(this.state, link, () =>
      createEntry(this.service, newcomer, password).finally(() => this.noteWrite()),
    );
  }

  async resetPassword(link: UsedLinkRecord, account: Account, password: Buffer): Promise<void> {
    await spending(this.state, link, () =>
      setPassword(this.service, account.dn, password).finally(() => this.noteWrite()),
    );
    await this.endTokens(account, "password");
  }

  async ping(): Promise<void> {
    await this.state.of("nobody");
  }

  openSession(onLost: () => void): DirectorySession {
    return new UpstreamSession(this, onLost);
  }

  close(): Promise<void> {
    this.state.close();
    return this.service.close();
  }

  private async lookUp(name: string): Promise<Account | undefined> {
    const dn = Dn.tryParse(name);
    if (dn !== undefined) {
      if (dn.rdns.length === 0 || dn.isWithin(this.stateBase)) return undefined;
      const request = searchRequest(dn.text, { scope: "base", attributes: ACCOUNT_ATTRIBUTES });
      return this.accountOf((await this.service.lookUp(request, ...NOT_THERE, ResultCode.insufficientAccessRights))[0]);
    }
    for (const attribute of LOGIN_ATTRIBUTES) {
      const [entry, second] = await this.searchSuffixes(equal(attribute, name));
      if (entry !== undefined) return second === undefined ? this.accountOf(entry) : undefined;
    }
    return undefined;
  }

  /** Two matches are enough to know that there is more than one. */
  private async searchSuffixes(filter: Filter): Promise<Entry[]> {
    const searches = this.config.settings.suffixes.map((suffix) => {
      const request = searchRequest(suffix.text, { filter, attributes: ACCOUNT_ATTRIBUTES, sizeLimit: 2 });
      return this.service.lookUp(request, ResultCode.sizeLimitExceeded);
    });
    return (await Promise.all(searches)).flat();
  }

  private accountOf(entry: Entry | undefined): Account | undefined {
    const dn = entry && Dn.tryParse(entry.dn);
    if (entry === undefined || dn === undefined) return undefined;
    const account = readAccount(dn, entry);
    // Without an ID it gets no token (token rule 3).
    return dn.equals(this.service.dn) ? { ...account, id: undefined } : account;
  }

  private async isListedAsAdmin(dn: string): Promise<boolean> {
    const options = { scope: "base", filter: membershipFilter(Dn.parse(dn)), attributes: ["1.1"] } as const;
    const request = searchRequest(adminGroup(this.config.settings).text, options);
    return (await this.service.lookUp(request, ...NOT_THERE)).length > 0;
  }
}
