// The Debian packages that some suites need. Run as a program, it lists them for .ci/run.
import { existsSync, readdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

export const PYTHON = "/usr/bin/python3";

export function findProgram(name) {
  const folders = [...process.env.PATH.split(delimiter), "/usr/sbin"];
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

const program = (name) => () => findProgram(name) !== undefined;
const pythonModule = (name) => () => existsSync(`/usr/lib/python3/dist-packages/${name}`);
const library = (name) => () =>
  existsSync("/usr/lib") && readdirSync("/usr/lib").some((each) => existsSync(`/usr/lib/${each}/${name}`));
const asRoot = (isThere) => () => isThere() && process.getuid?.() === 0;

const PACKAGES = {
  "ldap-utils": program("ldapsearch"),
  slapd: program("slapd"),
  "389-ds-base": asRoot(program("dscreate")),
  chromium: program("chromium"),
  "openssh-client": program("ssh-keygen"),
  "python3-oauthlib": pythonModule("oauthlib"),
  curl: program("curl"),
  git: program("git"),
  mount: asRoot(program("mount")),
  apache2: program("apache2"),
  "nginx-light": program("nginx"),
  caddy: program("caddy"),
  haproxy: program("haproxy"),
  systemd: program("systemd-analyze"),
  buildah: asRoot(program("buildah")),
  mmdebstrap: program("mmdebstrap"),
  "libnet-ldap-perl": () => existsSync("/usr/share/perl5/Net/LDAP.pm"),
  "php-cli": program("php"),
  "php-ldap": () =>
    existsSync("/usr/lib/php") &&
    readdirSync("/usr/lib/php").some((each) => existsSync(`/usr/lib/php/${each}/ldap.so`)),
  "default-jdk-headless": program("javac"),
  "docker-compose": () => existsSync("/usr/bin/docker-compose"),
  iproute2: asRoot(program("ip")),
  "sssd-ldap": asRoot(() => program("sssd")() && existsSync("/usr/libexec/sssd/ldap_child")),
  "libnss-sss": library("libnss_sss.so.2"),
  "libpam-sss": library("security/pam_sss.so"),
  "libsss-sudo": library("libsss_sudo.so"),
  sudo: program("sudo"),
  oathtool: program("oathtool"),
  "libapache2-mod-auth-openidc": () => existsSync("/usr/lib/apache2/modules/mod_auth_openidc.so"),
  pamtester: program("pamtester"),
  openssl: program("openssl"),
  "python3-ldap": pythonModule("ldap"),
  "python3-ldap3": pythonModule("ldap3"),
  "python3-lib389": pythonModule("lib389"),
  "python3-cryptography": pythonModule("cryptography"),
};

export function missingPackages() {
  return Object.keys(PACKAGES).filter((name) => !PACKAGES[name]());
}

/** For `describe.skipIf`. */
export function lacks(...names) {
  return names.some((name) => !PACKAGES[name]());
}

if (process.argv[1] === fileURLToPath(import.meta.url)) console.log(Object.keys(PACKAGES).join("\n"));
