/** The LDIF that mends each fault that `fernbind check` finds. docs/upstream.md explains these rules. */
import { hostsBase, mainSuffix, peopleBase, stateBase } from "../../../dse/places.js";
import type { Settings } from "../../../dse/settings.js";
import { Dn } from "../../../protocol/dn.js";
import { ACCOUNT_POLICY_PLUGIN } from "./policies.js";

export type ServerKind = "OpenLDAP" | "389-DS";
export type Remedy = "tls" | "account" | "read" | "proxy" | "state" | "passwordTime" | "endedAccounts" | "links";

/** Debian's name for the first database. */
const DATABASE = "olcDatabase={1}mdb,cn=config";

const modify = (dn: string, operation: string, name: string, ...values: string[]): string =>
  [`dn: ${dn}`, "changetype: modify", `${operation}: ${name}`, ...values.map((value) => `${name}: ${value}`)].join(
    "\n",
  );

const add = (dn: string, ...lines: string[]): string => [`dn: ${dn}`, "changetype: add", ...lines].join("\n");

export function policyRemedy(settings: Settings, overlay = `olcOverlay={0}ppolicy,${DATABASE}`): string {
  const dn = mainSuffix(settings).child("cn", "default password policy").text;
  const classes = ["objectClass: applicationProcess", "objectClass: pwdPolicy"];
  const policy = add(dn, ...classes, "cn: default password policy", "pwdAttribute: 2.5.4.35", "pwdLockout: TRUE");
  return [policy, modify(overlay, "replace", "olcPPolicyDefault", dn)].join("\n\n");
}

export function lockoutRemedy(policies: readonly string[]): string {
  const records = policies.map((dn) => modify(dn, "replace", "pwdLockout", "TRUE"));
  return `# If a policy has pwdMaxFailure, this also makes wrong passwords lock its users out.\n${records.join("\n\n")}`;
}

/** `idleAttributes` are those that 389-DS's Account Policy plug-in is set up to use. */
export function remedy(kind: ServerKind, name: Remedy, settings: Settings, idleAttributes: string[] = []): string {
  const service = settings.upstreamBindDn ?? Dn.root;
  const [suffix, state, people] = [mainSuffix(settings).text, stateBase(settings).text, peopleBase(settings).text];
  const naming = service.rdn[0];
  const account = [
    "# If the account exists, its password is not the one that the front has. Set it with ldappasswd.",
    add(
      service.text,
      `objectClass: ${naming?.type.key === "uid" ? "account" : "applicationProcess"}`,
      "objectClass: simpleSecurityObject",
      `${naming?.type.name}: ${naming?.value}`,
      "userPassword: {CRYPT}!",
    ),
  ].join("\n");
  const hosts = hostsBase(settings).text;
  const unit = (dn: string, value: string): string =>
    `# Leave this record out if the entry exists.\n${add(dn, "objectClass: organizationalUnit", `ou: ${value}`)}`;
  const [stateEntry, hostsEntry] = [unit(state, "fernbind"), unit(hosts, "hosts")];
  const common = "objectClass uid mail member uniqueMember memberUid entryUUID createTimestamp".split(" ");

  const access = (rule: string): string => modify(DATABASE, "add", "olcAccess", `{0}to ${rule}`);
  const by = `by dn.exact="${service.text}"`;
  const readable = (names: string[]): string =>
    access(`dn.subtree="${suffix}" attrs=${names.join()} ${by} read by * break`);
  const openLdap: Record<Remedy, string[]> = {
    tls: [
      `${modify("cn=config", "replace", "olcTLSCertificateFile", "/etc/ldap/tls.crt")}\n-\nreplace: olcTLSCertificateKeyFile\nolcTLSCertificateKeyFile: /etc/ldap/tls.key`,
    ],
    account: [account],
    read: [readable(["entry", ...common])],
    proxy: [
      access("attrs=authzTo by * auth"),
      modify("cn=config", "replace", "olcAuthzPolicy", "to"),
      modify(service.text, "replace", "authzTo", `dn.children:${people}`),
    ],
    state: [stateEntry, access(`dn.subtree="${state}" ${by} write by * none`)],
    passwordTime: [
      `# Leave these two records out if the overlay is there.\n${modify("cn=module{0},cn=config", "add", "olcModuleLoad", "ppolicy")}`,
      add(
        `olcOverlay=ppolicy,${DATABASE}`,
        "objectClass: olcOverlayConfig",
        "objectClass: olcPPolicyConfig",
        "olcOverlay: ppolicy",
      ),
      readable(["pwdChangedTime", "pwdAccountLockedTime", "pwdFailureTime"]),
    ],
    endedAccounts: [
      readable("pwdStartTime pwdEndTime pwdLastSuccess pwdPolicySubentry @pwdPolicy".split(" ")),
      modify(
        "olcDatabase={0}config,cn=config",
        "add",
        "olcAccess",
        `{0}to attrs=entry,objectClass,olcSuffix,olcLastBind,olcPPolicyDefault ${by} read by * break`,
      ),
    ],
    links: [
      hostsEntry,
      ...[people, hosts].flatMap((base) => [
        access(`dn.subtree="${base}" attrs=entry,children ${by} write by * break`),
        access(`dn.children="${base}" attrs=userPassword ${by} =wx by * break`),
      ]),
    ],
  };

  const aci = (dn: string, attributes: string, title: string, rule: string): string =>
    modify(dn, "add", "aci", `(targetattr="${attributes}")(version 3.0; acl "Fernbind ${title}"; ${rule};)`);
  const allow = (rights: string): string => `allow (${rights}) userdn="ldap:///${service.text}"`;
  const ds389: Record<Remedy, string[]> = {
    tls: [
      `# Then install a certificate with dsctl, and restart.\n${modify("cn=config", "replace", "nsslapd-security", "on")}`,
    ],
    account: [account],
    read: [aci(suffix, [...common, "nsUniqueId"].join(" || "), "finds users", allow("read, search"))],
    proxy: [aci(suffix, "*", "acts for users", allow("proxy"))],
    state: [
      stateEntry,
      aci(state, "*", "keeps its state", allow("read, search, add, write, delete")),
      aci(state, "*", "hides its state", `deny (all) userdn!="ldap:///${service.text}"`),
    ],
    passwordTime: [
      modify("cn=config", "replace", "passwordTrackUpdateTime", "on"),
      aci(suffix, "nsAccountLock || pwdUpdateTime", "sees locks and password changes", allow("read, search")),
    ],
    endedAccounts: [
      aci(suffix, [...new Set(idleAttributes)].join(" || "), "sees idle accounts", allow("read, search")),
      aci(ACCOUNT_POLICY_PLUGIN, "*", "sees the limit on idle accounts", allow("read, search")),
    ],
    links: [
      hostsEntry,
      ...[people, hosts].flatMap((base) => [
        aci(base, "*", "enrols", allow("add, delete")),
        aci(base, "userPassword", "sets passwords", allow("write")),
      ]),
    ],
  };
  return (kind === "OpenLDAP" ? openLdap : ds389)[name].join("\n\n");
}
