// Files as other directories export them, and an export as OpenLDAP takes it.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as bcrypt from "@node-rs/bcrypt";
import { afterEach, expect, test } from "vitest";
import { fernbind } from "../support/command.js";
import { PASSWORD, startFront } from "../support/front.js";
import { connect, must } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { startBareOpenLdap } from "../support/openldap.js";
import { startPortal } from "../support/portal.js";
import { sshKey } from "../support/ssh.js";
import { cleanUp, mustRun, PROJECT, temporaryFolder } from "../support/system.js";

afterEach(cleanUp);

const SAMPLE_PASSWORD = "pw-user-12345";
const sample = (name) => join(PROJECT, "test/inputs", `${name}.ldif`);

function fileOf(text) {
  const path = join(temporaryFolder(), "in.ldif");
  writeFileSync(path, text);
  return path;
}

async function moveIn(...files) {
  const folder = temporaryFolder();
  const { code, output } = await fernbind(["import", ...files, "--dir", folder]);
  expect(code, output).toBe(0);
  return Object.assign(await startFront({ folder }), { output });
}

test.each(["no-top-entry", "old-hashes", "active-directory", "freeipa", "ended-accounts"])(
  "after %s, an admin can be added and can invite",
  async (name) => {
    const world = await moveIn(sample(name));
    expect((await world.root.read("", "namingContexts")).namingContexts.join().toLowerCase()).toBe("dc=example,dc=com");
    const { stdout } = await fernbind(["invite", "--ldap-url", world.url]);
    const form = { username: "invitee", password: PASSWORD };
    expect((await (await startPortal(world.url)).send(new URL(stdout).pathname, { form })).status).toBe(303);
    await fernbind(["user", "add", "boss", "--admin", "--ldap-url", world.url], { input: PASSWORD });
    expect((await (await world.connect("boss", PASSWORD)).own("session")).json.admin).toBe(true);
  },
);

test("several files go in together or not at all, in any order, and missing parents are supplied", async () => {
  const deep = fileOf("dn: uid=kim,ou=a,ou=b,dc=example,dc=com\nobjectClass: account\n");
  const failed = await fernbind([
    "import",
    deep,
    sample("no-top-entry"),
    fileOf("\ndn: nonsense\n"),
    "--dir",
    temporaryFolder(),
  ]);
  expect(failed.stderr).toMatch(/in.ldif, line 2: .*Nothing was imported/);
  const world = await moveIn(deep, sample("no-top-entry"));
  expect(world.output.match(/(?<=added )\S+(?=, which was missing)/g)).toEqual(
    ["ou=a,ou=b,", "ou=b,", ""].map((rdns) => `${rdns}dc=example,dc=com`),
  );
  expect((await world.root.search("dc=example,dc=com")).dns).toHaveLength(6);
});

test.skipIf(lacks("openssl"))("older hashes verify and are upgraded, and yescrypt is named for a reset", async () => {
  const unusual = "pässwört 李 with more than sixteen bytes";
  const hashes = {
    bcrypt: `{BCRYPT}${await bcrypt.hash(unusual, 4)}`,
    md5crypt: `{CRYPT}${await mustRun("openssl", ["passwd", "-1", "-stdin"], { input: unusual })}`,
  };
  const more = Object.entries(hashes).map(
    ([uid, hash]) => `dn: uid=${uid},dc=example,dc=com\nobjectClass: account\nuserPassword: ${hash}\n\n`,
  );
  const world = await moveIn(sample("old-hashes"), fileOf(more.join("")));
  expect(world.output.match(/uid=\w+(?=\S* needs a password reset)/g)).toEqual(["uid=yes"]);
  for (const uid of ["md5", "smd5", "c1", "lower", "bcrypt", "md5crypt"]) {
    expect(
      [await world.bindCode(uid, "wrong"), await world.bindCode(uid, uid in hashes ? unusual : SAMPLE_PASSWORD)],
      uid,
    ).toEqual([49, 0]);
  }
  expect(
    (await fernbind(["export", "--dir", world.folder])).stdout
      .match(/^userPassword: \{\w+/gm)
      .filter((line) => !line.endsWith("ARGON2")),
  ).toHaveLength(1);
});

test("Active Directory's disabled and expired accounts stay out, and the others log in by their account name", async () => {
  const user = (name, lines) =>
    `dn: CN=${name},CN=Users,DC=example,DC=com\nobjectClass: person\nobjectClass: user\nsAMAccountName: ${name}\n${lines}\n\n`;
  const password = `userPassword: ${SAMPLE_PASSWORD}`;
  const world = await moveIn(
    sample("active-directory"),
    fileOf(
      user("active", `${password}\nuserAccountControl: 512\naccountExpires: 9223372036854775807`) +
        user("expired", `${password}\naccountExpires: 132223104000000000`) +
        user("bare", "accountExpires: 0"),
    ),
  );
  expect(world.output).toMatch(
    /3 in all[^]*John.* is locked[^]*expired.* is past its end date[^]*bare.* came without a password/,
  );
  expect(await Promise.all(["jdoe", "expired", "active"].map((uid) => world.bindCode(uid, SAMPLE_PASSWORD)))).toEqual([
    49, 49, 0,
  ]);
  expect((await fernbind(["group", "show", "staff", "--ldap-url", world.url])).stdout).toContain("Doe, John");
});

test("FreeIPA's copy of its users is left out, and its disabled, expired and preserved users stay out", async () => {
  const user = (uid, parent, line) =>
    `dn: uid=${uid},${parent},dc=example,dc=com\nobjectClass: person\nuserPassword: ${SAMPLE_PASSWORD}\n${line}\n\n`;
  const world = await moveIn(
    sample("freeipa"),
    fileOf(
      user("disabled", "cn=accounts", "nsAccountLock: TRUE") +
        user("expired", "cn=accounts", "krbPrincipalExpiration: 20200101000000Z") +
        user("preserved", "cn=deleted users,cn=accounts,cn=provisioning", "sn: x"),
    ),
  );
  expect(world.output).toMatch(/left out the 2 entries of cn=compat[^]*3 in all/);
  const uids = ["ann", "bob", "disabled", "expired", "preserved"];
  expect(await Promise.all(uids.map((uid) => world.bindCode(uid, SAMPLE_PASSWORD)))).toEqual([0, 0, 49, 49, 49]);
});

test.skipIf(lacks("slapd", "openssh-client"))("an export with keys, groups and locks loads into OpenLDAP", async () => {
  const world = await startFront();
  for (const line of ["user add ann", "user add bob", "user lock bob", "group add staff", "group add-member staff ann"])
    await fernbind([...line.split(" "), "--ldap-url", world.url], { input: PASSWORD });
  const portal = await startPortal(world.url);
  await portal.send("/ssh-keys", { form: { key: (await sshKey()).line }, cookie: await portal.logIn("ann") });
  const peer = await startBareOpenLdap();
  await peer.process.stop();
  const input = (await fernbind(["export", "--openldap", "--dir", world.folder])).stdout;
  await mustRun("/usr/sbin/slapadd", ["-n1", "-F", peer.configFolder], { input });
  await peer.restart();
  const manager = await connect(peer.url, peer.manager.dn, peer.manager.password);
  const { dns } = await must(
    manager.search("dc=example,dc=com", {
      filter: "(|(sshPublicKey=*)(pwdAccountLockedTime=*)(&(cn=staff)(gidNumber=*)))",
    }),
  );
  expect(dns.map((dn) => dn.split(",")[0]).sort()).toEqual(["cn=staff", "uid=ann", "uid=bob"]);
});
