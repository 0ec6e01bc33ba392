// Version 0.1 is built from this repository's history, and runs beside today's on one OpenLDAP.
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { ANY_PORTS, ROOT_PASSWORD, serve, whenReady } from "../support/command.js";
import { SERVICE, UPSTREAMS } from "../support/directories.js";
import { PASSWORD, usersOf } from "../support/front.js";
import { bindCode, connect } from "../support/ldap.js";
import { visitor } from "../support/portal.js";
import { buildReleased, hasHistory } from "../support/released.js";
import { cleanUp, eventually, start, temporaryFolder } from "../support/system.js";

afterAll(cleanUp);

test.skipIf(UPSTREAMS[0].isMissing || !hasHistory)(
  "during an upgrade, old and new fronts and portals take each other's logins and logouts",
  async () => {
    const [released, ...folders] = [await buildReleased(), temporaryFolder(), temporaryFolder()];
    const peer = await UPSTREAMS[0].startPeer();
    const env = { ...ANY_PORTS, FERNBIND_ROOT_PASSWORD: ROOT_PASSWORD, FERNBIND_UPSTREAM_PASSWORD: SERVICE.password };
    const serveOld = (flags) => whenReady(start(process.execPath, [released, "serve", ...flags], { env }));

    const old = await serveOld(["--dir", folders[0], "--upstream", peer.url, "--upstream-bind-dn", SERVICE.dn]);
    const { uid, dn } = await usersOf(
      old.url,
      await connect(peer.url, peer.manager.dn, peer.manager.password),
    ).addUser();
    const before = await visitor(old.portal).logIn(uid);
    copyFileSync(join(folders[0], "dse.ldif"), join(folders[1], "dse.ldif"));
    const current = await serve(["--dir", folders[1]], { env });
    const crossed = [
      await serveOld(["--only", "portal", "--ldap-url", current.url]),
      await serve(["--only", "portal", "--ldap-url", old.url]),
    ];
    const portals = [old, current, ...crossed].map(({ portal }) => visitor(portal));
    const statuses = (cookie, path) =>
      Promise.all(portals.map(async (portal) => (await portal.send(path, { cookie })).status));

    for (const cookie of [before, ...(await Promise.all(portals.map((portal) => portal.logIn(uid))))])
      for (const path of ["/", "/auth", "/ssh-keys", "/app-passwords"])
        expect(await statuses(cookie, path), path).toEqual([200, 200, 200, 200]);
    for (const [maker, user] of [
      [old, current],
      [current, old],
    ]) {
      const { password } = await usersOf(maker.url).appPassword(dn, "read", PASSWORD);
      await eventually(async () => (await bindCode(user.url, dn, password)) === 0);
    }
    for (const portal of portals) {
      const cookie = await portal.logIn(uid);
      await portal.send("/logout", { form: {}, cookie });
      await eventually(async () => (await statuses(cookie, "/auth")).every((status) => status === 401));
    }
    expect(await statuses(before, "/auth")).toEqual([200, 200, 200, 200]);
  },
  300_000,
);
