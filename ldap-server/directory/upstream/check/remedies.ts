/** What each kind of server must be able to mend, and the entries that are the same on both. */
import { adminGroup } from "../../../../dse/places.js";
import type { Dn } from "../../../../protocol/dn.js";
import { textsOf } from "../../../../protocol/entry.js";
import { containerClass } from "../../../../protocol/schema/object-classes.js";
import type { Site, Suffix } from "./site.js";
import { add, modify, type Step } from "./steps.js";

/** docs/upstream.md says what each of these is for. */
export interface Remedies {
  /**
   * The attributes that the service account must see: to find a user, to notice password changes and locks, and to
   * notice other ways in which an account ends.
   */
  readonly attributes: Record<"finding" | "password" | "ending", readonly string[]>;
  /** The attributes that searches rely on an index for, and those of them that a stock server has none for. */
  readonly indexed: Record<"needed" | "notStock", readonly string[]>;
  tls(): Step[];
  exemption(): Step[];
  /** Sets the password and lifts all that stops a bind. */
  revival(hash: string): Step[];
  reading(suffix: Dn, names: readonly string[]): Step[];
  configuration(): Step[];
  /** `isFirst` is true if the service account can act for nobody yet. */
  proxy(parents: readonly Dn[], isFirst: boolean): Step[];
  state(): Step[];
  passwordTimes(suffix: Suffix): Step[];
  ownEntries(): Step[];
  profiles(): Step[];
  sshKeys(): Step[];
  admins(): Step[];
  machines(): Step[];
  links(): Step[];
  limits(): Step[];
  indexes(suffix: Suffix, names: readonly string[]): Step[];
  /** Adds whatever is needed for one command to apply all of `steps`. */
  around(steps: readonly Step[]): Step[];
  readonly command: string;
}

export const FINDING = "objectClass uid mail cn member uniqueMember memberUid entryUUID createTimestamp".split(" ");
export const NUMBERS = ["uidNumber", "gidNumber"];
export const PERSON_DETAILS = [
  ..."objectClass uid cn sn givenName displayName mail loginShell homeDirectory shadowExpire".split(" "),
  ...NUMBERS,
];
export const GROUP_DETAILS = "objectClass cn description gidNumber member uniqueMember memberUid".split(" ");
export const MACHINE_DETAILS = ["objectClass", "cn", "description"];
/** The classes of people that both servers know. */
export const PEOPLE = "(|(objectClass=person)(objectClass=posixAccount)(objectClass=account))";

export const REVIVAL = "This sets the service account's password to the one that this front has, and lifts any lock.";
export const SERVICE_POLICY = "fernbind service policy";

/** Adds a container and those above it, as far as they are missing. */
export function container(site: Site, dn: Dn): Step[] {
  const [naming] = dn.rdn;
  if (site.has(dn) || naming === undefined) return [];
  const values = { objectClass: containerClass(naming.type.key), [naming.type.name]: naming.value };
  return [...container(site, dn.parent), add("entries", dn.text, values)];
}

export function serviceAccount(site: Site): Step[] {
  const { dn } = site.service;
  const [naming] = dn.rdn;
  if (site.has(dn) || naming === undefined) return [];
  const objectClass = [naming.type.key === "uid" ? "account" : "applicationProcess", "simpleSecurityObject"];
  const values = { objectClass, [naming.type.name]: naming.value, userPassword: "{CRYPT}!" };
  return [...container(site, dn.parent), add("entries", dn.text, values, "The front's service account.")];
}

/** The attribute in which the admin group lists its members. */
export function adminList({ adminGroup: group }: Site): "member" | "uniqueMember" | "memberUid" {
  const is = (name: RegExp): boolean => !!group && textsOf(group, "objectClass").some((each) => name.test(each));
  if (!group || is(/^groupOfNames$/i)) return "member";
  return is(/^posixGroup$/i) && !is(/^groupOfUniqueNames$/i) ? "memberUid" : "uniqueMember";
}

/** Makes the admin group if it is missing, and puts `admin`, a DN, into it. */
export function adminGroupWith(site: Site, admin?: { dn: string; uid: string }): Step[] {
  const [dn, list] = [adminGroup(site.settings), adminList(site)];
  const comment = "The members of this group are Fernbind's admins.";
  if (site.adminGroup)
    return admin
      ? [modify("changes", dn.text, "add", { [list]: list === "memberUid" ? admin.uid : admin.dn }, comment)]
      : [];
  // OpenLDAP lets no group be empty, so the empty DN stands in.
  const member = admin?.dn ?? (site.kind === "OpenLDAP" ? "" : []);
  return [
    ...container(site, dn.parent),
    add("entries", dn.text, { objectClass: "groupOfNames", cn: dn.rdn[0]?.value ?? "", member }, comment),
  ];
}
