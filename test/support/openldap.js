// OpenLDAP with cn=config, laid out as Debian's package does it, and with nothing prepared for Fernbind.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SUFFIX } from "./front.js";
import { MANAGER_PASSWORD } from "./peers.js";
import { freePort, mustRun, start, temporaryFolder, whenListening } from "./system.js";

const OPENLDAP_MANAGER = { dn: `cn=admin,${SUFFIX}`, password: MANAGER_PASSWORD };
export const OPENLDAP_CONFIGURER = { dn: "cn=config", password: MANAGER_PASSWORD };

const schema = (name) => `include: file:///etc/ldap/schema/${name}.ldif`;

function configuration(folder, replication) {
  return `dn: cn=config
objectClass: olcGlobal
cn: config
${replication ? `olcServerID: ${replication.id}` : "olcLogLevel: 0"}

dn: cn=module{0},cn=config
objectClass: olcModuleList
olcModulePath: /usr/lib/ldap
olcModuleLoad: back_mdb
olcModuleLoad: syncprov
olcModuleLoad: sssvlv
olcModuleLoad: ppolicy

dn: cn=schema,cn=config
objectClass: olcSchemaConfig

${["core", "cosine", "nis", "inetorgperson"].map(schema).join("\n\n")}

dn: cn=openssh-lpk,cn=schema,cn=config
objectClass: olcSchemaConfig
olcAttributeTypes: ( 1.3.6.1.4.1.24552.500.1.1.1.13 NAME 'sshPublicKey' EQUALITY octetStringMatch
  SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 )
olcObjectClasses: ( 1.3.6.1.4.1.24552.500.1.1.2.0 NAME 'ldapPublicKey' SUP top AUXILIARY MAY ( sshPublicKey $ uid ) )

dn: olcDatabase={0}config,cn=config
objectClass: olcDatabaseConfig
olcRootPW: ${MANAGER_PASSWORD}

dn: olcDatabase={1}mdb,cn=config
objectClass: olcMdbConfig
olcDbDirectory: ${folder}/db
olcDbMaxSize: 1073741824
olcSuffix: ${SUFFIX}
olcRootDN: ${OPENLDAP_MANAGER.dn}
olcRootPW: ${MANAGER_PASSWORD}
olcDbIndex: objectClass,cn,uid,member,entryCSN,entryUUID eq
olcAccess: to attrs=userPassword by self write by anonymous auth by * none
olcAccess: to attrs=member,pwdAccountLockedTime by group="cn=admins,ou=groups,${SUFFIX}" write by * break
olcAccess: to attrs=displayName,mail,description,objectClass,sshPublicKey by self write by * break
olcAccess: to * by dn.children="ou=people,${SUFFIX}" read by * auth
${
  replication
    ? `olcSyncrepl: rid=1 provider=${replication.partner} binddn="${OPENLDAP_MANAGER.dn}" credentials=${MANAGER_PASSWORD}
  bindmethod=simple searchbase="${SUFFIX}" type=refreshAndPersist retry="1 +"
olcMultiProvider: TRUE`
    : ""
}

dn: olcOverlay=syncprov,olcDatabase={1}mdb,cn=config
objectClass: olcSyncProvConfig

dn: olcOverlay=sssvlv,olcDatabase={1}mdb,cn=config
objectClass: olcSssVlvConfig
`;
}

export const BASE_ENTRIES = [
  `dn: ${SUFFIX}\nobjectClass: domain\ndc: example\n`,
  ...["people", "groups"].map((name) => `dn: ou=${name},${SUFFIX}\nobjectClass: organizationalUnit\nou: ${name}\n`),
].join("\n");

/** It holds no entries yet. `replication` is this server's `id` and its `partner`'s URL. */
export async function startBareOpenLdap({ port, replication } = {}) {
  const folder = temporaryFolder();
  port ??= await freePort();
  for (const name of ["db", "config"]) mkdirSync(join(folder, name));
  writeFileSync(join(folder, "config.ldif"), configuration(folder, replication));
  await mustRun("/usr/sbin/slapadd", ["-n0", "-F", join(folder, "config"), "-l", join(folder, "config.ldif")]);
  const peer = {
    url: `ldap://127.0.0.1:${port}`,
    port,
    manager: OPENLDAP_MANAGER,
    configFolder: join(folder, "config"),
  };
  peer.restart = async () => {
    peer.process = start("/usr/sbin/slapd", ["-d0", "-F", join(folder, "config"), "-h", peer.url]);
    await whenListening(port);
  };
  await peer.restart();
  return peer;
}
