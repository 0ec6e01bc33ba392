/** Every setting, declared once. Flags, variables, validation and cn=config all follow from this table. */
import { key, retiredKey, ringMark } from "./keys.js";
import { provider } from "./providers.js";
import { service } from "./services.js";
import { many, one, type Setting } from "./setting.js";
import * as type from "./value-types.js";

export const FORMAT_VERSION = "1";
export const UPSTREAM_ROOT_DN = "cn=Front Manager";
/** In seconds. */
export const MAX_TOKEN_LIFETIME = 86400;
export const MAX_LINK_LIFETIME = 7 * 86400;
export const MAX_CLOCK_SKEW = 60;

const LARGEST = 2 ** 31 - 1;
const needsRestart = true;
const words = (text: string): string[] => text.split(" ");

const onInNewFolders = (reason: string): Pick<Setting, "forNewFolders"> => ({
  forNewFolders: { values: ["on"], reason },
});

const PROFILE = words(
  "displayName givenName sn mail telephoneNumber mobile description preferredLanguage jpegPhoto sshPublicKey nsSshPublicKey",
);

const tokens = {
  tokensEnabled: one(type.onOff, "on", { name: "nsslapd-enable-ldapssotoken", help: "Issue and accept tokens." }),
  tokenLifetime: one(type.wholeNumber(1, MAX_TOKEN_LIFETIME), "3600", {
    name: "nsslapd-ldapssotoken-ttl-secs",
    help: "How long a token lasts: 1 to 86400 seconds. Older tokens are refused while it is lower, but not revoked.",
  }),
  recentLogin: one(type.wholeNumber(0, MAX_TOKEN_LIFETIME), "0", {
    name: "fernbind-recent-login-secs",
    help: "How young a login token must be to change other entries, or an admin's own keys and mail; 0 means any age.",
    forNewFolders: { values: ["900"], reason: "a stolen admin cookie can grant lasting rights until it expires" },
  }),
  primaryKey: one(key, null, {
    name: "nsslapd-ldapssotoken-secret",
    help: "The primary key, generated if missing. Replacing or deleting it ends every token.",
    secret: "masked",
  }),
  stagedKey: one(key, null, { name: "fernbind-staged-key", help: "The next primary key.", secret: "masked" }),
  retiredKeys: many(retiredKey, [], {
    name: "fernbind-retired-key",
    help: "An earlier primary key, and until when it opens tokens.",
    secret: "masked",
  }),
  retiredLinkKeys: many(retiredKey, [], {
    name: "fernbind-retired-link-key",
    help: "An earlier key of one-time links, and until when it opens them.",
    secret: "masked",
  }),
  ringMark: one(ringMark, null, {
    name: "fernbind-key-ring",
    help: "The primary key that the staged and retired keys belong to.",
  }),
  providers: many(provider, [], {
    name: "fernbind-provider",
    help: "An outside OpenID provider that users may log in with, and Fernbind's secret there.",
    secret: "masked",
  }),
  services: many(service, [], {
    name: "fernbind-service",
    help: "A service that takes service tokens: its name, master secret and nodes.",
    secret: "masked",
  }),
};

const listening = {
  host: one(type.host, "127.0.0.1", {
    name: "nsslapd-listenhost",
    flag: "host",
    help: "The address to listen on.",
    needsRestart,
  }),
  ldapPort: one(type.port, "3389", {
    name: "nsslapd-port",
    flag: "ldap-port",
    help: "The port for LDAP and StartTLS; 0 takes any free one.",
    needsRestart,
  }),
  ldapsPort: one(type.port, "3636", {
    name: "nsslapd-securePort",
    flag: "ldaps-port",
    help: "The port for LDAPS; 0 takes any free one.",
    needsRestart,
  }),
  metricsPort: one(type.port, null, {
    name: "fernbind-metrics-port",
    flag: "metrics-port",
    help: "The port for /metrics and /healthz; off unless set.",
    needsRestart,
  }),
  tlsCertificate: one(type.path, "tls.crt", {
    name: "fernbind-tls-certificate",
    flag: "tls-certificate",
    help: "The front's certificate chain (PEM), relative to the data folder. Read at start and on SIGHUP.",
  }),
  tlsKey: one(type.path, "tls.key", {
    name: "fernbind-tls-key",
    flag: "tls-key",
    help: "Its private key (PEM). If both files are missing, a self-signed pair is made.",
  }),
  publicLdapUrl: one(type.ldapUrl, null, {
    name: "fernbind-public-ldap-url",
    help: "The address at which hosts and apps reach the front; by default LDAPS on this machine's name.",
  }),
  passwordOnlyNetworks: many(type.network, [], {
    name: "fernbind-password-only-network",
    help: "An address or range from which tokens and app passwords do not bind.",
  }),
  trustedPortals: many(type.network, ["127.0.0.0/8", "::1"], {
    name: "fernbind-trusted-portal",
    flag: "trusted-portal",
    help: "An address or range of portals whose word on a browser's address is logged and passed on.",
  }),
  requireTls: one(type.onOff, "on", {
    name: "nsslapd-require-secure-binds",
    flag: "require-tls",
    help: "Refuse binds without TLS from anywhere but loopback.",
  }),
};

const limits = {
  maxMessageSize: one(type.wholeNumber(0, LARGEST), "2097152", {
    name: "nsslapd-maxbersize",
    help: "The largest request after a bind, in bytes; 0 means the default.",
  }),
  maxConnections: one(type.wholeNumber(1, LARGEST), "10000", {
    name: "nsslapd-conntablesize",
    help: "The most connections at one time.",
  }),
  idleTimeout: one(type.wholeNumber(0, LARGEST), "3600", {
    name: "nsslapd-idletimeout",
    help: "Seconds until an idle connection is closed; 0 means never.",
  }),
  stallTimeout: one(type.wholeNumber(0, LARGEST), "30000", {
    name: "nsslapd-ioblocktimeout",
    help: "Milliseconds that a client may stall in mid-request or leave answers unread; 0 means for ever.",
  }),
  sizeLimit: one(type.wholeNumber(-1, LARGEST), "2000", {
    name: "nsslapd-sizelimit",
    help: "The most entries in one search or page, except for admins; -1 or 0 means no limit.",
  }),
  timeLimit: one(type.wholeNumber(-1, LARGEST), "3600", {
    name: "nsslapd-timelimit",
    help: "The longest search in seconds, except for admins; -1 or 0 means no limit.",
  }),
};

const directory = {
  formatVersion: one(
    { ...type.oneOf(FORMAT_VERSION), allowed: `${FORMAT_VERSION}; a higher version needs a newer Fernbind` },
    FORMAT_VERSION,
    { name: "fernbind-format-version", help: "The version of this file's format." },
  ),
  rootDn: one(type.distinguishedName, "cn=Directory Manager", {
    name: "nsslapd-rootdn",
    help: "The administrator who may change cn=config; in upstream mode by default cn=Front Manager.",
  }),
  rootPassword: one(type.text, null, {
    name: "nsslapd-rootpw",
    help: "The root DN's password. Clear text is replaced by its hash.",
    secret: "hidden",
  }),
  suffixes: many(type.distinguishedName, ["dc=example,dc=com"], {
    name: "fernbind-suffix",
    help: "The top of the directory. State is kept under the first one.",
    needsRestart,
  }),
  adminGroup: one(type.distinguishedName, null, {
    name: "fernbind-admin-group",
    help: "The group whose members are admins; by default cn=admins,ou=groups under the suffix.",
  }),
  factorGroups: many(type.distinguishedName, [], {
    name: "fernbind-require-factor-group",
    help: "A group whose members must set up a second factor before their password is of any other use.",
  }),
  history: one(type.oneOf("auto", "on", "off"), "auto", {
    name: "fernbind-history",
    help: "Whether logins and account events are recorded for users to see; auto is off before an upstream.",
  }),
  peopleBase: one(type.distinguishedName, null, {
    name: "fernbind-people-base",
    help: "Where new users go; by default ou=people under the suffix.",
  }),
  selfWritable: many(type.schemaName, PROFILE, {
    name: "fernbind-self-writable",
    help: "An attribute that users may change in their own entry.",
    forNewFolders: { values: ["cn", ...PROFILE], reason: "users cannot correct their own full name" },
  }),
  readableClasses: many(
    type.schemaName,
    words(
      "person account posixAccount nsPerson nsAccount groupOfNames groupOfUniqueNames posixGroup " +
        "domain dcObject organization organizationalUnit country locality nsContainer",
    ),
    { name: "fernbind-readable-class", help: "A class of entries that every user may read." },
  ),
  minimumPasswordLength: one(type.wholeNumber(1, 512), "8", {
    name: "passwordMinLength",
    help: "The fewest characters in a new password.",
  }),
  refusesCommonPasswords: one(type.onOff, "off", {
    name: "fernbind-refuse-common-passwords",
    help: "Refuse a new password that is among the commonest.",
    ...onInNewFolders("the commonest passwords are accepted"),
  }),
  nestsGroups: one(type.onOff, "off", {
    name: "fernbind-nested-groups",
    help: "The members of a group are also in the groups that it is in. Admin rights never nest.",
    ...onInNewFolders("a group inside a group gives its members nothing"),
  }),
  makesUnixAccounts: one(type.onOff, "off", {
    name: "fernbind-unix-accounts",
    help: "Give each new person and group a Unix number.",
    ...onInNewFolders("new people cannot log in to Linux hosts"),
  }),
  firstUnixNumber: one(type.wholeNumber(1000, 2_000_000_000), "10000", {
    name: "fernbind-first-unix-number",
    help: "The lowest uidNumber or gidNumber that is given out.",
  }),
  heedsShadowExpiry: one(type.onOff, "off", {
    name: "fernbind-shadow-expiry",
    help: "End an account on the day in its shadowExpire, which is where end dates are kept on 389-DS.",
    ...onInNewFolders("an account whose shadowExpire has passed can still log in"),
  }),
  forgotPassword: one(type.text, "Ask an admin for a link with which you can choose a new one.", {
    name: "fernbind-forgot-password",
    help: "The text or URL that the login page has for someone who forgot their password.",
  }),
  upgradeHashes: one(type.onOff, "on", {
    name: "nsslapd-enable-upgrade-hash",
    help: "Replace an older kind of password hash with argon2id at the next login.",
  }),
  auditLog: one(type.path, "audit.log", {
    name: "fernbind-audit-log",
    flag: "audit-log",
    help: "The audit log, relative to the data folder; - is standard output.",
    needsRestart,
  }),
  auditLevel: one(type.oneOf("info", "debug"), "info", {
    name: "fernbind-audit-level",
    flag: "audit-level",
    help: "At debug, successful token binds are logged too.",
  }),
};

const upstream = {
  upstreamUrls: many(type.ldapUrl, [], {
    name: "fernbind-upstream-url",
    flag: "upstream",
    help: "An OpenLDAP or 389-DS server to use instead of the embedded directory.",
    needsRestart,
  }),
  upstreamBindDn: one(type.distinguishedName, null, {
    name: "fernbind-upstream-bind-dn",
    flag: "upstream-bind-dn",
    help: "The front's service account on the upstream.",
    needsRestart,
  }),
  upstreamPassword: one(type.text, null, {
    name: "fernbind-upstream-password",
    help: "The service account's password.",
    secret: "hidden",
    needsRestart,
  }),
  upstreamCaFile: one(type.path, null, {
    name: "fernbind-upstream-ca-file",
    flag: "upstream-ca-file",
    help: "The certificates (PEM) to trust for the upstream; by default Node's own list.",
    needsRestart,
  }),
  upstreamStartTls: one(type.oneOf("auto", "on", "off"), "auto", {
    name: "fernbind-upstream-start-tls",
    flag: "upstream-start-tls",
    help: "StartTLS on the upstream's ldap:// URLs. Auto uses it, except on loopback without a CA file.",
    needsRestart,
  }),
  upstreamTimeout: one(type.wholeNumber(100, 60_000), "1500", {
    name: "fernbind-upstream-timeout-ms",
    help: "Milliseconds in which an upstream must connect, or show that it is alive.",
    needsRestart,
  }),
};

const portal = {
  portalPort: one(type.port, "8080", {
    name: "fernbind-portal-port",
    flag: "portal-port",
    help: "The portal's port; 0 takes any free one.",
    needsRestart,
  }),
  portalUrl: one(type.webUrl, null, {
    name: "fernbind-portal-url",
    flag: "portal-url",
    help: "The address at which browsers reach the portal. With https, cookies are always Secure.",
    needsRestart,
  }),
  ldapUrls: many(type.ldapUrl, [], {
    name: "fernbind-ldap-url",
    flag: "ldap-url",
    help: "A front for the portal to use; by default the one in its own process.",
    needsRestart,
  }),
  caFile: one(type.path, null, {
    name: "fernbind-ca-file",
    flag: "ca-file",
    help: "The certificates (PEM) that the portal trusts for its fronts; by default Node's own list.",
    needsRestart,
  }),
  startTls: one(type.oneOf("auto", "on", "off"), "auto", {
    name: "fernbind-start-tls",
    flag: "start-tls",
    help: "StartTLS on ldap:// URLs of fronts. Auto uses it, except on loopback without a CA file.",
    needsRestart,
  }),
  pathPrefix: one(type.pathPrefix, null, {
    name: "fernbind-path-prefix",
    flag: "path-prefix",
    help: "The path that the portal lives under; by default that of the portal URL.",
    needsRestart,
  }),
  cookieDomain: one(type.domain, null, {
    name: "fernbind-cookie-domain",
    flag: "cookie-domain",
    help: "Share the login with every host in this domain.",
    needsRestart,
  }),
  redirectHosts: many(type.hostPattern, [], {
    name: "fernbind-redirect-host",
    flag: "redirect-host",
    help: "Another host that a login may return to.",
    needsRestart,
  }),
  trustedProxies: many(type.proxyAddress, ["loopback"], {
    name: "fernbind-trusted-proxy",
    flag: "trusted-proxy",
    help: "A proxy whose X-Forwarded-For, -Proto and -Host are believed.",
    needsRestart,
  }),
};

export const SETTINGS = { ...tokens, ...listening, ...limits, ...directory, ...upstream, ...portal };

export type SettingKey = keyof typeof SETTINGS;
export type Settings = { readonly [Key in SettingKey]: ReturnType<(typeof SETTINGS)[Key]["read"]> };
/** Settings as they are written. An empty list stands for the default. */
export type Written = Partial<Record<SettingKey, readonly string[]>>;

export const ALL_SETTINGS = Object.entries(SETTINGS) as [SettingKey, Setting][];

/** What a new folder has written into it. */
export const NEW_FOLDER_SETTINGS: Written = Object.fromEntries(
  ALL_SETTINGS.flatMap(([name, { forNewFolders }]) => (forNewFolders ? [[name, forNewFolders.values]] : [])),
);

export function findSetting(name: string): SettingKey | undefined {
  return ALL_SETTINGS.find(([, setting]) => setting.name.toLowerCase() === name.toLowerCase())?.[0];
}

/** Throws SettingError for the first value that is not allowed. */
export function readSettings(written: Written): Settings {
  const complete = withDefaultRootDn(written);
  const entries = ALL_SETTINGS.map(([name, setting]) => [name, setting.read(complete[name] ?? [])]);
  return Object.fromEntries(entries) as Settings;
}

/** In upstream mode the root DN has another default, because `cn=Directory Manager` may be the upstream's own. */
export function withDefaultRootDn(written: Written): Written {
  return written.upstreamUrls?.length && !written.rootDn?.length ? { ...written, rootDn: [UPSTREAM_ROOT_DN] } : written;
}

export function isUpstreamMode(settings: Settings): boolean {
  return settings.upstreamUrls.length > 0;
}
