/** What the front needs from a directory, whether embedded or upstream. */
import type { Dn } from "../../protocol/dn.js";
import type { Attribute } from "../../protocol/entry.js";
import type { PasswordModify } from "../../protocol/extensions.js";
import type { Filter } from "../../protocol/filter.js";
import type { Control } from "../../protocol/message.js";
import type { EntryRequest, ExtendedRequest } from "../../protocol/requests.js";
import type { Result } from "../../protocol/result.js";
import type { Identity } from "../identity.js";
import type { StateStore, UsedLinkRecord } from "./state.js";

/** The facts about an entry that decide whether its tokens are valid. Times are milliseconds, and 0 if unknown. */
export interface Account {
  readonly dn: Dn;
  /** The entry's unique ID as 32 hexadecimal digits. An entry without one gets no token. */
  readonly id: string | undefined;
  /** By an admin. A lockout after wrong passwords does not count, as anyone can cause one. */
  readonly isLocked: boolean;
  readonly createdAt: number;
  readonly passwordChangedAt: number;
}

/** One request in progress, and the way back to its client. */
export interface Exchange {
  /** The request as the client encoded it. */
  readonly operation: Buffer;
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
  /** What `name` resolved to. Without one the answer must look like that to a wrong password, and take as long. */
  readonly account: Account | undefined;
  readonly password: Buffer;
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
  bind(attempt: PasswordAttempt): Promise<BindOutcome>;
  /** Forgets the last bind and any paged search. */
  reset(): void;
  /** Applies the directory's own access rules for `identity`. */
  perform(request: EntryRequest | ExtendedRequest, identity: Identity, exchange: Exchange): Promise<Result>;
  /** The directory's share of the root DSE. */
  rootDse(identity: Identity): Promise<readonly Attribute[]>;
  /** An old password, if there is one, must be right. */
  changePassword(target: Account, change: PasswordModify, identity: Identity, exchange: Exchange): Promise<Result>;
}

/** An entry that a one-time link creates. */
export interface Newcomer {
  readonly dn: Dn;
  readonly attributes: readonly Attribute[];
  /** It is refused if any entry matches this. */
  readonly conflicts: Filter;
}

export interface Directory {
  readonly state: StateStore;
  /** Where the state is kept. No client reads or writes under it (token rule 9). */
  readonly stateBase: Dn;
  /** By DN, uid or mail. Unless `fresh`, a change made elsewhere may take a second to show. */
  findAccount(name: string, fresh?: boolean): Promise<Account | undefined>;
  findAccountById(id: string): Promise<Account | undefined>;
  isAdmin(account: Account): Promise<boolean>;
  canEnrolUnder(parent: Dn): Promise<boolean>;
  /** These two spend the link, unless they are refused. They throw DeadLink if it has been spent. */
  enrol(link: UsedLinkRecord, newcomer: Newcomer, password: Buffer): Promise<void>;
  resetPassword(link: UsedLinkRecord, account: Account, password: Buffer): Promise<void>;
  /** Throws if the directory is down. */
  ping(): Promise<void>;
  /** `onLost` is called if the directory forgets a bind, so that the client connection must end. */
  openSession(onLost: () => void): DirectorySession;
  close(): Promise<void>;
}
