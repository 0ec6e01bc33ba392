import { existsSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test } from "vitest";
import { fernbind } from "../support/command.js";
import { KEY, newFolder, PASSWORD, PEOPLE, startFront, SUFFIX } from "../support/front.js";
import { must } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { MANAGER_PASSWORD, startOpenLdap } from "../support/peers.js";
import { startPortal } from "../support/portal.js";
import { cleanUp, mustRun, temporaryFolder } from "../support/system.js";

afterEach(cleanUp);

function importText(text, folder = join(temporaryFolder(), "data"), ...flags) {
  const file = join(temporaryFolder(), "in.ldif");
  writeFileSync(file, text);
  return fernbind(["import", file, "--dir", folder, ...flags]).then((ended) => ({ ...ended, folder }));
}
const exported = async (folder) => (await fernbind(["export", "--dir", folder])).stdout;
const unit = (dn) => `dn: ${dn}\nobjectClass: organizationalUnit\n\n`;

test.skipIf(lacks("389-ds-base")).each([
  ["Example", 160],
  ["European", 614],
  ["Ace", 157],
])("389-DS's sample %s.ldif imports whole, and its users log in to the portal", async (name, count) => {
  const text = readFileSync(`/usr/share/dirsrv/data/${name}.ldif`, "utf8");
  const { stdout, folder } = await importText(text);
  expect(stdout).toContain(`Imported ${count} entries`);
  const world = await startFront({ folder });
  const [suffix] = (await world.root.read("", "namingContexts")).namingContexts;
  expect((await world.root.search(suffix)).entries).toHaveLength(count);
  const person = text.split("\n\n").find((record) => /^userpassword: /im.test(record) && /^uid: /m.test(record));
  const value = (attribute) => new RegExp(`^${attribute}: (.*)`, "im").exec(person)[1];
  const portal = await startPortal(world.url);
  const cookie = await portal.logIn(value("uid"), value("userpassword"));
  expect((await portal.send("/", { cookie })).text).toContain(value("cn"));
});

test.skipIf(lacks("slapd", "ldap-utils"))("the output of slapcat and of plain ldapsearch imports", async () => {
  const peer = await startOpenLdap();
  const search = [
    "-x",
    "-H",
    peer.url,
    "-D",
    peer.manager.dn,
    "-w",
    MANAGER_PASSWORD,
    "-b",
    SUFFIX,
    "-E",
    "pr=2/noprompt",
  ];
  for (const text of [
    await mustRun("/usr/sbin/slapcat", ["-f", join(peer.folder, "slapd.conf")]),
    await mustRun("ldapsearch", search),
  ]) {
    const { output, folder } = await importText(text);
    expect(output).toContain("Imported 6 entries");
    expect(await (await startFront({ folder })).bindCode(`cn=token-front,ou=services,${SUFFIX}`, "front-pass-1")).toBe(
      0,
    );
  }
});

test("children may come before parents, and each top entry becomes a suffix", async () => {
  const { folder } = await importText(["ou=c, ou=b, ou=a", "ou=z,c=NO", "ou=a", "ou=b,ou=a"].map(unit).join(""));
  const { root } = await startFront({ folder });
  expect((await root.read("", "namingContexts")).namingContexts).toEqual(["ou=z,c=NO", "ou=a"]);
  expect((await root.search("ou=a")).dns).toEqual(["ou=a", "ou=b,ou=a", "ou=c,ou=b,ou=a"]);
});

const SAME_ID = "objectClass: account\nentryUUID: 5c0f9bb2-7d6d-4d0e-9f0b-000000000001\n\n";
test.each([
  ["an entry twice", unit(`OU=First,${PEOPLE}`), /line 4: .* exists already/],
  ["a bad DN", unit("ou=a,,b"), /line 4: this is not a valid DN/],
  ["no class", `dn: ou=a,${PEOPLE}\nou: a\n`, /line 4: .* has no objectClass/],
  ["another suffix", unit("o=elsewhere"), /line 4: .*the suffix is dc=example,dc=com/],
  ["one ID twice", `dn: uid=a,${PEOPLE}\n${SAME_ID}dn: uid=b,${PEOPLE}\n${SAME_ID}`, /line 8: .* same unique ID/],
])("%s is named with its line, and nothing is imported", async (_name, bad, message) => {
  const folder = await newFolder();
  const before = await exported(folder);
  expect(await importText(unit(`ou=first,${PEOPLE}`) + bad, folder)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
  expect(await exported(folder)).toBe(before);
});

test("a failed import leaves a new folder new, and a code page can then be named", async () => {
  const bytes = Buffer.from(unit("ou=Zoë"), "latin1");
  const { folder, stderr } = await importText(bytes);
  expect(stderr).toMatch(/line 1: .*not UTF-8.*--encoding/);
  expect(["db", "dse.ldif"].filter((name) => existsSync(join(folder, name)))).toEqual([]);
  expect((await importText(bytes, folder, "--encoding", "windows-1252")).stdout).toContain("ou=Zoë");
});

test("spaces at the ends of lines stay in text, but break no class, hash or ID", async () => {
  const user =
    "dn: uid=a,ou=a\nobjectClass: account\nuserPassword: {SHA}qvTGHdzF6KLavt4PO0gs2a6pQ00=\ndescription: x\n";
  const { folder } = await importText(`${unit("ou=a")}${user}${SAME_ID}`.replaceAll("\n", " \n"));
  const world = await startFront({ folder });
  expect(await world.bindCode("a", await world.login("a", "hello"))).toBe(0);
  expect(await world.root.read("uid=a,ou=a")).toMatchObject({ objectClass: ["account"], description: ["x "] });
});

test("a user without any parent, or settings, do not become suffixes", async () => {
  expect((await importText("dn: uid=a\nobjectClass: account\n")).stderr).toMatch(
    /line 1: the parent of uid=a is missing/,
  );
  expect((await importText("dn: cn=config\nobjectClass: top\n")).stderr).toMatch(/line 1: .*dse.ldif/);
});

test("a user whom 389-DS has disabled through its role stays locked", async () => {
  const user =
    "dn: uid=a,ou=a\nobjectClass: account\nuserPassword: the old one\nnsRoleDN: cn=nsManagedDisabledRole,ou=a\n";
  const { folder } = await importText(unit("ou=a") + user);
  expect(await (await startFront({ folder })).bindCode("a", "the old one")).toBe(49);
});

test("an export follows a link, and harms neither its neighbours nor the folder's own files", async () => {
  const [folder, target] = [await newFolder(), join(temporaryFolder(), "backup")];
  for (const name of ["", ".new"]) writeFileSync(target + name, "old");
  symlinkSync(target, `${target}.link`);
  await fernbind(["export", `${target}.link`, "--dir", folder]);
  expect([readFileSync(target, "utf8"), readFileSync(`${target}.new`, "utf8")]).toEqual([
    await exported(folder),
    "old",
  ]);
  for (const name of ["dse.ldif", "db/data.mdb"])
    expect((await fernbind(["export", join(folder, name), "--dir", folder])).code).toBe(2);
});

test("a hash, a reference or a placeholder never becomes the password, and each such user is named", async () => {
  const values = [
    ...["{MD4}XUFAKrxLKna5cZ2REBfFkg==", "{RADIUS}ann", "{SASL}ann@EXAMPLE", "{homemade}abcdefgh", "*", "!", "!!", "x"],
    ...["$2b$04$abcdefghijklmnopqrstuuabcdefghijklmnopqrstuvwxyz01234", "!{SHA}qvTGHdzF6KLavt4PO0gs2a6pQ00="],
    ...["!", "*LK*"].map((mark) => `${mark}$6$salt$abcdefghijklmnopqrstuvwxyz`),
    ...[
      "*0",
      "********",
      "$md5,rounds=5000$salt$abcdefghijklmnopqrstuv",
      "pbkdf2_sha256$260000$salt$abcdefghijklmnopqrstuv",
    ],
  ];
  const clear = ["!important-1", "$ecret$ pass", "{CLEAR}{odd} but clear"];
  const users = [...values, ...clear].map(
    (value, index) => `dn: uid=u${index},ou=a\nobjectClass: account\nuserPassword: ${value}\n\n`,
  );
  const { folder, stderr } = await importText(unit("ou=a") + users.join(""));
  expect(stderr.match(/u\d+(?=,ou=a needs a password reset)/g)).toEqual(values.map((_value, index) => `u${index}`));
  expect(stderr).not.toContain("abcdefgh");
  const world = await startFront({ folder });
  const codes = [];
  for (const [index, value] of [...values, ...clear].entries())
    codes.push(await world.bindCode(`u${index}`, value.replace("{CLEAR}", "")));
  expect(codes).toEqual([...values.map(() => 49), 0, 0, 0]);
  for (const value of values.filter((each) => !each.startsWith("{homemade}")))
    expect((await world.root.replace("uid=u0,ou=a", "userPassword", value)).code, value).toBe(19);
});

test("accounts that their old server kept out stay out, and a lockout that is long over does not", async () => {
  const [past, future] = ["20240101000000Z", "29990101000000Z"];
  const states = {
    ended: [`pwdEndTime: ${past}`, 49],
    early: [`pwdStartTime: ${future}`, 49],
    garbled: ["pwdEndTime: soon", 49],
    idle: [`pwdPolicySubentry: cn=policy,ou=a\npwdLastSuccess: ${past}`, 49],
    inactive: [`acctPolicySubentry: cn=policy,ou=a\nlastLoginTime: ${past}`, 49],
    banned: ["pwdPolicySubentry: cn=policy,ou=a\npwdAccountLockedTime: 000001010000Z", 49],
    unlocked: [`pwdPolicySubentry: cn=policy,ou=a\npwdAccountLockedTime: ${past}`, 0],
    leaving: [`pwdEndTime: ${future}`, 0],
    doubtful: [`lastLoginTime: ${past}`, 0],
  };
  const users = Object.entries(states).map(
    ([uid, [lines]]) => `dn: uid=${uid},ou=a\nobjectClass: account\nuserPassword: ${PASSWORD}\n${lines}\n\n`,
  );
  const policy =
    "dn: cn=policy,ou=a\nobjectClass: pwdPolicy\npwdLockout: TRUE\npwdLockoutDuration: 300\npwdMaxIdle: 9000\n" +
    "accountInactivityLimit: 9000\n";
  const { folder, stderr } = await importText(unit("ou=a") + users.join("") + policy);
  expect(stderr.match(/(?<=uid=)\w+/g).join()).toBe("ended,early,garbled,idle,inactive,banned,doubtful");
  const world = await startFront({ folder });
  for (const [uid, [, code]] of Object.entries(states)) expect(await world.bindCode(uid, PASSWORD), uid).toBe(code);
});

test("an export beside the running server restores everything, tokens and revocations included", async () => {
  const world = await startFront();
  const { dn } = await world.addUser({ jpegPhoto: Buffer.from([0, 255, 10]), description: " ünï\n" });
  const [kept, revoked] = [await world.login(dn), await world.login(dn)];
  await must(world.root.own("revokeToken", { token: revoked }));
  const { password } = (await (await world.connect(dn, PASSWORD)).own("createAppPassword", { name: "a" })).json;
  const file = join(temporaryFolder(), "backup.ldif");
  expect((await fernbind(["export", file, "--dir", world.folder])).code).toBe(0);
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect((await fernbind(["import", file, "--dir", world.folder])).stderr).toMatch(/in use/);

  const { folder, stderr } = await importText(readFileSync(file));
  expect(stderr).toMatch(/revoked.* works again.*"fernbind token revoke --all"/);
  const withoutState = (text) => text.split("\n\n").filter((record) => !/^dn: .*ou=fernbind/.test(record));
  expect(withoutState(await exported(folder))).toEqual(withoutState(readFileSync(file, "utf8")));
  const restored = await startFront({ folder });
  await restored.set(KEY, await world.key());
  const codes = await Promise.all([PASSWORD, kept, password, revoked].map((secret) => restored.bindCode(dn, secret)));
  expect(codes).toEqual([0, 0, 0, 49]);
});
