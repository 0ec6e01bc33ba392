/** The sssd.conf with which an enrolled host takes its users, groups, keys and sudo rules from the directory. */
import { MAX_GROUP_DEPTH } from "../../protocol/group.js";
import type { HostSetUp } from "../../protocol/shapes.js";

export const SSSD_CONF = "/etc/sssd/sssd.conf";
export const SSSD_CERTIFICATE = "/etc/sssd/fernbind.crt";
/** Before each line of the certificate, which travels at the end of the file as a comment. */
export const CERTIFICATE_MARK = "#pem ";

/** How each kind of directory shows a host that an account has ended. */
const ACCESS = {
  embedded: "ldap_access_order = expire\nldap_account_expire_policy = 389ds",
  OpenLDAP: upstreamAccess("(!(pwdAccountLockedTime=000001010000Z))"),
  "389-DS": upstreamAccess("(!(nsAccountLock=true))"),
};

function upstreamAccess(filter: string): string {
  return `ldap_access_order = filter, expire\nldap_access_filter = ${filter}\nldap_account_expire_policy = shadow`;
}

export function sssdConf(dn: string, password: string, { ldapUrl, base, directory, certificate }: HostSetUp): string {
  const marked = certificate?.trim().replace(/^/gm, CERTIFICATE_MARK);
  return `# ${SSSD_CONF}, readable by root alone. It holds this host's password.
[sssd]
services = nss, pam, ssh, sudo
domains = fernbind

[domain/fernbind]
id_provider = ldap
ldap_uri = ${ldapUrl}
ldap_id_use_start_tls = ${ldapUrl.startsWith("ldap:")}
ldap_tls_reqcert = demand
${marked ? `ldap_tls_cacert = ${SSSD_CERTIFICATE}` : "# The system's certificate authorities are trusted."}
ldap_search_base = ${base}
ldap_default_bind_dn = ${dn}
ldap_default_authtok = ${password}
ldap_schema = rfc2307bis
ldap_group_object_class = groupOfNames
ldap_group_nesting_level = ${MAX_GROUP_DEPTH}
ldap_user_ssh_public_key = ${directory === "389-DS" ? "nsSshPublicKey" : "sshPublicKey"}
auto_private_groups = hybrid
entry_cache_timeout = 60
ldap_sudo_smart_refresh_interval = 60
ldap_sudo_random_offset = 0

# Without these lines, a locked user still gets in by SSH key.
access_provider = ldap
${ACCESS[directory]}

# Turn this on only if the host is in fernbind-password-only-network, or a revoked app password works offline.
cache_credentials = false
${marked ? `\n# Save these lines, without their mark, as ${SSSD_CERTIFICATE}.\n${marked}\n` : ""}`;
}
