// The kinds of directory that a front can run on. Upstreams have rules of their own, and are prepared by hand.
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ADMINS, PEOPLE, startFront, SUFFIX } from "./front.js";
import { connect, must } from "./ldap.js";
import { IS_LONG_RUN } from "./long.js";
import { lacks } from "./needs.js";
import { BASE_ENTRIES, OPENLDAP_CONFIGURER, startBareOpenLdap } from "./openldap.js";
import { start389 } from "./peers.js";
import { PROJECT, run, temporaryFolder } from "./system.js";

export const SERVICE = { dn: `cn=fernbind,ou=services,${SUFFIX}`, password: "service pass-word 1" };
const TOLERATED_ERRORS = /Already exists|Type or value exists/;

/** Records that are there already are passed over, as the docs tell admins to do. */
export async function applyLdif(url, { dn, password }, ldif) {
  const { stderr } = await run("ldapmodify", ["-a", "-c", "-x", "-H", url, "-D", dn, "-w", password], { input: ldif });
  const errors = stderr.split("\n").filter((line) => /^ldap/.test(line) && !TOLERATED_ERRORS.test(line));
  if (errors.length > 0) throw new Error(stderr);
}

export function handMadeLdif(label) {
  return readFileSync(join(PROJECT, "test/support/by-hand", `${label}.ldif`), "utf8");
}

export async function setServicePassword(peer) {
  await must(
    (await connect(peer.url, peer.manager.dn, peer.manager.password)).replace(
      SERVICE.dn,
      "userPassword",
      SERVICE.password,
    ),
  );
}

export async function prepareOpenLdap(peer) {
  await applyLdif(peer.url, OPENLDAP_CONFIGURER, handMadeLdif("openldap-config"));
  const admins = `dn: ${ADMINS}\nobjectClass: groupOfNames\nmember: ${peer.manager.dn}\n`;
  await applyLdif(
    peer.url,
    peer.manager,
    [BASE_ENTRIES, admins, handMadeLdif("both"), handMadeLdif("openldap")].join("\n"),
  );
  await setServicePassword(peer);
  return { ...peer, lock: ["pwdAccountLockedTime", "000001010000Z"] };
}

/** With its stock sample entries and rules, and without what the start script prepares for another service account. */
export async function startBare389() {
  const peer = await start389();
  const manager = await connect(peer.url, peer.manager.dn, peer.manager.password);
  await must(manager.delete(`ou=fernbind,${SUFFIX}`));
  await must(manager.replace("cn=config", "passwordTrackUpdateTime", "off"));
  const selfService = `(targetattr="description || mail || nsSshPublicKey")(version 3.0; acl "self service"; allow (write) userdn="ldap:///self";)`;
  const reading = `(targetattr="objectClass || cn || sn || uid || mail || description || nsSshPublicKey || nsAccountLock")(version 3.0; acl "people read"; allow (read, search, compare) userdn="ldap:///uid=*,${PEOPLE}";)`;
  await must(manager.modify(PEOPLE, ["add", "aci", [selfService, reading]]));
  await must(manager.add(ADMINS, { objectClass: "groupOfNames", cn: "admins" }));
  const managing = `(targetattr="member || nsAccountLock")(version 3.0; acl "admins"; allow (write) groupdn="ldap:///${ADMINS}";)`;
  await must(manager.modify(SUFFIX, ["add", "aci", managing]));
  return Object.assign(peer, { url: `ldap://localhost:${peer.port}`, caFile: join(peer.folder, "ca.crt") });
}

export async function prepare389(peer) {
  await applyLdif(peer.url, peer.manager, [handMadeLdif("both"), handMadeLdif("389")].join("\n"));
  await setServicePassword(peer);
  return peer;
}

export const HOSTS = `ou=hosts,${SUFFIX}`;

/** Grants the opt-in rights for one-time links, for people and for hosts. */
export async function allowLinks(peer) {
  await applyLdif(peer.url, peer.manager, `dn: ${HOSTS}\nobjectClass: organizationalUnit\nou: hosts\n`);
  const [who, ldif] = peer.lock
    ? [OPENLDAP_CONFIGURER, handMadeLdif("openldap-links")]
    : [peer.manager, handMadeLdif("389-links")];
  await applyLdif(peer.url, who, `${ldif}\n${ldif.replaceAll(PEOPLE, HOSTS)}`);
}

/** Lets the admin group manage the directory, and hosts read it. */
export async function allowAdmins(peer) {
  const [who, label] = peer.lock ? [OPENLDAP_CONFIGURER, "openldap-admins"] : [peer.manager, "389-admins"];
  await applyLdif(peer.url, who, handMadeLdif(label));
}

/** With every optional right. */
export async function startForTeam(directory) {
  const world = await startWithLinks(directory);
  if (world.peer) await allowAdmins(world.peer);
  return world;
}

export function upstreamSettings(...peers) {
  return {
    upstreamUrls: peers.map(({ url }) => url),
    upstreamBindDn: [SERVICE.dn],
    upstreamPassword: [SERVICE.password],
    upstreamCaFile: peers[0].caFile && [peers[0].caFile],
    rootDn: ["cn=Front Manager"],
  };
}

/** With the rights for one-time links, too. */
export async function startWithLinks({ start }) {
  const world = await start();
  if (world.peer) await allowLinks(world.peer);
  return world;
}

/** `direct` is the upstream's manager, behind the front's back. */
export async function startUpstreamFront(peer, settings) {
  const world = await startFront({ settings: { ...upstreamSettings(peer), ...settings }, admin: peer.manager });
  const direct = await connect(peer.url, peer.manager.dn, peer.manager.password);
  return Object.assign(world, { peer, direct, lock: peer.lock ?? ["nsAccountLock", "true"] });
}

/** Another front on the same upstream, with the same keys and clock. */
export function startSecondFront({ folder: original, clock }, overrides) {
  const folder = temporaryFolder();
  copyFileSync(join(original, "dse.ldif"), join(folder, "dse.ldif"));
  return startFront({ folder, overrides, clock, settings: { rootDn: ["cn=Front Manager"] } });
}

/** A short run repeats the shared suites on one upstream only. */
export const UPSTREAMS = [
  {
    name: "OpenLDAP",
    isMissing: lacks("slapd", "ldap-utils"),
    startPeer: () => startBareOpenLdap().then(prepareOpenLdap),
  },
  { name: "389-DS", isMissing: lacks("389-ds-base", "ldap-utils"), startPeer: () => startBare389().then(prepare389) },
]
  .filter(({ name }) => IS_LONG_RUN || name === "OpenLDAP")
  .map((upstream) => ({ ...upstream, start: async () => startUpstreamFront(await upstream.startPeer()) }));

export const DIRECTORIES = [
  { name: "the embedded directory", isMissing: false, start: () => startFront() },
  ...UPSTREAMS,
];
