import { join } from "node:path";
import { afterEach, expect, test } from "vitest";
import { fernbind, serve } from "../support/command.js";
import { applyLdif, SERVICE, setServicePassword, startBare389, UPSTREAMS } from "../support/directories.js";
import { PASSWORD, SUFFIX, usersOf } from "../support/front.js";
import { connect, must } from "../support/ldap.js";
import { BASE_ENTRIES, OPENLDAP_CONFIGURER, startBareOpenLdap } from "../support/openldap.js";
import { cleanUp, freePort, temporaryFolder } from "../support/system.js";

afterEach(cleanUp);

async function init(url, ...flags) {
  const folder = join(temporaryFolder(), "data");
  const env = { FERNBIND_UPSTREAM_PASSWORD: SERVICE.password };
  const { code, output } = await fernbind(
    ["init", "--dir", folder, "--upstream", url, "--upstream-bind-dn", SERVICE.dn, ...flags],
    { env },
  );
  expect([code, output]).toEqual([0, expect.stringContaining("cn=Front Manager")]);
  return folder;
}

async function check(folder) {
  const { code, stdout } = await fernbind(["check", "--dir", folder, "--json", "--links"]);
  expect(stdout).not.toContain(SERVICE.password);
  return {
    code,
    faults: JSON.parse(stdout)
      .flatMap(({ findings }) => findings)
      .filter(({ status }) => status !== "ok"),
  };
}

async function bareOpenLdap() {
  const peer = await startBareOpenLdap();
  await applyLdif(peer.url, peer.manager, BASE_ENTRIES);
  return { ...peer, configurer: OPENLDAP_CONFIGURER };
}

for (const [{ name, isMissing }, startBare] of [
  [UPSTREAMS[0], bareOpenLdap],
  [UPSTREAMS[1], startBare389],
]) {
  test.skipIf(isMissing)(
    `the LDIF that check prints takes a bare ${name} to a first token`,
    async () => {
      const peer = await startBare();
      await applyLdif(
        peer.url,
        peer.manager,
        `dn: ou=services,${SUFFIX}\nobjectClass: organizationalUnit\nou: services\n`,
      );
      const manager = await connect(peer.url, peer.manager.dn, peer.manager.password);
      const { uid, dn } = await usersOf(peer.url, manager).addUser();
      const folder = await init(peer.url, ...(peer.caFile ? ["--upstream-ca-file", peer.caFile] : []));

      const mended = new Set();
      for (let round = 0, faults; (faults = (await check(folder)).faults).length > 0; round++) {
        expect(round, JSON.stringify(faults)).toBeLessThan(5);
        for (const fault of faults) {
          mended.add(fault.check);
          for (const record of fault.ldif.split("\n\n")) {
            await applyLdif(peer.url, (/^dn: .*cn=config$/m.test(record) && peer.configurer) || peer.manager, record);
          }
        }
        await setServicePassword(peer);
        await must(manager.replace(dn, "userPassword", PASSWORD));
      }
      expect([...mended].sort()).toEqual([
        "ended accounts",
        ...(name === "OpenLDAP" ? ["lock policy"] : []),
        "locks and password changes",
        "one-time links",
        "proxy right",
        "service bind",
        "state",
        "users",
      ]);

      const { url } = await serve(["--dir", folder]);
      const token = (await fernbind(["token", "issue", uid, "--ldap-url", url], { input: PASSWORD })).stdout.trim();
      expect((await (await connect(url, uid, token)).read(dn)).dn).toBe(dn);
      if (peer.caFile) {
        const untrusting = await check(await init(peer.url, "--upstream-start-tls", "on"));
        expect(untrusting.faults).toMatchObject([{ check: "TLS", status: "failed" }]);
      }
    },
    120_000,
  );
}

test("an upstream that cannot be reached fails the check, and has nothing to import or export", async () => {
  const folder = await init(`ldap://127.0.0.1:${await freePort()}`);
  expect(await check(folder)).toMatchObject({
    code: 1,
    faults: [{ check: "reach", detail: expect.stringContaining("ECONNREFUSED") }],
  });
  const flags = [
    "--upstream",
    "ldap://127.0.0.1:1",
    "--upstream-bind-dn",
    SERVICE.dn,
    "--upstream-ca-file",
    join(folder, "none"),
  ];
  expect((await fernbind(["init", "--dir", temporaryFolder(), ...flags])).stderr).toContain(
    "--upstream-ca-file names no file",
  );
  expect((await fernbind(["import", join(folder, "dse.ldif"), "--dir", folder])).stderr).toContain("upstream mode");
});

test.skipIf(UPSTREAMS[0].isMissing)(
  "an upstream that is prepared but has no users yet passes, with a warning",
  async () => {
    const { url } = await UPSTREAMS[0].startPeer();
    const { code, stdout } = await fernbind(["check", "--dir", await init(url)]);
    expect([code, stdout.match(/(WARNING|FAILED) +\w+/g)]).toEqual([0, ["WARNING  users"]]);
    expect(stdout).toMatch(/ok +proxy right[^]*ok +locks and password changes/);
  },
);
