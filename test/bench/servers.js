// The servers under test, all with their default settings and the same users.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { Fernbind } from "../../dist/client/index.js";
import { hashPasswordNow } from "../../dist/ldap-server/passwords/schemes.js";
import { encodeClaims } from "../../dist/ldap-server/tokens/claims.js";
import { MAIN, ROOT_DN, ROOT_PASSWORD, serve } from "../support/command.js";
import { forge } from "../support/fernet.js";
import { MANAGER_PASSWORD, start389, startOpenLdap } from "../support/peers.js";
import { eventually, mustRun, start, temporaryFolder } from "../support/system.js";
import { dnOf, PASSWORD, populationFile, range, userLdif } from "./population.js";

export const USERS = 1000;
const KEY = "nsslapd-ldapssotoken-secret";
const env = { FERNBIND_ROOT_PASSWORD: ROOT_PASSWORD };

export async function importInto(folder, file, nodeFlags = []) {
  await mustRun(process.execPath, [...nodeFlags, MAIN, "import", file, "--dir", folder], { env });
  return folder;
}

async function addUsers(peer, ldifOf = userLdif) {
  const input = range(USERS).map(ldifOf).join("");
  await mustRun("ldapadd", ["-x", "-H", peer.url, "-D", peer.manager.dn, "-w", MANAGER_PASSWORD], { input });
  return peer;
}

/** A real login for each user: [DN, token]. */
export async function logIn(url) {
  const client = new Fernbind({ url });
  const sessions = [];
  for (const index of range(USERS)) sessions.push([dnOf(index), (await client.login(dnOf(index), PASSWORD)).token]);
  return sessions;
}

const readKey = (url, password) =>
  new Fernbind({ url }).withPassword(ROOT_DN, password, async (session) =>
    (await session.read("cn=config", [KEY])).get(KEY),
  );

/** `mint` makes a token under the server's key without asking it, for runs that need more than logins could give. */
export async function fernbindWith(count, ldifOf = userLdif) {
  const server = await serve(["--dir", await importInto(temporaryFolder(), populationFile(count, ldifOf))]);
  const key = await readKey(server.url, ROOT_PASSWORD);
  const ids = new Map();
  await new Fernbind({ url: server.url }).withPassword(ROOT_DN, ROOT_PASSWORD, async (session) => {
    for await (const entry of session.entries("dc=example,dc=com", { attributes: ["entryUUID"] }))
      ids.set(entry.dn, entry.get("entryUUID"));
  });
  const mint = (index) => {
    const [dn, issuedAt] = [dnOf(index), Date.now()];
    const identifiers = { entryId: ids.get(dn).replaceAll("-", ""), tokenId: randomBytes(16).toString("hex") };
    return [
      dn,
      forge(
        key,
        encodeClaims({
          ...identifiers,
          orderedAt: issuedAt,
          expiresAt: issuedAt + 3_600_000,
          passwordChangedAt: 0,
          boundAt: issuedAt,
        }),
        issuedAt / 1000,
      ),
    ];
  };
  return Object.assign(server, { mint });
}

export async function ds389(count = USERS) {
  const peer = await start389();
  if (count === USERS) await addUsers(peer);
  else {
    await peer.stop("SIGTERM");
    await importInto389(peer, populationFile(count));
    await peer.restart();
  }
  const key = await readKey(peer.url, MANAGER_PASSWORD);
  const padded = (token) => token.padEnd(Math.ceil(token.length / 4) * 4, "=");
  return { ...peer, mint: (index) => [dnOf(index), padded(forge(key, dnOf(index), Date.now() / 1000))] };
}

export async function openLdapWithFront() {
  const peer = await addUsers(await startOpenLdap());
  const upstream = ["--upstream", peer.url, "--upstream-bind-dn", "cn=token-front,ou=services,dc=example,dc=com"];
  const front = await serve(["--dir", temporaryFolder(), ...upstream], {
    env: { FERNBIND_UPSTREAM_PASSWORD: "front-pass-1" },
  });
  return { peer, front };
}

/** Both servers get the same hash, so both do the same work for a login. */
export async function withArgon2Passwords() {
  const hash = hashPasswordNow(Buffer.from(PASSWORD));
  const ldifOf = (index) => userLdif(index).replace(/\{SSHA\}.*/, () => hash);
  return [await fernbindWith(USERS, ldifOf), await addUsers(await startOpenLdap("argon2"), ldifOf)];
}

export async function bareExpress() {
  const program = `import express from "express";
    const server = express().get("/auth", (request, response) => response.end()).listen(0, "127.0.0.1", () => console.log(server.address().port + ""));`;
  const server = start(process.execPath, ["--input-type=module", "-e", program]);
  return `http://127.0.0.1:${(await eventually(() => server.stdout)).trim()}`;
}

/** 389-DS's offline import, into an instance of its own that is stopped. */
export async function importer389() {
  const peer = await start389();
  await peer.stop("SIGTERM");
  return (file) => importInto389(peer, file);
}

function importInto389({ folder }, file) {
  const instance = join(folder, "etc/dirsrv/slapd-peer");
  return mustRun("/usr/sbin/ns-slapd", ["ldif2db", "-D", instance, "-n", "userroot", "-i", file]);
}
