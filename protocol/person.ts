/** The entries of people, hosts and service accounts, in the shape that each kind of directory expects. */

export const DIRECTORY_KINDS = ["embedded", "OpenLDAP", "389-DS"] as const;
export type DirectoryKind = (typeof DIRECTORY_KINDS)[number];

/** As the value of uidNumber or gidNumber in a write, it asks the front for a number that has never been used. */
export const NEXT_NUMBER = "next";

const PERSON_CLASSES = ["person", "posixAccount", "account", "nsPerson"];
export const PEOPLE_FILTER = `(|${PERSON_CLASSES.map((name) => `(objectClass=${name})`).join("")})`;
const PERSON_CLASS = new RegExp(`^(${PERSON_CLASSES.join("|")}|inetOrgPerson|organizationalPerson)$`, "i");

export type MachineKind = "host" | "service account";

export interface Shape {
  readonly directory: DirectoryKind;
  readonly isUnix: boolean;
}

export interface NewPerson {
  readonly uid: string;
  readonly name?: string;
  readonly mail?: string;
}

/** Undefined for a person, and for anything else that is neither. */
export function machineKindOf(classes: readonly string[]): MachineKind | undefined {
  if (classes.some((name) => PERSON_CLASS.test(name))) return undefined;
  if (classes.some((name) => /^device$/i.test(name))) return "host";
  return classes.some((name) => /^applicationProcess$/i.test(name)) ? "service account" : undefined;
}

/** An nsUniqueId or an entryUUID as 32 hexadecimal digits. */
export function uniqueIdIn(value: string | undefined): string | undefined {
  const id = value?.replaceAll("-", "").toLowerCase() ?? "";
  return /^[0-9a-f]{32}$/.test(id) ? id : undefined;
}

export function formatUuid(id: string): string {
  return id.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

/** Users write their own mail values, so in an admin's command only what looks like an address may match one. */
export function namingAttributesOf(name: string): string[] {
  return name.includes("@") ? ["uid", "mail"] : ["uid"];
}

/** A name of digits alone would be taken for a number, and one with a slash would leave /home. */
export function isUnixName(uid: string): boolean {
  return /^(?!\d+$|root$)\w[\w.@-]{0,63}$/i.test(uid);
}

/** The number is both the person's and that of their own private group. */
export function unixAttributes(uid: string): Record<string, string[]> {
  return {
    uidNumber: [NEXT_NUMBER],
    gidNumber: [NEXT_NUMBER],
    homeDirectory: [`/home/${uid}`],
    loginShell: ["/bin/bash"],
  };
}

/** Where an entry of these classes keeps a new SSH key: in OpenSSH-LPK's attribute, or in that of 389-DS. */
export function sshKeyPlace(
  classes: readonly string[],
  directory: DirectoryKind,
): { name: string; missingClass?: string } {
  const is = (name: string): boolean => classes.some((each) => each.toLowerCase() === name.toLowerCase());
  if (is("ldapPublicKey")) return { name: "sshPublicKey" };
  if (is("nsAccount")) return { name: "nsSshPublicKey" };
  return directory === "389-DS"
    ? { name: "nsSshPublicKey", missingClass: "nsAccount" }
    : { name: "sshPublicKey", missingClass: "ldapPublicKey" };
}

export function personAttributes({ uid, name = uid, mail }: NewPerson, shape: Shape): Record<string, string[]> {
  // The access rules and tools that come with 389-DS know people by these classes.
  const is389 = shape.directory === "389-DS";
  const classes = [
    ...(is389 ? ["nsPerson", "nsAccount", "nsOrgPerson"] : []),
    ...(shape.isUnix ? ["posixAccount"] : []),
  ];
  return {
    objectClass: ["top", "person", "organizationalPerson", "inetOrgPerson", ...classes],
    uid: [uid],
    cn: [name],
    // The class requires a surname, which not every name has. Users can correct it.
    sn: [name.trim().split(/\s+/).at(-1) ?? name],
    mail: mail ? [mail] : [],
    displayName: is389 ? [name] : [],
    ...(shape.isUnix && unixAttributes(uid)),
  };
}
