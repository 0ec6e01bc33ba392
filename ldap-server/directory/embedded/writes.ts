/** Add, modify, delete and rename, inside a transaction. Access is checked and passwords are hashed before. */
import { randomUUID } from "node:crypto";
import type { Settings } from "../../../dse/settings.js";
import { isLockout } from "../../../protocol/account-status.js";
import { Dn, parentKey } from "../../../protocol/dn.js";
import { type Attribute, attribute } from "../../../protocol/entry.js";
import { formatGeneralizedTime } from "../../../protocol/generalized-time.js";
import type { Change, RenameRequest } from "../../../protocol/requests.js";
import { LdapError, ResultCode } from "../../../protocol/result.js";
import { containerClass } from "../../../protocol/schema/object-classes.js";
import type { Clock } from "../../clock.js";
import { MAX_PASSWORDS_PER_ENTRY } from "../../passwords/hasher.js";
import { hasEnded } from "../account.js";
import { departureRecords } from "../departures.js";
import { sweepingCutoff } from "../state.js";
import { accountIn } from "./accounts.js";
import { Draft } from "./draft.js";
import { followDn, followUids } from "./references.js";
import { checkEntry, checkRdn } from "./schema-rules.js";
import type { StateEntries } from "./state-entries.js";
import type { Store } from "./store.js";
import { asEntry, type StoredEntry } from "./stored-entry.js";

/** A `noSuchObject` error, with the nearest ancestor that exists and that the client may know of. */
export function noSuchEntry(store: Store, dn: Dn, isVisible?: (entry: StoredEntry) => boolean): LdapError {
  for (let key = parentKey(dn.key); key !== ""; key = parentKey(key)) {
    const entry = store.byId(store.idOf(key) ?? 0);
    if (entry === undefined || isVisible?.(entry) === false) continue;
    return new LdapError(ResultCode.noSuchObject, "", { matchedDn: entry.dn.text, reason: "there is no such entry" });
  }
  return new LdapError(ResultCode.noSuchObject, "", { reason: "there is no such entry" });
}

export class Writes {
  constructor(
    private readonly store: Store,
    private readonly state: StateEntries,
    private readonly clock: Clock,
    private readonly settings: Settings,
    /** The DN that the entries name as their creator and modifier. */
    private readonly author: string,
  ) {}

  add(dn: Dn, attributes: readonly Attribute[], uuid: string = randomUUID()): void {
    checkRdn(dn.rdn);
    const draft = new Draft();
    for (const each of attributes) draft.apply({ operation: "add", ...each });
    draft.addNamingValues(dn.rdn);
    if (!this.settings.suffixes.some((suffix) => dn.isWithin(suffix))) {
      throw new LdapError(
        ResultCode.unwillingToPerform,
        `entries must be under ${this.settings.suffixes.join(" or ")}`,
      );
    }
    checkEntry(dn, draft);
    if (!this.isSuffix(dn) && this.store.idOf(dn.parent.key) === undefined) throw noSuchEntry(this.store, dn);
    this.requireFree(dn);
    draft.setText("entryUUID", uuid);
    draft.setText("creatorsName", this.author);
    draft.setText("createTimestamp", this.timestamp());
    this.store.insert(dn, this.stamped(draft));
  }

  /** Adds it, and whatever is missing above it, unless it is there. */
  ensureContainer(dn: Dn): void {
    if (dn.rdns.length === 0 || this.store.idOf(dn.key) !== undefined) return;
    if (!this.isSuffix(dn)) this.ensureContainer(dn.parent);
    this.add(dn, [attribute("objectClass", "top", containerClass(dn.rdn[0]?.type.key))]);
  }

  modify(dn: Dn, changes: readonly Change[]): void {
    const entry = this.existing(dn);
    const before = new Draft(entry.attributes);
    const draft = new Draft(entry.attributes);
    for (const change of changes) draft.apply(change);
    checkEntry(entry.dn, draft, before);

    if (draft.values("userPassword").length > Math.max(MAX_PASSWORDS_PER_ENTRY, before.values("userPassword").length)) {
      throw new LdapError(
        ResultCode.constraintViolation,
        `an entry can have at most ${MAX_PASSWORDS_PER_ENTRY} passwords`,
      );
    }

    const account = accountIn(this.store, entry, this.settings);
    const { id, passwordChangedAt } = account;
    const changesPassword = String(before.texts("userPassword")) !== String(draft.texts("userPassword"));
    if (changesPassword) {
      // Always a later time, as a login with the old password can still slip in until this is committed.
      draft.setText("pwdChangedTime", formatGeneralizedTime(Math.max(this.clock.now(), passwordChangedAt + 1), true));
      if (!changes.some(({ name }) => /^pwdReset$/i.test(name))) draft.set("pwdReset", []);
      if (isLockout(asEntry(entry))) for (const name of ["pwdAccountLockedTime", "pwdFailureTime"]) draft.set(name, []);
    }
    // Either way, as an end date that has passed left no record when it did.
    const after = accountIn(this.store, { ...entry, attributes: draft.attributes }, this.settings);
    const changesStatus = hasEnded(account, this.clock.now()) !== hasEnded(after, this.clock.now());
    if (id !== undefined && (changesPassword || changesStatus))
      this.endTokens(id, changesPassword ? "password" : "all");
    this.save(entry, draft);
    this.noteDeparture(entry, draft);
    followUids(this.store, before.texts("uid"), draft.texts("uid"), this.save);
  }

  delete(dn: Dn): void {
    const entry = this.existing(dn);
    if (this.store.hasChildren(dn)) throw new LdapError(ResultCode.notAllowedOnNonLeaf, "the entry has children");
    this.store.remove(entry);
    this.noteDeparture(entry);
    followDn(this.store, entry.dn, undefined, this.save);
    followUids(this.store, new Draft(entry.attributes).texts("uid"), [], this.save);
    // Should the entry come back from a backup, with the same ID, its tokens don't.
    const { id } = accountIn(this.store, entry, this.settings);
    const hasPassword = entry.attributes.some(({ name }) => name === "userPassword");
    if (id !== undefined && hasPassword) this.endTokens(id, "password");
  }

  rename(dn: Dn, { newRdn, deleteOldRdn, newParent }: RenameRequest): void {
    const name = Dn.parse(newRdn);
    if (name.rdns.length !== 1) throw new LdapError(ResultCode.invalidDnSyntax, "the new RDN must be one RDN");
    checkRdn(name.rdn);
    const entry = this.existing(dn);
    if (this.isSuffix(dn)) throw new LdapError(ResultCode.unwillingToPerform, "a suffix cannot be renamed");
    const parent = newParent === undefined ? entry.dn.parent : Dn.parse(newParent);
    if (parent.isWithin(dn)) throw new LdapError(ResultCode.unwillingToPerform, "an entry cannot move under itself");
    const storedParent = this.store.get(parent)?.dn;
    if (storedParent === undefined) throw new LdapError(ResultCode.noSuchObject, "the new parent does not exist");
    const target = name.movedFrom(Dn.root, storedParent);
    if (!target.equals(dn)) this.requireFree(target);

    const before = new Draft(entry.attributes);
    const draft = new Draft(entry.attributes);
    if (deleteOldRdn) for (const { type, value } of entry.dn.rdn) draft.drop(type.name, [Buffer.from(value)]);
    draft.addNamingValues(name.rdn);
    checkEntry(target, draft, before);

    const descendants = [...this.store.below(dn, false)];
    this.store.replace(entry, this.stamped(draft), target);
    this.noteDeparture(entry, draft);
    followDn(this.store, entry.dn, target, this.save);
    followUids(this.store, before.texts("uid"), draft.texts("uid"), this.save);
    for (const id of descendants) {
      // Read only now: it may be a group that an earlier move has changed.
      const descendant = this.store.byId(id);
      if (descendant === undefined) continue;
      const moved = descendant.dn.movedFrom(dn, target);
      this.store.replace(descendant, descendant.attributes, moved);
      followDn(this.store, descendant.dn, moved, this.save);
    }
  }

  private readonly save = (entry: StoredEntry, draft: Draft): void => this.store.replace(entry, this.stamped(draft));

  private noteDeparture(before: StoredEntry, after?: Draft): void {
    for (const record of departureRecords(asEntry(before), after && { dn: "", attributes: after.attributes }))
      this.state.add(record);
  }

  private endTokens(owner: string, ends: "all" | "password"): void {
    this.state.add(sweepingCutoff(owner, ends, this.state.readableOf(owner), this.clock));
  }

  private stamped(draft: Draft): Attribute[] {
    draft.setText("modifiersName", this.author);
    draft.setText("modifyTimestamp", this.timestamp());
    return draft.attributes;
  }

  private timestamp(): string {
    return formatGeneralizedTime(this.clock.now());
  }

  private isSuffix(dn: Dn): boolean {
    return this.settings.suffixes.some((suffix) => suffix.equals(dn));
  }

  private existing(dn: Dn): StoredEntry {
    const entry = this.store.get(dn);
    if (entry === undefined) throw noSuchEntry(this.store, dn);
    return entry;
  }

  private requireFree(dn: Dn): void {
    if (this.store.idOf(dn.key) !== undefined) throw new LdapError(ResultCode.entryAlreadyExists, "the entry exists");
  }
}
