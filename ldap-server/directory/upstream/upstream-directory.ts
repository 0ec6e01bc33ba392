/** An existing OpenLDAP or 389-DS as the directory. It decides passwords and access; the front keeps no copy. */
import { peopleBase } from "../../../dse/places.js";
import { Dn } from "../../../protocol/dn.js";
import { textsOf } from "../../../protocol/entry.js";
import { parseFilter } from "../../../protocol/filter-text.js";
import { anyOf, equal } from "../../../protocol/filter.js";
import type { Task } from "../../../protocol/shapes.js";
import { type DirectoryKind, namingAttributesOf } from "../../../protocol/person.js";
import { searchRequest } from "../../../protocol/requests.js";
import { reasonOf } from "../../../protocol/result.js";
import { ConnectionError } from "../../../transport/channel.js";
import { type Account, LOGIN_ATTRIBUTES, numberFilter } from "../account.js";
import type { Directory, DirectorySession, Guard, Newcomer, Snapshot } from "../directory.js";
import { NameTaken } from "../refusals.js";
import type { UsedLinkRecord } from "../state.js";
import { createEntry, joinGroups, setPassword, spending } from "./enrolment.js";
import { groupsOf, lists } from "./groups.js";
import { Recent } from "./recent.js";
import { proxyControl, type ServiceAccount } from "./service-account.js";
import { Trial } from "./trial.js";
import type { UpstreamAccounts } from "./upstream-accounts.js";
import { UpstreamSession } from "./upstream-session.js";
import type { UpstreamState } from "./upstream-state.js";

/** How long a trial's answer is cached. Access rules seldom change, and each trial costs a failed write upstream. */
const TRIAL_MAX_AGE = 30_000;
/** Finds numbered entries by class, because neither server has an index for the mere presence of a number. */
const NUMBERED = parseFilter("(|(objectClass=posixAccount)(objectClass=posixGroup)(objectClass=extensibleObject))");

export class UpstreamDirectory implements Directory {
  private readonly service: ServiceAccount;
  readonly state: UpstreamState;
  readonly stateBase: Dn;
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
  /** Tests the service account's bind on a new connection, as an open one stays bound even after a lock. */
  private readonly freshBind = new Recent(async () => (await this.service.connect()).close());

  constructor(private readonly accounts: UpstreamAccounts) {
    ({ service: this.service, state: this.state, stateBase: this.stateBase } = accounts);
  }

  findAccount(name: string, fresh?: boolean): Promise<Account | undefined> {
    return this.accounts.findAccount(name, fresh);
  }

  findTarget(name: string): Promise<Account | undefined> {
    return this.accounts.lookUp(name, namingAttributesOf(name));
  }

  async holdersOfLogin(name: string): Promise<Dn[]> {
    const entries = await this.accounts.searchSuffixes(anyOf(...LOGIN_ATTRIBUTES.map((login) => equal(login, name))));
    return entries.flatMap(({ dn }) => Dn.tryParse(dn) ?? []);
  }

  findAccountById(id: string): Promise<Account | undefined> {
    return this.accounts.findAccountById(id);
  }

  snapshot(account: Account, asksIfAdmin: boolean): Promise<Snapshot> {
    return this.accounts.snapshot(account, asksIfAdmin);
  }

  isAdmin(account: Account): Promise<boolean> {
    return this.accounts.isAdmin(account);
  }

  async isInGroup({ dn, uid }: Account, group: Dn): Promise<boolean> {
    const [member, { settings }] = [{ dn: dn.text, uid }, this.accounts.config];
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
      withGroups ? groupsOf(this.service, this.accounts.config.settings, { dn: dn.text, uid }) : [],
    ]);
    return { entry: entries[0], groups };
  }

  kind(): Promise<DirectoryKind> {
    return this.service.kind();
  }

  /** 389-DS's stock rules show the numbers only on the entries that have them. */
  async canSeeNumbers(): Promise<boolean> {
    if (await this.service.maySearch(peopleBase(this.accounts.config.settings).text, "uidNumber")) return true;
    return (await this.accounts.searchSuffixes(parseFilter("(&(objectClass=posixAccount)(uidNumber=*))"))).length > 0;
  }

  async holdsNumber(number: number): Promise<boolean> {
    return (await this.accounts.searchSuffixes(numberFilter(number))).length > 0;
  }

  async *numbersInUse(): AsyncGenerator<number> {
    const options = { filter: NUMBERED, attributes: ["uidNumber", "gidNumber"] };
    try {
      for (const suffix of this.accounts.config.settings.suffixes) {
        for await (const entry of this.service.paged(searchRequest(suffix.text, options))) {
          yield* options.attributes.flatMap((name) => textsOf(entry, name).map(Number));
        }
      }
    } catch (error) {
      if (error instanceof ConnectionError) throw error;
      // A partial listing is safe, because each number is still looked up before it is given out.
      this.accounts.warn(`new Unix numbers may fill gaps between old ones, because ${reasonOf(error)}`);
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
    if ((await this.accounts.searchSuffixes(newcomer.conflicts)).length > 0) throw new NameTaken();
    await spending(this.state, link, async () => {
      await this.accounts.confirm(guard);
      await createEntry(this.service, newcomer, password).finally(() => this.accounts.noteWrite());
    });
    return { joined: await joinGroups(this.service, newcomer).finally(() => this.accounts.noteWrite()) };
  }

  async resetPassword(link: UsedLinkRecord, account: Account, password: Buffer, guard: Guard): Promise<void> {
    await spending(this.state, link, async () => {
      await this.accounts.confirm(guard);
      await setPassword(this.service, account.dn, password).finally(() => this.accounts.noteWrite());
    });
    await this.accounts.endTokens(account, "password");
  }

  async ping(): Promise<void> {
    await this.freshBind.get("");
    await this.state.of("nobody");
  }

  openSession(onLost: () => void): DirectorySession {
    return new UpstreamSession(this.accounts, onLost);
  }

  close(): Promise<void> {
    this.state.close();
    return this.service.close();
  }

  private async trial(actor: string | undefined): Promise<Trial> {
    return new Trial(this.service, this.accounts.config.settings, await this.service.kind(), actor);
  }
}
