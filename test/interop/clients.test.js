import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import ldap from "ldapjs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { apacheBasics } from "../support/apache-config.js";
import { ROOT_DN, ROOT_PASSWORD } from "../support/command.js";
import { enrol } from "../support/factor.js";
import { GROUPS, PASSWORD, PEOPLE, startFront, SUFFIX } from "../support/front.js";
import { must } from "../support/ldap.js";
import { lacks, PYTHON } from "../support/needs.js";
import { http } from "../support/portal.js";
import { cleanUp, freePort, mustRun, PROJECT, run, start, temporaryFolder, whenListening } from "../support/system.js";

let world;
beforeAll(async () => (world = await startFront()));
afterAll(cleanUp);

const python = async (script, ...args) =>
  JSON.parse(await mustRun(PYTHON, [join(PROJECT, "test/interop", script), ...args], { input: PASSWORD }));

test.skipIf(lacks("ldap-utils"))("every ldap-utils command works, over StartTLS", async () => {
  const env = { LDAPTLS_CACERT: join(world.folder, "tls.crt") };
  const tool = (name, args, input) =>
    run(name, ["-x", "-ZZ", "-H", world.url, "-D", ROOT_DN, "-w", ROOT_PASSWORD, ...args], { env, input });
  const [dn, renamed] = [`uid=zoë,${PEOPLE}`, `uid=zoe,${PEOPLE}`];
  expect((await tool("ldapadd", [], `dn: ${dn}\nobjectClass: inetOrgPerson\ncn: Zoë\nsn: Z\n`)).code).toBe(0);
  expect((await tool("ldapmodify", [], `dn: ${dn}\nchangetype: modify\nadd: mail\nmail: z@example.com\n`)).code).toBe(
    0,
  );
  expect((await tool("ldapmodrdn", ["-r", dn, "uid=zoe"])).code).toBe(0);
  expect((await tool("ldapcompare", [renamed, "cn:ZOË"])).stdout).toBe("TRUE\n");
  const [, generated] = /New password: (\S+)/.exec((await tool("ldappasswd", [renamed])).stdout);
  const paged = await tool("ldapsearch", ["-LLL", "-b", SUFFIX, "-E", "!pr=2/noprompt", "1.1"]);
  expect(paged.stdout.match(/^dn: /gm)).toHaveLength(5);

  const asUser = (name, secret, ...args) => mustRun(name, ["-x", "-H", world.url, "-D", "zoe", "-w", secret, ...args]);
  const [, data] = /data:: (\S+)/.exec(
    await asUser("ldapexop", generated, "-o", "ldif-wrap=no", "2.16.840.1.113730.3.5.14"),
  );
  const [token] = /gAAAA[\w=-]+/.exec(Buffer.from(data, "base64").toString("latin1"));
  expect(await asUser("ldapwhoami", token)).toBe(`dn:${renamed}\n`);
  expect((await tool("ldapdelete", [renamed])).code).toBe(0);
  expect((await tool("ldapdelete", [renamed])).stderr).toContain(`matched DN: ${PEOPLE}`);
});

test.skipIf(lacks("python3-ldap3"))("ldap3 reads the schema, and by it gives typed values", async () => {
  const posix = { objectClass: ["inetOrgPerson", "posixAccount"], uidNumber: "7", gidNumber: "7", homeDirectory: "/h" };
  const { dn } = await world.addUser(posix);
  expect(await python("ldap3-client.py", world.url, dn)).toEqual({
    suffixes: [SUFFIX],
    required: ["cn", "sn"],
    uidNumber: 7,
    created: "datetime",
    displayName: "Zoë",
    pages: [dn],
    whoAmI: `dn:${dn}`,
  });
});

test.skipIf(lacks("python3-lib389"))("lib389's token calls work", async () => {
  const { dn } = await world.addUser();
  expect(await python("lib389-client.py", world.url, dn)).toEqual({ whoAmI: `dn:${dn}`, renewal: "refused" });
});

test("the ldapjs client binds with a token and searches", async () => {
  const { dn, mail } = await world.addUser();
  const token = await world.login(dn);
  const client = ldap.createClient({ url: world.url });
  const entry = await new Promise((resolve, reject) => {
    const search = () =>
      client.search(dn, { attributes: ["mail"] }, (_error, found) =>
        found.on("searchEntry", resolve).on("error", reject),
      );
    client.bind(dn, token, (error) => (error ? reject(error) : search()));
  });
  client.destroy();
  expect(entry.pojo.attributes).toEqual([{ type: "mail", values: [mail] }]);
});

test.skipIf(lacks("apache2", "oathtool"))(
  "Apache's mod_authnz_ldap takes a token as the password, under a group rule",
  async () => {
    const [service, member, outsider] = [await world.addUser(), await world.addUser(), await world.addUser()];
    await must(world.root.add(`cn=readers,${GROUPS}`, { objectClass: "groupOfNames", member: member.dn }));
    const [folder, port] = [temporaryFolder(), await freePort()];
    mkdirSync(join(folder, "site"));
    writeFileSync(join(folder, "site/page"), "inside");
    writeFileSync(
      join(folder, "httpd.conf"),
      `${apacheBasics(folder, port, ["auth_basic", "ldap", "authnz_ldap"])}
    LDAPCacheEntries 0
    <Location />
      AuthType Basic
      AuthName Fernbind
      AuthBasicProvider ldap
      AuthLDAPURL "${world.url}/${PEOPLE}?uid"
      AuthLDAPBindDN "${service.dn}"
      AuthLDAPBindPassword "${PASSWORD}"
      Require ldap-group cn=readers,${GROUPS}
    </Location>`,
    );
    // In a group of its own, as Apache signals its whole process group when it stops.
    start("/usr/sbin/apache2", ["-d", folder, "-f", join(folder, "httpd.conf"), "-DFOREGROUND"], { detached: true });
    await whenListening(port);
    const status = async (uid, secret) =>
      (await http(`http://127.0.0.1:${port}/page`, { headers: { Authorization: `Basic ${btoa(`${uid}:${secret}`)}` } }))
        .status;
    // Apache binds for each request, which a code would allow only once.
    const secret = PASSWORD + (await (await enrol(world, member)).code());
    const token = await world.login(member.dn, secret);
    for (let count = 0; count < 20; count++) expect(await status(member.uid, token)).toBe(200);
    expect([await status(member.uid, secret), await status(member.uid, PASSWORD)]).toEqual([401, 401]);
    expect([await status(member.uid, token), await status(outsider.uid, await world.login(outsider.dn))]).toEqual([
      200, 401,
    ]);
    await must(world.root.own("revokeToken", { token }));
    expect(await status(member.uid, token)).toBe(401);
  },
);
