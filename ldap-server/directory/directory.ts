/** What the front needs from a directory, whether embedded or upstream. */
import type { Dn } from "../../protocol/dn.js";
import type { Attribute, Entry } from "../../protocol/entry.js";
import type { PasswordModify } from "../../protocol/extensions.js";
import type { Filter } from "../../protocol/filter.js";
import type { Origin } from "../../protocol/origin.js";
import type { Task } from "../../protocol/shapes.js";
import type { DirectoryKind } from "../../protocol/person.js";
import type { EntryRequest, ExtendedRequest } from "../../protocol/requests.js";
import type { Control, Result } from "../../protocol/result.js";
import type { Identity, TokenIdentity } from "../identity.js";
import type { Account } from "./account.js";
import type { StateRecord, UsedLinkRecord, UserState } from "./state.js";

/** How an account stands at one moment. */
export interface Snapshot {
  /** Undefined once the name belongs to no entry, or to another. */
  readonly account: Account | undefined;
  readonly state: UserState;
  /** Always false unless the snapshot was taken with `asksIfAdmin`. */
  readonly isAdmin: boolean;
}

/**
 * The last look before a write: inside its transaction, or just before it is sent upstream. `check` gets a snapshot
 * of each subject, read past every cache, and throws if the write may no longer be made.
 */
export interface Guard {
  readonly subjects: readonly Account[];
  readonly asksIfAdmin: boolean;
  check(snapshots: readonly Snapshot[]): void;
}

/** Every method throws `unavailable` if the state can't be reached. A write is durable, and visible to `of`, when it resolves. */
export interface StateStore {
  /** `owner` is an entry's unique ID. Unless `fresh`, another front's writes may take a second to show. */
  of(owner: string, fresh?: boolean): Promise<UserState>;
  /** A hint that `of` will be asked shortly, so that a remote read can share a trip with the account's. */
  expect?(owner: string): void;
  /** False if the record was there already. */
  add(record: StateRecord, guard?: Guard): Promise<boolean>;
  /** Never brings back a record that has been removed. */
  update(record: StateRecord, guard?: Guard): Promise<void>;
  remove(record: StateRecord, guard?: Guard): Promise<void>;
  /** Every record that this version can read. */
  all(): AsyncIterable<StateRecord>;
}

/** Who asks for an operation, and the way back to them. */
export interface Asker {
  readonly identity: Identity;
  readonly exchange: Exchange;
  readonly guard: Guard;
}

/** One request in progress, and the way back to its client. */
export interface Exchange {
  /** The encoded request, which is what an upstream is sent. */
  operation: Buffer;
  readonly controls: readonly Control[];
  /** Set once the client has abandoned the request or gone. */
  readonly cancelled: boolean;
  onCancel?: () => void;
  /** Sends an entry or other partial response. After false, await `drained` before sending more. */
  send(operation: Buffer, controls?: readonly Control[]): boolean;
  drained(): Promise<void>;
}

export interface PasswordAttempt {
  readonly name: string;
  /**
   * The account that `name` resolved to. If there is none, the bind must be answered exactly as a wrong password is,
   * and take as long.
   */
  readonly account: Account | undefined;
  readonly password: Buffer;
  /** Treat a name without a user's entry as one that belongs to nobody. */
  readonly isForUsersOnly: boolean;
  readonly controls: readonly Control[];
}

export interface BindOutcome {
  readonly result: Result;
  readonly mustChangePassword: boolean;
}

/**
 * One client connection's view of the directory. A refusal is either returned as a result or thrown as LdapError.
 * Whatever changes a password or locks an account also ends that account's tokens, before it resolves.
 */
export interface DirectorySession {
  /** Where the client's requests come from, for the directory's own log. */
  origin?: Origin;
  /** An account that has ended is answered as a wrong password is. */
  bind(attempt: PasswordAttempt): Promise<BindOutcome>;
  /**
   * A control for the bind response, with what the user could find out about themselves by searching. It saves the
   * client that search, and is left out where it would not be cheap.
   */
  profileControl?(identity: TokenIdentity): Control | undefined;
  /** Forgets the last bind and any paged search. */
  reset(): void;
  /** Applies the directory's own access rules. */
  perform(request: EntryRequest | ExtendedRequest, asker: Asker): Promise<Result>;
  /** The directory's share of the root DSE. */
  rootDse(identity: Identity): Promise<readonly Attribute[]>;
  /** An old password, if there is one, must be right. */
  changePassword(target: Account, change: PasswordModify, asker: Asker): Promise<Result>;
}

/** An entry that a one-time link creates. */
export interface Newcomer {
  readonly dn: Dn;
  readonly attributes: readonly Attribute[];
  /** It is refused if any entry matches this. */
  readonly conflicts: Filter;
  readonly uid?: string;
  /** The groups that it joins, and the admin who chose them. */
  readonly groups?: readonly Dn[];
  readonly inviter?: Dn;
}

export interface Directory {
  readonly state: StateStore;
  /** Where the state is kept. No client reads or writes under it (token rule 9). */
  readonly stateBase: Dn;
  /** By DN, uid or mail. Unless `fresh`, a change made elsewhere may take a second to show. */
  findAccount(name: string, fresh?: boolean): Promise<Account | undefined>;
  /** The account that a command names: always fresh, and by mail only if the name looks like an address. */
  findTarget(name: string): Promise<Account | undefined>;
  /** Some of the entries that have a text as their uid or mail value. */
  holdersOfLogin(name: string): Promise<Dn[]>;
  findAccountById(id: string): Promise<Account | undefined>;
  snapshot(account: Account, asksIfAdmin: boolean): Promise<Snapshot>;
  isAdmin(account: Account): Promise<boolean>;
  /** Directly, or where fernbind-nested-groups is on, through other groups. */
  isInGroup(account: Account, group: Dn): Promise<boolean>;
  /** Some attributes of an account's entry as its user sees them, and if asked the DNs of the groups that it is in. */
  profileOf(
    account: Account,
    attributes: readonly string[],
    withGroups: boolean,
  ): Promise<{ entry?: Entry; groups: string[] }>;
  kind(): Promise<DirectoryKind>;
  /** These three are about uidNumber and gidNumber alike. */
  canSeeNumbers(): Promise<boolean>;
  holdsNumber(number: number): Promise<boolean>;
  numbersInUse(): AsyncIterable<number>;
  /**
   * Whether new people should be Unix accounts whatever the settings say, because the directory's default access rules
   * show only those.
   */
  prefersUnixAccounts(): Promise<boolean>;
  /**
   * Whether the directory would allow a task, as far as can be told without doing it. `actor` is the DN of whoever
   * would do it, or undefined for the front itself.
   */
  allows(actor: string | undefined, task: Task, target?: string): Promise<boolean>;
  /** The attributes in fernbind-self-writable that the directory lets this user write. */
  editableBy(dn: string): Promise<string[]>;
  canEnrolUnder(parent: Dn): Promise<boolean>;
  /** `enrol` and `resetPassword` spend the link unless they are refused, and throw DeadLink if it is already spent. */
  enrol(link: UsedLinkRecord, newcomer: Newcomer, password: Buffer, guard: Guard): Promise<{ joined: Dn[] }>;
  resetPassword(link: UsedLinkRecord, account: Account, password: Buffer, guard: Guard): Promise<void>;
  /** Throws if the directory is down. */
  ping(): Promise<void>;
  /** `onLost` is called if the directory forgets a bind, so that the client connection must end. */
  openSession(onLost: () => void): DirectorySession;
  close(): Promise<void>;
}
