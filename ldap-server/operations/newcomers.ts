/** The entries that one-time links create. Whoever holds a link chooses the values, so they are checked strictly. */
import { mainSuffix, publicLdapUrl } from "../../dse/places.js";
import { Dn } from "../../protocol/dn.js";
import { entryOf } from "../../protocol/entry.js";
import { parseFilter } from "../../protocol/filter-text.js";
import { anyOf, equal } from "../../protocol/filter.js";
import { listingTerms } from "../../protocol/group.js";
import { ownMailProblem } from "../../protocol/mail.js";
import type { OwnRequest } from "../../protocol/own-operations.js";
import type { HostSetUp } from "../../protocol/shapes.js";
import { personAttributes, type Shape } from "../../protocol/person.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import { selfSignedCertificate } from "../connection/certificate.js";
import { type Account, LOGIN_ATTRIBUTES } from "../directory/account.js";
import { usedName } from "../directory/departures.js";
import type { Guard, Newcomer } from "../directory/directory.js";
import { NameTaken } from "../directory/refusals.js";
import type { UsedLinkRecord } from "../directory/state.js";
import { audit, type Call, type Services } from "./call.js";

export interface Invitation {
  /** The record that spends the link. */
  readonly use: UsedLinkRecord;
  readonly guard: Guard;
  readonly inviter?: Account;
  readonly groupIds: readonly string[];
}

/** ASCII only, so that no name merely looks like another. */
const USERNAME = /^[a-z][a-z0-9._-]{0,63}$/;
/** Systems behind the directory give these names rights of their own. */
const RESERVED = /^(root|admin|administrator)$/;
/** A host that has a local account of the same name would let the newcomer's password into that one. */
const SYSTEM_ACCOUNTS = new RegExp(
  "^(daemon|bin|sys|sync|games|man|lp|mail|news|uucp|proxy|www-data|backup|list|irc|nobody|nogroup|operator|adm|sudo|" +
    "wheel|shutdown|halt|ftp|sshd|sssd|messagebus|postgres|mysql|redis|git|docker|nginx|apache|postfix|dovecot|" +
    "debian|ubuntu|ec2-user|systemd-.*)$",
);
const NOT_PEOPLE = "(|(objectClass=groupOfNames)(objectClass=posixGroup)(objectClass=simpleSecurityObject))";
const HOST_NAME = /^(?=.{1,253}$)[a-z0-9][a-z0-9-]{0,62}(\.[a-z0-9][a-z0-9-]{0,62})*$/;

function demand(isFine: boolean, message: string): void {
  if (!isFine) throw new LdapError(ResultCode.constraintViolation, message);
}

export async function enrol(
  form: OwnRequest<"redeemLink">,
  { use, guard, inviter, groupIds }: Invitation,
  password: Buffer,
  call: Call,
): Promise<{ dn: string; missedGroups: number }> {
  const { directory, config, unixNumbers } = call.services;
  const parent = Dn.parse(form.scope);
  const isUnix = config.settings.makesUnixAccounts || (await directory.prefersUnixAccounts());
  const shape = { directory: await directory.kind(), isUnix };
  const newcomer = form.kind === "host" ? newHost(parent, form) : newUser(parent, form, shape);
  if (newcomer.uid && (await directory.state.of(usedName(newcomer.uid).owner, true)).records.length > 0)
    throw new NameTaken();
  const groups = (await Promise.all(groupIds.map((id) => directory.findAccountById(id)))).flatMap(
    (group) => group?.dn ?? [],
  );
  const { joined } = await unixNumbers.filling(newcomer.attributes, (attributes) =>
    directory.enrol(use, { ...newcomer, attributes, groups, inviter: inviter?.dn }, password, guard),
  );
  const dn = newcomer.dn.text;
  for (const group of groups) {
    const fields = { dn, target: group.text, operation: "join" };
    if (joined.includes(group)) audit(call, "write", fields);
    else audit(call, "refusal", { ...fields, reason: "the invitation's group could not be joined" });
  }
  return { dn, missedGroups: groupIds.length - joined.length };
}

export async function hostSetUp({ config, ports, directory }: Services): Promise<HostSetUp> {
  return {
    ldapUrl: publicLdapUrl(config.settings, ports.ldaps),
    base: mainSuffix(config.settings).text,
    directory: await directory.kind(),
    certificate: selfSignedCertificate(config),
  };
}

function newUser(parent: Dn, form: OwnRequest<"redeemLink">, shape: Shape): Newcomer {
  const [uid = "", name, mail] = [form.username?.toLowerCase(), form.name, form.mail].map(
    (text) => text?.trim() || undefined,
  );
  demand(
    USERNAME.test(uid),
    "a username starts with a letter, and has up to 64 of a to z, digits, dots, hyphens and underscores",
  );
  demand(!RESERVED.test(uid) && !(shape.isUnix && SYSTEM_ACCOUNTS.test(uid)), "that username is reserved");
  demand(name === undefined || /^\P{Cc}{1,256}$/u.test(name), "a name has up to 256 characters, on one line");
  const mailProblem = mail && ownMailProblem(mail);
  demand(!mailProblem, mailProblem ?? "");
  const dn = parent.child("uid", uid);
  const logins = LOGIN_ATTRIBUTES.flatMap((attribute) =>
    (mail ? [uid, mail] : [uid]).map((login) => equal(attribute, login)),
  );
  // The name must not be in use as a login. Nor may a group still list it for a user who is gone, or the newcomer would
  // inherit their rights. For a Unix account it must not be a group's name either, because on a host the newcomer's
  // private group would clash with that group.
  const namesakes = shape.isUnix ? [parseFilter(`(&(cn=${uid})${NOT_PEOPLE})`)] : [];
  const conflicts = anyOf(...logins, parseFilter(`(|${listingTerms({ dn: dn.text, uid })})`), ...namesakes);
  return { dn, uid, attributes: entryOf("", personAttributes({ uid, name, mail }, shape)).attributes, conflicts };
}

function newHost(parent: Dn, form: OwnRequest<"redeemLink">): Newcomer {
  const name = (form.username || form.name || "").trim().toLowerCase();
  demand(HOST_NAME.test(name), "give the host's name, such as web1.example.com, as username");
  const dn = parent.child("cn", name);
  const { attributes } = entryOf("", { objectClass: ["top", "device", "simpleSecurityObject"], cn: name });
  return { dn, attributes, conflicts: parseFilter(`(|${listingTerms({ dn: dn.text })})`) };
}
