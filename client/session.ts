import { findPage, pagedResultsControl } from "../protocol/controls.js";
import type { Attribute } from "../protocol/entry.js";
import { decodeTokenResponse, encodePasswordModify, encodeTokenRequest } from "../protocol/extensions.js";
import { parseFilter } from "../protocol/filter-text.js";
import { ExtensionOid } from "../protocol/oids.js";
import {
  decodeJson,
  OWN_OPERATIONS,
  type OwnInput,
  type OwnOperation,
  type OwnResponse,
} from "../protocol/own-operations.js";
import { findProfile, type Profile } from "../protocol/profile.js";
import { type AnsweredRequest, type Scope, searchRequest } from "../protocol/requests.js";
import { hasCode, requireSuccess, type Result, ResultCode } from "../protocol/result.js";
import { Entry } from "./entry.js";
import type { Link } from "./link.js";

export type Values = string | Uint8Array | readonly (string | Uint8Array)[];

export interface Change {
  readonly operation: "add" | "delete" | "replace";
  readonly name: string;
  /** Without values, delete and replace remove the attribute. */
  readonly values?: Values;
}

export interface SearchOptions {
  /** By default `sub`. */
  readonly scope?: Scope;
  /** RFC 4515. Pass users' text through `escapeFilterValue`. */
  readonly filter?: string;
  readonly attributes?: readonly string[];
}

/** What `call("session", {})` tells about the bound user and their token. */
export type SessionInfo = OwnResponse<"session">;

const PAGE_SIZE = 200;
const CHANGES_NOTHING = new Set<OwnOperation>([
  "session",
  "inspectToken",
  "listAppPasswords",
  "mintLink",
  "inspectLink",
  "serviceToken",
  "accountStatus",
  "loginHelp",
  "health",
  "abilities",
  "history",
  "listApps",
  "listIdentities",
  "beginOutsideLogin",
  "beginLink",
  "myApps",
  "authorize",
  "userInfo",
  "signingKeys",
  "checkLogout",
]);

/** What can be done on a bound connection. Every method rejects with LdapError if the directory refuses. */
export class Session {
  constructor(private readonly link: Link) {}

  /** What the front told at the bind, if `withProfile` asked and it chose to. */
  get profile(): Profile | undefined {
    return findProfile(this.link.bindControls);
  }

  /** The bound DN, as the directory spells it. */
  async whoAmI(): Promise<string> {
    const { value } = await this.ask({ type: "extended", oid: ExtensionOid.whoAmI });
    return value?.toString().replace(/^dn: ?/, "") ?? "";
  }

  /** Undefined if there is no such entry, or it is hidden from this user. */
  async read(dn: string, attributes?: readonly string[]): Promise<Entry | undefined> {
    return (await this.search(dn, { scope: "base", attributes }))[0];
  }

  /** All matches at once; none if the base is missing. For many, use `entries`. */
  async search(base: string, options: SearchOptions = {}): Promise<Entry[]> {
    const request = toRequest(base, options);
    const { entries, result } = await this.link.repeatable(
      (channel) => channel.search(request),
      (found) => found.result,
    );
    if (result.code !== ResultCode.noSuchObject) requireSuccess(result);
    return entries.map((entry) => new Entry(entry));
  }

  /** The matches, fetched a page at a time. `onReferral` hears of other servers that may hold more. */
  async *entries(base: string, options: SearchOptions = {}, onReferral?: (url: string) => void): AsyncGenerator<Entry> {
    const request = toRequest(base, options);
    let cookie: Buffer = Buffer.alloc(0);
    do {
      const controls = [pagedResultsControl({ size: PAGE_SIZE, cookie })];
      const { entries, references, result } = await this.link.once((channel) => channel.search(request, controls));
      for (const url of references) onReferral?.(url);
      yield* entries.map((entry) => new Entry(entry));
      if (result.code !== ResultCode.noSuchObject) requireSuccess(result);
      cookie = findPage(result.controls)?.cookie ?? Buffer.alloc(0);
    } while (cookie.length > 0);
  }

  async add(dn: string, attributes: Readonly<Record<string, Values | undefined>>): Promise<void> {
    const given = Object.entries(attributes).map(([name, values]) => toAttribute(name, values));
    await this.send({ type: "add", dn, attributes: given.filter(({ values }) => values.length > 0) });
  }

  /** Resolves to the server's remark, which is usually empty. */
  async modify(dn: string, changes: readonly Change[]): Promise<string> {
    const encoded = changes.map(({ operation, name, values }) => ({ operation, ...toAttribute(name, values) }));
    return (await this.send({ type: "modify", dn, changes: encoded })).message ?? "";
  }

  async delete(dn: string): Promise<void> {
    await this.send({ type: "delete", dn });
  }

  async rename(dn: string, newRdn: string, newParent?: string): Promise<void> {
    await this.send({ type: "rename", dn, newRdn, deleteOldRdn: true, newParent });
  }

  /** Ends the user's tokens and app passwords, this session's included. With a token, `oldPassword` is needed. */
  async changePassword(change: { newPassword: string; oldPassword?: string; user?: string }): Promise<void> {
    const oldPassword = change.oldPassword === undefined ? undefined : Buffer.from(change.oldPassword);
    const value = encodePasswordModify({
      user: change.user,
      oldPassword,
      newPassword: Buffer.from(change.newPassword),
    });
    await this.send({ type: "extended", oid: ExtensionOid.passwordModify, value });
  }

  /** Needs a password bind. Lifetimes are seconds. */
  async requestToken(lifetime?: number): Promise<{ token: string; lifetime: number }> {
    const value = encodeTokenRequest(lifetime);
    return decodeTokenResponse((await this.ask({ type: "extended", oid: ExtensionOid.tokenRequest, value })).value);
  }

  /** Ends all of the bound user's tokens and app passwords. */
  async revokeAll(): Promise<void> {
    await this.send({ type: "extended", oid: ExtensionOid.revoke });
  }

  /** Runs one of Fernbind's own operations, which docs/protocol.md lists. */
  async call<Name extends OwnOperation>(name: Name, input: OwnInput<Name>): Promise<OwnResponse<Name>> {
    const { oid, response } = OWN_OPERATIONS[name];
    const request = { type: "extended", oid, value: Buffer.from(JSON.stringify(input)) } as const;
    const { value } = await (CHANGES_NOTHING.has(name) ? this.ask(request) : this.send(request));
    return decodeJson(response, value) as OwnResponse<Name>;
  }

  private async ask(request: AnsweredRequest): Promise<Result> {
    return requireSuccess(
      await this.link.repeatable(
        (channel) => channel.request(request),
        (result) => result,
      ),
    );
  }

  private async send(request: AnsweredRequest): Promise<Result> {
    return requireSuccess(await this.link.once((channel) => channel.request(request)));
  }
}

/** How a front of version 0.1 refuses a newer operation: as unknown, or before an upstream as not for tokens. */
export function isUnknownOperation(error: unknown): boolean {
  return (
    hasCode(error, ResultCode.protocolError) ||
    (hasCode(error, ResultCode.unwillingToPerform) && /needs a password bind/.test(error.message))
  );
}

function toRequest(base: string, { scope, filter, attributes }: SearchOptions): ReturnType<typeof searchRequest> {
  return searchRequest(base, { scope, attributes, filter: filter === undefined ? undefined : parseFilter(filter) });
}

function toAttribute(name: string, values: Values = []): Attribute {
  return { name, values: [values].flat().map((value) => Buffer.from(value)) };
}
