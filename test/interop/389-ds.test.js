import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { fernbind, ROOT_DN, serve } from "../support/command.js";
import { KEY, PASSWORD, startFront, usersOf } from "../support/front.js";
import { bindCode, connect, must } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { MANAGER_PASSWORD, start389 } from "../support/peers.js";
import { cleanUp, eventually, mustRun, temporaryFolder } from "../support/system.js";

describe.skipIf(lacks("389-ds-base", "ldap-utils"))("moving from a real 389-DS", () => {
  let peer, manager, configFolder;
  beforeAll(async () => {
    peer = await start389();
    manager = await connect(peer.url, ROOT_DN, MANAGER_PASSWORD);
    configFolder = join(peer.folder, "etc/dirsrv/slapd-peer");
  });
  afterAll(cleanUp);

  test("its dse.ldif and its export are enough for its tokens and passwords to bind here", async () => {
    // 389-DS saves its key only once it has been set.
    await must(manager.replace("cn=config", KEY, (await manager.read("cn=config", KEY))[KEY]));
    const there = usersOf(peer.url, manager);
    const { dn } = await there.addUser();
    const token = await there.login(dn);
    const exported = join(peer.folder, "var/lib/dirsrv/slapd-peer/ldif/export.ldif");
    const task = "cn=move,cn=export,cn=tasks,cn=config";
    await must(
      manager.add(task, { objectClass: "extensibleObject", cn: "move", nsInstance: "userroot", nsFilename: exported }),
    );
    await eventually(async () => Object.keys(await manager.read(task, "nsTaskExitCode")).length > 1);

    const folder = temporaryFolder();
    writeFileSync(join(folder, "dse.ldif"), readFileSync(join(configFolder, "dse.ldif")));
    expect(await fernbind(["import", exported, "--dir", folder])).toMatchObject({ code: 0 });
    const server = await serve(["--dir", folder], { env: { FERNBIND_ROOT_PASSWORD: "" } });
    expect(await bindCode(server.url, dn, token)).toBe(0);
    expect(await bindCode(server.url, dn, PASSWORD)).toBe(0);
    expect(await bindCode(server.url, ROOT_DN, MANAGER_PASSWORD)).toBe(0);

    server.signal("SIGHUP");
    await eventually(() => server.stderr.includes("reloaded"));
    expect(server.stderr.match(/nsslapd-schemadir/g)).toHaveLength(1);
  });

  test("hashes from its pwdhash tool verify", async () => {
    const world = await startFront();
    const schemes =
      "SHA SSHA SHA256 SSHA256 SSHA384 SSHA512 PBKDF2_SHA256 PBKDF2-SHA1 PBKDF2-SHA256 PBKDF2-SHA512 CRYPT-SHA256 CRYPT-SHA512";
    for (const scheme of schemes.split(" ")) {
      const hash = (await mustRun("pwdhash", ["-D", configFolder, "-s", scheme, "pässword-1"])).trim();
      const { dn } = await world.addUser({ userPassword: hash });
      expect(
        [
          await world.bindCode(dn, "password-1"),
          await world.bindCode(dn, hash),
          await world.bindCode(dn, "pässword-1"),
        ],
        scheme,
      ).toEqual([49, 49, 0]);
    }
  });
});
