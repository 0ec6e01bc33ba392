/** Users write their own mail values, so in an admin's command only what looks like an address may match one. */
export function namingAttributesOf(name: string): string[] {
  return name.includes("@") ? ["uid", "mail"] : ["uid"];
}

/** The entry of a new user, in classes that every directory has. */
export function personAttributes(uid: string, name: string = uid, mail?: string): Record<string, string[]> {
  return {
    objectClass: ["top", "person", "organizationalPerson", "inetOrgPerson"],
    uid: [uid],
    cn: [name],
    // The class requires a surname, which not every name has. Users can correct it.
    sn: [name.trim().split(/\s+/).at(-1) ?? name],
    mail: mail ? [mail] : [],
  };
}
