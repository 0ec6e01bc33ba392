// A front in the test's own process, on real sockets, with a clock that the test can move.
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { initialise, seedIfEmpty } from "../../ldap-server/data-folder.js";
import { Front } from "../../ldap-server/front.js";
import { ROOT_DN, ROOT_PASSWORD } from "./command.js";
import { bindCode, connect, must } from "./ldap.js";
import { onCleanUp, temporaryFolder } from "./system.js";

export const SUFFIX = "dc=example,dc=com";
export const PEOPLE = `ou=people,${SUFFIX}`;
export const GROUPS = `ou=groups,${SUFFIX}`;
export const ADMINS = `cn=admins,${GROUPS}`;
export const PASSWORD = "first pass-word 1";
export const KEY = "nsslapd-ldapssotoken-secret";
export const TTL = "nsslapd-ldapssotoken-ttl-secs";

export class TestClock {
  offset = 0;
  frozenAt;
  now = () => (this.frozenAt ?? Date.now()) + this.offset;

  advance(seconds) {
    this.offset += seconds * 1000;
  }
}

/** What tests do with any running front. `admin` is a client that may add users. */
export function usersOf(url, admin) {
  return {
    async addUser(attributes = {}) {
      const uid = attributes.uid ?? `u${randomUUID().slice(0, 8)}`;
      const dn = `uid=${uid},${PEOPLE}`;
      const classes = ["top", "person", "organizationalPerson", "inetOrgPerson"];
      const mail = `${randomUUID().slice(0, 8)}@example.com`;
      const values = {
        objectClass: classes,
        uid,
        cn: "Test User",
        sn: "User",
        mail,
        userPassword: PASSWORD,
        ...attributes,
      };
      await must(admin.add(dn, values));
      return { dn, uid, mail: values.mail };
    },
    async login(name, password = PASSWORD) {
      const client = await connect(url, name, password);
      return (await must(client.token()).finally(() => client.close())).token;
    },
    async addAdmin(attributes) {
      const user = await this.addUser(attributes);
      await must(admin.modify(ADMINS, ["add", "member", user.dn]));
      return user;
    },
    async appPassword(name, scope = "write", password = PASSWORD) {
      const client = await connect(url, name, password);
      return (await must(client.own("createAppPassword", { name: randomUUID(), scope }).finally(() => client.close())))
        .json;
    },
    connect: (name, secret) => connect(url, name, secret),
    bindCode: (name, secret) => bindCode(url, name, secret),
  };
}

export async function newFolder(settings = {}) {
  const folder = temporaryFolder();
  await initialise(folder, settings, ROOT_PASSWORD);
  await seedIfEmpty(folder);
  return folder;
}

export async function startFront({ settings, folder, clock = new TestClock(), admin, overrides } = {}) {
  folder ??= await newFolder(settings);
  const warnings = [];
  const options = { folder, now: clock.now, warn: (line) => warnings.push(line) };
  const front = await Front.start({ ...options, overrides: { ldapPort: ["0"], ldapsPort: ["0"], ...overrides } });
  let closing;
  const close = () => (closing ??= front.close());
  onCleanUp(close);
  const url = `ldap://127.0.0.1:${front.ports.ldap}`;
  const root = await connect(url, settings?.rootDn?.[0] ?? ROOT_DN, ROOT_PASSWORD);
  const adminClient = admin ? await connect(url, admin.dn, admin.password) : root;
  return {
    ...usersOf(url, adminClient),
    front,
    folder,
    clock,
    warnings,
    url,
    port: front.ports.ldap,
    root,
    admin: adminClient,
    close,
    set: (name, values) => must(root.replace("cn=config", name, values)),
    key: async () => (await root.read("cn=config", KEY))[KEY][0],
    auditText: () => readFileSync(join(folder, "audit.log"), "utf8"),
    audit() {
      return this.auditText()
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line));
    },
  };
}
