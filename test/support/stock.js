// Servers as their packages set them up, with nothing prepared for Fernbind, and the LDIF of "fernbind check" on them.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fernbind } from "./command.js";
import { SERVICE } from "./directories.js";
import { PASSWORD, PEOPLE, SUFFIX } from "./front.js";
import { connect, must } from "./ldap.js";
import { lacks } from "./needs.js";
import { MANAGER_PASSWORD, start389 } from "./peers.js";
import { eventually, freePort, mustRun, run, start, temporaryFolder, whenListening } from "./system.js";

export const POLICY = `cn=policy,${SUFFIX}`;
const bindFlags = ({ url, manager }) => ["-x", "-H", url, "-D", manager.dn, "-w", manager.password];

/** Debian's own slapd.init.ldif, with only its paths changed. */
export async function startStockOpenLdap() {
  const [folder, port] = [temporaryFolder(), await freePort()];
  for (const name of ["db", "config"]) mkdirSync(join(folder, name));
  const configuration = readFileSync("/usr/share/slapd/slapd.init.ldif", "utf8")
    .replaceAll("@SUFFIX@", SUFFIX)
    .replace("@PASSWORD@", MANAGER_PASSWORD)
    .replace("/var/lib/ldap", join(folder, "db"))
    .replaceAll("/var/run/slapd", folder);
  writeFileSync(join(folder, "init.ldif"), configuration);
  const top = `dn: ${SUFFIX}\nobjectClass: dcObject\nobjectClass: organization\no: example\ndc: example\n`;
  await mustRun("/usr/sbin/slapadd", ["-n0", "-F", join(folder, "config"), "-l", join(folder, "init.ldif")]);
  const load = (input) => mustRun("/usr/sbin/slapadd", ["-q", "-F", join(folder, "config")], { input });
  await load(`${top}\ndn: ${PEOPLE}\nobjectClass: organizationalUnit\nou: people\n`);
  const socket = `ldapi://${encodeURIComponent(join(folder, "ldapi"))}`;
  const peer = {
    url: `ldap://127.0.0.1:${port}`,
    port,
    folder,
    manager: { dn: `cn=admin,${SUFFIX}`, password: MANAGER_PASSWORD },
  };
  const listen = async () => {
    peer.process = start("/usr/sbin/slapd", ["-d0", "-F", join(folder, "config"), "-h", `${peer.url} ${socket}`]);
    await whenListening(port);
  };
  await listen();
  peer.apply = (input) => run("ldapmodify", ["-Q", "-c", "-Y", "EXTERNAL", "-H", socket], { input });
  peer.load = async (ldif) => {
    await peer.process.stop();
    await load(ldif);
    await listen();
  };
  peer.enforcePolicies = async () => {
    await peer.apply(`dn: cn=module{0},cn=config\nchangetype: modify\nadd: olcModuleLoad\nolcModuleLoad: ppolicy

dn: olcOverlay=ppolicy,olcDatabase={1}mdb,cn=config\nchangetype: add\nobjectClass: olcPPolicyConfig\nolcPPolicyDefault: ${POLICY}\n`);
    const rules = { pwdLockout: "TRUE", pwdMaxFailure: "3", pwdMaxAge: "7776000" };
    const manager = await connect(peer.url, peer.manager.dn, peer.manager.password);
    await must(
      manager.add(POLICY, { objectClass: ["device", "pwdPolicy"], cn: "policy", pwdAttribute: "2.5.4.35", ...rules }),
    );
  };
  return peer;
}

/** What dscreate makes, with its sample entries. */
async function startStock389() {
  const peer = await start389({ isStock: true });
  Object.assign(peer, { url: `ldap://localhost:${peer.port}`, caFile: join(peer.folder, "ca.crt") });
  peer.apply = (input) => run("ldapmodify", ["-c", ...bindFlags(peer)], { input });
  peer.load = async (ldif) => {
    const instance = ["-D", join(peer.folder, "etc/dirsrv/slapd-peer"), "-n", "userroot"];
    const file = join(peer.folder, "tmp/all.ldif");
    await peer.stop("SIGTERM");
    await mustRun("/usr/sbin/ns-slapd", ["db2ldif", ...instance, "-a", file]);
    writeFileSync(file, `\n${ldif}`, { flag: "a" });
    await mustRun("/usr/sbin/ns-slapd", ["ldif2db", ...instance, "-i", file]);
    await peer.restart();
  };
  peer.enforcePolicies = async () => {
    const manager = await connect(peer.url, peer.manager.dn, peer.manager.password);
    await must(manager.modify("cn=config", ["replace", "passwordLockout", "on"], ["replace", "passwordExp", "on"]));
  };
  return peer;
}

export const STOCK = [
  { name: "OpenLDAP", isMissing: lacks("slapd", "ldap-utils"), start: startStockOpenLdap },
  { name: "389-DS", isMissing: lacks("389-ds-base", "ldap-utils"), start: startStock389 },
];

/** Every second one is a Unix account. */
export function manyUsers(count) {
  return Array.from({ length: count }, (_, index) => {
    const unix = `objectClass: posixAccount\nuidNumber: ${10_000 + index}\ngidNumber: ${10_000 + index}\nhomeDirectory: /home/user${index}\n`;
    const classes = ["top", "person", "organizationalPerson", "inetOrgPerson"]
      .map((name) => `objectClass: ${name}\n`)
      .join("");
    return `dn: uid=user${index},${PEOPLE}\n${classes}${index % 2 ? "" : unix}uid: user${index}\ncn: User ${index}\nsn: User\nmail: user${index}@example.com\nuserPassword: ${index < 20 ? PASSWORD : "{CRYPT}!"}\n`;
  }).join("\n");
}

export async function initFor(peers, ...flags) {
  const folder = join(temporaryFolder(), "data");
  const upstreams = [peers].flat().flatMap(({ url }) => ["--upstream", url]);
  const { caFile } = [peers].flat()[0];
  const line = [
    "init",
    "--dir",
    folder,
    ...upstreams,
    "--upstream-bind-dn",
    SERVICE.dn,
    ...(caFile ? ["--upstream-ca-file", caFile] : []),
    ...flags,
  ];
  const { code, output } = await fernbind(line, { env: { FERNBIND_UPSTREAM_PASSWORD: SERVICE.password } });
  if (code !== 0) throw new Error(output);
  return folder;
}

/** The findings that are not "ok". */
export async function faultsIn(folder, ...flags) {
  const { stdout } = await fernbind(["check", "--dir", folder, "--json", ...flags]);
  return JSON.parse(stdout)
    .flatMap(({ findings }) => findings)
    .filter(({ status }) => status !== "ok");
}

/** Applies what "check --ldif" prints, and resolves to that and to the server's complaints. */
export async function mend(peer, folder, ...flags) {
  const { stdout: ldif } = await fernbind(["check", "--dir", folder, "--ldif", ...flags]);
  const { stderr } = await peer.apply(ldif);
  // 389-DS takes no writes while it builds an index.
  const manager = await connect(peer.url, peer.manager.dn, peer.manager.password);
  await eventually(async () => {
    const { entries } = await manager.search("cn=index,cn=tasks,cn=config", {
      scope: "one",
      filter: "(!(nsTaskExitCode=*))",
    });
    return entries.length === 0;
  }, 60_000);
  return { ldif, complaints: stderr };
}
