// The users that every server in the benchmark gets.
import { createHash, randomBytes } from "node:crypto";
import { closeSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/system.js";

export const PASSWORD = "bench pass-word 1";
export const SUFFIX = "dc=example,dc=com";
const HEAD = [
  `dn: ${SUFFIX}\nobjectClass: top\nobjectClass: domain\ndc: example\n\n`,
  ...["people", "groups"].map(
    (name) => `dn: ou=${name},${SUFFIX}\nobjectClass: top\nobjectClass: organizationalUnit\nou: ${name}\n\n`,
  ),
].join("");

export const range = (count) => Array.from({ length: count }, (_, index) => index);
export const dnOf = (index) => `uid=user${index},ou=people,${SUFFIX}`;

function saltedSha() {
  const salt = randomBytes(8);
  return `{SSHA}${Buffer.concat([createHash("sha1").update(PASSWORD).update(salt).digest(), salt]).toString("base64")}`;
}

const SYLLABLES = "an ber cla dor el fin gar hal ines jo ka lu mar nor ol pe ri sa tom vé".split(" ");
const syllable = (index, place) => SYLLABLES[Math.floor(index / SYLLABLES.length ** place) % SYLLABLES.length];
/** Made-up names of four syllables. About one in five has an accent. */
export const nameOf = (index) =>
  `${syllable(index, 0)}${syllable(index, 1)} ${syllable(index, 2)}${syllable(index, 3)}`;
export const namedUserLdif = (index) =>
  userLdif(index).replace("\nsn:", `\ndisplayName:: ${Buffer.from(nameOf(index)).toString("base64")}\nsn:`);

export function userLdif(index) {
  const classes = ["top", "person", "organizationalPerson", "inetOrgPerson", "posixAccount"].map(
    (name) => `objectClass: ${name}`,
  );
  const names = [`uid: user${index}`, `cn: User ${index}`, `sn: Number${index}`, `mail: user${index}@example.com`];
  const posix = [`uidNumber: ${10_000 + index}`, "gidNumber: 100", `homeDirectory: /home/user${index}`];
  return [`dn: ${dnOf(index)}`, ...classes, ...names, ...posix, `userPassword: ${saltedSha()}`, "", ""].join("\n");
}

/** A whole directory as an LDIF file. */
export function populationFile(count, ldifOf = userLdif) {
  const path = join(temporaryFolder(), "users.ldif");
  const file = openSync(path, "w");
  writeFileSync(file, HEAD);
  for (let start = 0; start < count; start += 1000) {
    writeFileSync(
      file,
      range(Math.min(1000, count - start))
        .map((offset) => ldifOf(start + offset))
        .join(""),
    );
  }
  closeSync(file);
  return path;
}
