/** One client connection's operations on the embedded directory. */
import { statusAt } from "../../../protocol/account-status.js";
import { CHANGE_PASSWORD_RESPONSE } from "../../../protocol/controls.js";
import { Dn } from "../../../protocol/dn.js";
import { type Attribute, attribute, entryOf, textOf, textsOf } from "../../../protocol/entry.js";
import { encodeGeneratedPassword, type PasswordModify } from "../../../protocol/extensions.js";
import { findControl } from "../../../protocol/message.js";
import { ControlOid } from "../../../protocol/oids.js";
import type {
  Change,
  CompareRequest,
  EntryRequest,
  ExtendedRequest,
  SearchRequest,
  WriteRequest,
} from "../../../protocol/requests.js";
import { type Control, LdapError, type Result, ResultCode, SUCCESS } from "../../../protocol/result.js";
import { SUBSCHEMA_DN, subschemaEntry } from "../../../protocol/schema/subschema.js";
import { VERSION } from "../../../protocol/version.js";
import { accountOf, type Identity, mayBeAdmin, type TokenIdentity } from "../../identity.js";
import { generatePassword } from "../../passwords/generate.js";
import { checkNewPassword } from "../../passwords/hasher.js";
import { isCurrentHash, isStandIn } from "../../passwords/schemes.js";
import type { Account } from "../account.js";
import type { Asker, BindOutcome, DirectorySession, Exchange, PasswordAttempt } from "../directory.js";
import { forbidden, WrongOldPassword } from "../refusals.js";
import { answerFromEntry, checkAssertion, compare, refuseCriticalControls } from "../single-entry.js";
import { Actor, canRead, checkMaySetPassword, checkMayWrite, checkOwnEntry } from "./access.js";
import { accountIn } from "./accounts.js";
import type { Contents } from "./contents.js";
import { Draft } from "./draft.js";
import { hashPasswords } from "./password-values.js";
import { profileOf } from "./profile.js";
import { checkChange } from "./schema-rules.js";
import { Searches } from "./searches.js";
import { asEntry, type StoredEntry } from "./stored-entry.js";
import { noSuchEntry } from "./writes.js";

const SUBSCHEMA = Dn.parse(SUBSCHEMA_DN);
const SUBSCHEMA_ENTRY = subschemaEntry();
/** ManageDsaIT asks that referrals be treated as plain entries, which they always are here. */
const CONTROLS = [ControlOid.manageDsaIt, ControlOid.passwordPolicy];
const SEARCH_CONTROLS = [...CONTROLS, ControlOid.pagedResults];
/** All operational attributes by `+`, absolute true and false filters, language tags and ranges, and increment. */
const FEATURES = [1, 3, 4, 5].map((last) => `1.3.6.1.4.1.4203.1.5.${last}`).concat("1.3.6.1.1.14");

export class EmbeddedSession implements DirectorySession {
  private readonly searches: Searches;

  constructor(private readonly contents: Contents) {
    this.searches = new Searches(contents);
  }

  async bind({ account, password, controls }: PasswordAttempt): Promise<BindOutcome> {
    refuseCriticalControls(controls, CONTROLS);
    const stored = account && this.contents.store.get(account.dn);
    const entry = stored && asEntry(stored);
    const hash = await this.contents.hasher.verify(password, entry ? textsOf(entry, "userPassword") : []);
    const isActive =
      stored &&
      statusAt(
        accountIn(this.contents.store, stored, this.contents.config.settings).bars,
        this.contents.clock.now(),
      ) === "active";
    if (!isActive || entry === undefined || hash === undefined || isStandIn(password.toString())) {
      return { result: { code: ResultCode.invalidCredentials }, mustChangePassword: false };
    }
    if (!isCurrentHash(hash) && this.contents.config.settings.upgradeHashes) {
      // The login is good even if the disk or the hashing queue is full.
      await this.upgradeHash(stored.dn, hash, password).catch(() => undefined);
    }
    const mustChangePassword = textOf(entry, "pwdReset") === "TRUE";
    const tells = mustChangePassword && findControl(controls, ControlOid.passwordPolicy);
    return { result: tells ? { ...SUCCESS, controls: [CHANGE_PASSWORD_RESPONSE] } : SUCCESS, mustChangePassword };
  }

  profileControl(identity: TokenIdentity): Control | undefined {
    const cached = this.contents.cache.entry(identity.account.dn);
    return cached && profileOf(cached, this.actor(identity), identity.canWrite, this.contents);
  }

  reset(): void {
    this.searches.reset();
  }

  rootDse(): Promise<readonly Attribute[]> {
    const { attributes } = entryOf("", {
      objectClass: "top",
      namingContexts: this.contents.config.settings.suffixes.map(String),
      subschemaSubentry: SUBSCHEMA_DN,
      supportedControl: SEARCH_CONTROLS,
      supportedFeatures: FEATURES,
      vendorName: "Fernbind",
      // 389-DS's own tools take what follows the first slash for its version, and refuse a server without one.
      vendorVersion: `389-Directory-compatible/2.3.1 Fernbind/${VERSION}`,
      fernbindMode: "embedded",
    });
    return Promise.resolve(attributes);
  }

  async perform(request: EntryRequest | ExtendedRequest, asker: Asker): Promise<Result> {
    const { identity, exchange } = asker;
    if (request.type === "extended") throw new LdapError(ResultCode.protocolError, "unsupported extended operation");
    refuseCriticalControls(exchange.controls, request.type === "search" ? SEARCH_CONTROLS : CONTROLS);
    const dn = Dn.parse(request.dn);
    if (request.type !== "search" && request.type !== "compare") return this.write(dn, request, asker);
    return this.searches.inTurn(exchange, () =>
      dn.equals(SUBSCHEMA)
        ? answerFromEntry(SUBSCHEMA_ENTRY, request, exchange)
        : this.read(dn, request, this.actor(identity), exchange),
    );
  }

  async changePassword(target: Account, change: PasswordModify, { identity, exchange, guard }: Asker): Promise<Result> {
    refuseCriticalControls(exchange.controls, CONTROLS);
    const { hasher, config } = this.contents;
    checkMaySetPassword(this.actor(identity), target.dn);
    const changes: Change[] = [];
    if (change.oldPassword !== undefined) {
      const old = await hasher.verify(change.oldPassword, this.hashesOf(target.dn));
      if (old === undefined) throw new WrongOldPassword();
      // Fails the whole change if the password was replaced while this one was being hashed.
      changes.push({ operation: "delete", ...attribute("userPassword", old) });
    }
    const password =
      change.newPassword ?? Buffer.from(generatePassword(Math.max(24, config.settings.minimumPasswordLength)));
    checkNewPassword(password, config.settings.minimumPasswordLength);
    changes.push({ operation: "replace", ...attribute("userPassword", await hasher.hash(password)) });
    await this.contents.write(identity.dn, guard, (writes) => {
      checkMaySetPassword(this.actor(identity), target.dn);
      writes.modify(target.dn, changes);
    });
    return change.newPassword ? SUCCESS : { ...SUCCESS, value: encodeGeneratedPassword(password) };
  }

  private actor(identity: Identity): Actor {
    if (identity.kind === "root") return new Actor(Dn.parse(identity.dn), () => true);
    const { dn, machine } = accountOf(identity) ?? {};
    if (dn === undefined) throw forbidden("bind first: anonymous clients may read only the root DSE and the schema");
    return new Actor(dn, () => mayBeAdmin(identity) && this.contents.isInAdminGroup(dn), machine);
  }

  private read(
    dn: Dn,
    request: SearchRequest | CompareRequest,
    actor: Actor,
    exchange: Exchange,
  ): Result | Promise<Result> {
    const { store, stateBase, config } = this.contents;
    const { settings } = config;
    const isVisible = (entry: StoredEntry): boolean => !entry.dn.isWithin(stateBase) && canRead(actor, entry, settings);
    if (request.type === "compare") checkAssertion(request);
    const base = this.contents.view(dn);
    if (base === undefined || !isVisible(base.entry)) throw noSuchEntry(store, dn, isVisible);
    if (request.type === "compare") return compare(base, request);
    const limit = (configured: number): number => (configured > 0 ? configured : Infinity);
    const limits = { sizeLimit: limit(settings.sizeLimit), timeLimit: limit(settings.timeLimit) };
    return this.searches.run(base, request, { isVisible, isUnlimited: () => actor.isAdmin, ...limits }, exchange);
  }

  private async write(dn: Dn, request: WriteRequest, { identity, guard }: Asker): Promise<Result> {
    const { store, hasher, config } = this.contents;
    const actor = this.actor(identity);
    checkMayWrite(actor, dn, request, config.settings);
    let changes: readonly Change[] = request.type === "modify" ? request.changes : [];
    if (request.type === "add") changes = request.attributes.map((each) => ({ operation: "add", ...each }));
    changes.forEach(checkChange);
    const ownHashes = actor.dn.equals(dn) ? this.hashesOf(dn) : undefined;
    const minimumLength = config.settings.minimumPasswordLength;
    const hashed = await hashPasswords(changes, { hasher, minimumLength, isAdmin: actor.isAdmin, ownHashes });
    await this.contents.write(actor.dn.text, guard, (writes) => {
      if (actor.isAdmin && !this.actor(identity).isAdmin) throw forbidden("you are no longer an admin");
      const before = actor.isAdmin ? undefined : store.get(dn);
      if (request.type === "add") writes.add(dn, hashed);
      else if (request.type === "modify") writes.modify(dn, hashed);
      else if (request.type === "delete") writes.delete(dn);
      else writes.rename(dn, request);
      if (before) checkOwnEntry(store, before, store.get(dn) ?? before);
    });
    return SUCCESS;
  }

  private hashesOf(dn: Dn): string[] {
    return new Draft(this.contents.store.get(dn)?.attributes).texts("userPassword");
  }

  /** The password is the same, so no timestamp moves and no token ends. */
  private async upgradeHash(dn: Dn, old: string, password: Buffer): Promise<void> {
    const { store, hasher } = this.contents;
    const hash = await hasher.hash(password);
    await store.write(() => {
      const entry = store.get(dn);
      const draft = new Draft(entry?.attributes);
      if (entry === undefined || !draft.drop("userPassword", [Buffer.from(old)])) return;
      draft.merge("userPassword", [Buffer.from(hash)]);
      store.replace(entry, draft.attributes);
    });
  }
}
