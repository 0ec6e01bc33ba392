/** The entries that one-time links create. Whoever holds a link chooses these values, so they are held to more. */
import type { Dn } from "../../protocol/dn.js";
import { entryOf } from "../../protocol/entry.js";
import { anyOf, equal } from "../../protocol/filter.js";
import { ownMailProblem } from "../../protocol/mail.js";
import type { OwnRequest } from "../../protocol/own-operations.js";
import { personAttributes } from "../../protocol/person.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import { LOGIN_ATTRIBUTES, membershipFilter } from "../directory/account.js";
import type { Newcomer } from "../directory/directory.js";

/** ASCII only, so that no name merely looks like another. */
const USERNAME = /^[a-z][a-z0-9._-]{0,63}$/;
/** Systems behind the directory give these names rights of their own. */
const RESERVED = /^(root|admin|administrator)$/;
const HOST_NAME = /^(?=.{1,253}$)[a-z0-9][a-z0-9-]{0,62}(\.[a-z0-9][a-z0-9-]{0,62})*$/;

function demand(isFine: boolean, message: string): void {
  if (!isFine) throw new LdapError(ResultCode.constraintViolation, message);
}

export function newUser(parent: Dn, form: OwnRequest<"redeemLink">): Newcomer {
  const [uid = "", name, mail] = [form.username?.toLowerCase(), form.name, form.mail].map(
    (text) => text?.trim() || undefined,
  );
  demand(
    USERNAME.test(uid),
    "a username starts with a letter, and has up to 64 of a to z, digits, dots, hyphens and underscores",
  );
  demand(!RESERVED.test(uid), "that username is reserved");
  demand(name === undefined || /^\P{Cc}{1,256}$/u.test(name), "a name has up to 256 characters, on one line");
  const mailProblem = mail && ownMailProblem(mail);
  demand(!mailProblem, mailProblem ?? "");
  const dn = parent.child("uid", uid);
  const logins = LOGIN_ATTRIBUTES.flatMap((attribute) =>
    (mail ? [uid, mail] : [uid]).map((login) => equal(attribute, login)),
  );
  // A group may still list a user who is gone. Taking that name would bring their rights with it.
  const conflicts = anyOf(...logins, membershipFilter(dn), equal("memberUid", uid));
  return { dn, attributes: entryOf("", personAttributes(uid, name, mail)).attributes, conflicts };
}

export function newHost(parent: Dn, form: OwnRequest<"redeemLink">): Newcomer {
  const name = (form.username || form.name || "").trim().toLowerCase();
  demand(HOST_NAME.test(name), "give the host's name, such as web1.example.com, as username");
  const dn = parent.child("cn", name);
  const { attributes } = entryOf("", { objectClass: ["top", "device", "simpleSecurityObject"], cn: name });
  return { dn, attributes, conflicts: membershipFilter(dn) };
}
