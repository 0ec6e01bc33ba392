// No Docker engine is needed: the file is validated, and its commands run as plain processes on loopback.
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, test } from "vitest";
import { serve } from "../support/command.js";
import { PASSWORD, usersOf } from "../support/front.js";
import { connect } from "../support/ldap.js";
import { lacks, PYTHON } from "../support/needs.js";
import { startNginx } from "../support/nginx.js";
import { visitor } from "../support/portal.js";
import { cleanUp, freePort, mustRun, PROJECT, start, temporaryFolder, whenListening } from "../support/system.js";

const SECRETS = { FERNBIND_UPSTREAM_PASSWORD: "service pass 1", OPENLDAP_ADMIN_PASSWORD: "admin pass 1" };

/** The validated services, with container paths and addresses moved to this machine. */
async function services(folder, ...flags) {
  for (const name of ["public", "ldap"]) mkdirSync(join(folder, name), { recursive: true });
  const ports = { ldaps: await freePort(), metrics: await freePort(), openldap: await freePort() };
  const yaml = await mustRun(PYTHON, ["/usr/bin/docker-compose", ...flags, "config"], { cwd: PROJECT, env: SECRETS });
  const json = await mustRun(
    PYTHON,
    ["-c", "import json, sys, yaml; json.dump(yaml.safe_load(sys.stdin), sys.stdout)"],
    { input: yaml },
  );
  const moved = json
    .replace(/([" ])\/(data|public)\//g, `$1${folder}/$2/`)
    .replace('"/var/lib/ldap ', `"${folder}/ldap `)
    .replaceAll("front:3636", `localhost:${ports.ldaps}`)
    .replaceAll("openldap:1389", `127.0.0.1:${ports.openldap}`)
    .replace(/(front:)?9090/g, (_all, host) => `${host ? "127.0.0.1:" : ""}${ports.metrics}`);
  return { ...JSON.parse(moved).services, ports };
}

async function up(all) {
  const runService = ({ command, environment }, env) =>
    serve(command.split(" ").slice(1), { env: { ...environment, ...env } });
  const front = await runService(all.front, { FERNBIND_LDAPS_PORT: String(all.ports.ldaps) });
  await mustRun(process.execPath, all.front.healthcheck.test.slice(2));
  const portals = [await runService(all["portal-1"]), await runService(all["portal-2"])];
  const addresses = { "portal-1:8080": portals[0].portal, "portal-2:8080": portals[1].portal };
  const nginx = await startNginx(readFileSync(join(PROJECT, "deploy/nginx.conf"), "utf8"), addresses);
  return { front, portals, site: visitor(nginx.url) };
}

describe.skipIf(lacks("docker-compose", "nginx-light", "slapd"))("docker-compose.yml", () => {
  afterEach(cleanUp);

  test("its front and two portals serve one login through nginx, whichever portal is left", async () => {
    const { front, portals, site } = await up(await services(temporaryFolder()));
    const cookie = await site.logIn("demo", front.demoPassword);
    for (const portal of portals)
      expect((await visitor(portal.portal).send("/", { cookie })).text).toContain("Demo User");
    await portals[0].stop("SIGKILL");
    for (let count = 0; count < 4; count++) expect((await site.send("/", { cookie })).status).toBe(200);
  });

  test("its openldap profile puts the front before OpenLDAP, on the same volumes, and back", async () => {
    const volumes = temporaryFolder();
    const embedded = await up(await services(volumes));
    await embedded.front.stop();
    const all = await services(volumes, "--profile", "openldap", "--env-file", "deploy/openldap/front.env");
    start(join(PROJECT, "deploy/openldap/start"), all.openldap.command.split(" "), { env: all.openldap.environment });
    await whenListening(all.ports.openldap);
    const { front, site } = await up(all);
    const manager = await connect(front.url, "cn=admin,dc=example,dc=com", SECRETS.OPENLDAP_ADMIN_PASSWORD);
    const { uid } = await usersOf(front.url, manager).addAdmin();
    const cookie = await site.logIn(uid, PASSWORD);
    expect((await site.send("/", { cookie })).text).toContain("Test User");
    expect((await site.send("/new-user", { cookie, form: { uid: "added", name: "Added" } })).status).toBe(303);
    await (await up(await services(volumes))).site.logIn("demo", embedded.front.demoPassword);
  });
});
