/** The LDIF for OpenLDAP with cn=config. */
import { adminGroup, hostsBase, mainSuffix, peopleBase, servicesBase, stateBase } from "../../../../dse/places.js";
import type { Dn } from "../../../../protocol/dn.js";
import { escapeFilterValue } from "../../../../protocol/filter-text.js";
import { GROUP_FILTER } from "../../../../protocol/group.js";
import { profileOf } from "../trial.js";
import * as common from "./remedies.js";
import type { Site, Suffix } from "./site.js";
import { add, modify, type Stage, type Step } from "./steps.js";

const CONFIGURERS =
  'by dn.exact="gidNumber=0+uidNumber=0,cn=peercred,cn=external,cn=auth" manage by dn.subtree="cn=config" manage';
const HOST_READS = [
  ...common.PERSON_DETAILS,
  ...common.GROUP_DETAILS,
  "gecos",
  "entryUUID",
  "modifyTimestamp",
  "pwdAccountLockedTime",
];

const NOT_AT_THE_TOP =
  "They add nothing right under the suffix: an entry with the manager's DN would have the manager's rights.";

function policyEntry(site: Site, cn: string, comment: string): { dn: string; step: Step } {
  const dn = mainSuffix(site.settings).child("cn", cn).text;
  const values = { objectClass: ["applicationProcess", "pwdPolicy"], cn, pwdAttribute: "2.5.4.35", pwdLockout: "TRUE" };
  return { dn, step: add("entries", dn, values, comment) };
}

export function defaultPolicy(site: Site): { dn: string; step: Step } {
  return policyEntry(
    site,
    "default password policy",
    "OpenLDAP enforces a lock only under a policy. This one locks nobody out by itself.",
  );
}

export class OpenLdapRemedies implements common.Remedies {
  readonly command = "as root on that server: ldapmodify -c -Y EXTERNAL -H ldapi:/// -f FILE";
  readonly attributes = {
    finding: ["entry", ...common.FINDING],
    password: ["pwdChangedTime", "pwdAccountLockedTime", "pwdFailureTime"],
    ending: ["pwdStartTime", "pwdEndTime", "pwdLastSuccess", "pwdPolicySubentry", "shadowExpire"],
  };
  readonly indexed = {
    needed: "objectClass cn uid mail entryUUID member uniqueMember memberUid uidNumber gidNumber".split(" "),
    notStock: ["mail", "entryUUID", "uniqueMember"],
  };
  private readonly service: string;

  constructor(private readonly site: Site) {
    this.service = `dn.exact="${site.service.dn.text}"`;
  }

  tls(): Step[] {
    const files = { olcTLSCertificateFile: "/etc/ldap/tls.crt", olcTLSCertificateKeyFile: "/etc/ldap/tls.key" };
    return [modify("settings", "cn=config", "replace", files, "Put a certificate and its key there first.")];
  }

  exemption(): Step[] {
    const { dn, step } = policyEntry(
      this.site,
      common.SERVICE_POLICY,
      "The service account's password must neither expire nor be locked out.",
    );
    return [...this.module(), step, modify("changes", this.site.service.dn.text, "replace", { pwdPolicySubentry: dn })];
  }

  revival(hash: string): Step[] {
    const dn = this.site.service.dn.text;
    return [
      modify("changes", dn, "replace", { userPassword: hash }, common.REVIVAL),
      modify("changes", dn, "replace", { pwdReset: [], pwdAccountLockedTime: [] }),
    ];
  }

  reading(suffix: Dn, names: readonly string[]): Step[] {
    const attributes = names.includes("pwdPolicySubentry") ? [...names, "@pwdPolicy"] : names;
    const rule = `attrs=${attributes.join()} by ${this.service} read`;
    return [
      ...(names.some((name) => name.startsWith("pwd")) ? this.module() : []),
      this.rule("reading", suffix, rule, "The service account reads these of every user."),
    ];
  }

  configuration(): Step[] {
    const olcAccess = `{0}to attrs=entry,objectClass,olcSuffix,olcLastBind,olcPPolicyDefault,olcDbIndex,olcAuthzPolicy by ${this.service} read by * break`;
    const comment = "The service account sees which databases, default policies and indexes there are.";
    return [...this.module(), modify("reading", "olcDatabase={0}config,cn=config", "add", { olcAccess }, comment)];
  }

  /** The right never covers a whole suffix, or the service account could act as the database's manager. */
  proxy(parents: readonly Dn[], isFirst: boolean): Step[] {
    const { site } = this;
    const scopeOf = (parent: Dn): string => {
      if (site.suffixOf(parent).dn.equals(parent))
        return `ldap:///${encodeURI(parent.text)}??${parent.equals(peopleBase(site.settings)) ? "sub" : "one"}?${common.PEOPLE}`;
      return `dn.children:${parent.text}`;
    };
    const grants = parents.map((parent) =>
      modify(
        "changes",
        site.service.dn.text,
        "add",
        { authzTo: scopeOf(parent) },
        `The service account acts for those under ${parent.text}.`,
      ),
    );
    if (!isFirst) return grants;
    const comment = 'Lets authzTo count. If the value is "from", this fails, and you must make it "both".';
    return [
      ...grants,
      modify("settings", "cn=config", "add", { olcAuthzPolicy: "to" }, comment),
      ...this.proxyGuards(),
    ];
  }

  state(): Step[] {
    const base = stateBase(this.site.settings);
    const olcAccess = `{0}to dn.subtree="${base.text}" by ${this.service} write by * none`;
    return [
      ...common.container(this.site, base),
      modify(
        "guards",
        this.site.suffixOf(base).database,
        "add",
        { olcAccess },
        "Only the service account uses the front's records.",
      ),
    ];
  }

  passwordTimes({ database, hasPolicyOverlay }: Suffix): Step[] {
    if (hasPolicyOverlay) return [];
    const { dn, step } = defaultPolicy(this.site);
    const values = {
      objectClass: ["olcOverlayConfig", "olcPPolicyConfig"],
      olcOverlay: "ppolicy",
      olcPPolicyDefault: dn,
    };
    return [
      ...this.module(),
      add("overlays", `olcOverlay=ppolicy,${database}`, values, "It records password changes and locks."),
      step,
    ];
  }

  ownEntries(): Step[] {
    const own = ["entry", ...common.PERSON_DETAILS, ...profileOf(this.site.settings)];
    return this.everywhere((suffix) => [
      this.rule(
        "reading",
        suffix,
        `filter=${common.PEOPLE} attrs=${[...new Set(own)].join()} by self read`,
        "Users read their own entry.",
      ),
      this.rule(
        "reading",
        suffix,
        `filter=${GROUP_FILTER} attrs=entry,${common.GROUP_DETAILS.join()} by ${this.adminsWho()} break by users read`,
        "Users see groups.",
      ),
      this.rule(
        "reading",
        suffix,
        `attrs=entry by ${this.service} break by ${this.adminsWho()} break by users search`,
        "Users search from the suffix.",
        "base",
      ),
    ]);
  }

  profiles(): Step[] {
    const rule = `filter=${common.PEOPLE} attrs=${profileOf(this.site.settings).join()} by self write`;
    return this.everywhere((suffix) => [
      this.rule("writing", suffix, rule, "Optional: users edit their profile (fernbind-self-writable)."),
    ]);
  }

  sshKeys(): Step[] {
    const schema = {
      objectClass: "olcSchemaConfig",
      cn: "openssh-lpk",
      olcAttributeTypes:
        "( 1.3.6.1.4.1.24552.500.1.1.1.13 NAME 'sshPublicKey' EQUALITY octetStringMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 )",
      olcObjectClasses:
        "( 1.3.6.1.4.1.24552.500.1.1.2.0 NAME 'ldapPublicKey' SUP top AUXILIARY MAY ( sshPublicKey $ uid ) )",
    };
    const comment = "Optional: users keep SSH keys.";
    return [
      ...(this.site.knowsSshKeys ? [] : [add("schema", "cn=openssh-lpk,cn=schema,cn=config", schema, comment)]),
      ...this.everywhere((suffix) => [
        this.rule("writing", suffix, `filter=${common.PEOPLE} attrs=sshPublicKey by self write`, comment),
        this.rule("writing", suffix, "attrs=objectClass val=ldapPublicKey by self write"),
      ]),
    ];
  }

  admins(): Step[] {
    const { site } = this;
    const [who, others] = [this.adminsWho(), `(!(entryDN=${escapeFilterValue(site.service.dn.text)}))`];
    const managing = (base: Dn, filter: string, names: readonly string[], comment: string): Step[] => [
      this.rule("writing", base, `filter="(&${filter}${others})" attrs=entry,${names.join()} by ${who} write`, comment),
      this.rule("writing", base, `filter="(&${filter}${others})" attrs=userPassword by ${who} =wx`),
    ];
    const [groups, services] = [adminGroup(site.settings).parent, servicesBase(site.settings)];
    const people = [...common.PERSON_DETAILS, "pwdAccountLockedTime", "pwdEndTime"];
    return [
      ...this.module(),
      ...[peopleBase(site.settings), services, hostsBase(site.settings)].flatMap((base) =>
        common.container(site, base),
      ),
      ...this.everywhere((suffix) => [
        ...managing(suffix, common.PEOPLE, people, "Optional: admins manage people."),
        this.rule(
          "writing",
          suffix,
          `${this.outsideState()} attrs=children by ${who} write`,
          NOT_AT_THE_TOP,
          "children",
        ),
      ]),
      this.rule(
        "writing",
        groups,
        `filter=${GROUP_FILTER} attrs=entry,${common.GROUP_DETAILS.join()} by ${who} write`,
        "Optional: admins manage groups.",
      ),
      ...[services, hostsBase(site.settings)].flatMap((base) =>
        managing(
          base,
          "(objectClass=simpleSecurityObject)",
          common.MACHINE_DETAILS,
          "Optional: admins manage service accounts and hosts.",
        ),
      ),
      ...this.proxyGuards(),
    ];
  }

  machines(): Step[] {
    const rule = `attrs=entry,${[...new Set(HOST_READS), ...(this.site.knowsSshKeys ? ["sshPublicKey"] : [])].join()} by ${this.service} break by ${this.machinesWho("read")}`;
    const comment = "Optional: service accounts and hosts look people and groups up.";
    return [
      ...this.module(),
      ...this.everywhere((suffix) => [this.rule("reading", suffix, `${this.outsideState()} ${rule}`, comment)]),
    ];
  }

  links(): Step[] {
    const comment = "Optional: one-time links add entries here and set their passwords.";
    const rules = [peopleBase, hostsBase]
      .map((of) => of(this.site.settings))
      .flatMap((base) => [
        ...common.container(this.site, base),
        this.rule(
          "writing",
          base,
          `attrs=entry,children by ${this.service} write`,
          comment,
          this.site.suffixOf(base).dn.equals(base) ? "children" : "subtree",
        ),
        this.rule("writing", base, `attrs=userPassword by ${this.service} =wx`),
      ]);
    return [...rules, ...this.proxyGuards()];
  }

  limits(): Step[] {
    const admins =
      common.adminList(this.site) === "memberUid"
        ? this.site.admins.map((dn) => `dn.exact="${dn}"`)
        : [this.adminsWho()];
    const who = [this.service, `dn.onelevel="${servicesBase(this.site.settings).text}"`, ...admins];
    return this.site.suffixes.flatMap(({ database }) =>
      who.map((each) =>
        modify(
          "settings",
          database,
          "add",
          { olcLimits: `${each} size=unlimited` },
          "Optional: they may list everyone.",
        ),
      ),
    );
  }

  indexes({ database }: Suffix, names: readonly string[]): Step[] {
    return names.map((name) =>
      modify(
        "tasks",
        database,
        "add",
        { olcDbIndex: `${name} eq` },
        "Optional: an index, which slapd builds as it runs.",
      ),
    );
  }

  /** Whoever may change cn=config has no rights in the data, so the file grants them and then takes them back. */
  around(steps: readonly Step[]): Step[] {
    if (!steps.some(({ stage }) => stage === "entries" || stage === "changes")) return [...steps];
    const olcAccess = `{0}to * ${CONFIGURERS} by * break`;
    const databases = this.site.suffixes.map(({ database }) => database);
    return [
      ...databases.map((dn) =>
        modify(
          "overlays",
          dn,
          "add",
          { olcAccess },
          "For the next records only, whoever applies this file may write entries.",
        ),
      ),
      ...databases.map((dn) => modify("reading", dn, "delete", { olcAccess }, "That right ends here.")),
      ...steps,
    ];
  }

  private module(): Step[] {
    return this.site.hasPolicyModule
      ? []
      : [modify("schema", "cn=module{0},cn=config", "add", { olcModuleLoad: "ppolicy" })];
  }

  /** OpenLDAP does not look at the attributes of a new entry, so whoever may add one could give it authzTo. */
  private proxyGuards(): Step[] {
    const makers = `(creatorsName:dnSubtreeMatch:=${escapeFilterValue(peopleBase(this.site.settings).text)})(creatorsName=${escapeFilterValue(this.site.service.dn.text)})`;
    const byUsers = `{0}to filter="(|${makers})" attrs=authzTo by ${this.service} auth by * none`;
    return this.site.suffixes.flatMap(({ database }) => [
      modify(
        "guards",
        database,
        "add",
        { olcAccess: "{0}to attrs=authzTo by * auth" },
        "Whoever could write authzTo could act as anyone.",
      ),
      modify(
        "guards",
        database,
        "add",
        { olcAccess: byUsers },
        "Nor does it count in an entry that a user or a link has made.",
      ),
    ]);
  }

  private outsideState(): string {
    return `filter="(!(entryDN:dnSubtreeMatch:=${escapeFilterValue(stateBase(this.site.settings).text)}))"`;
  }

  private adminsWho(): string {
    const group = adminGroup(this.site.settings).text;
    return {
      member: `group="${group}"`,
      uniqueMember: `group/groupOfUniqueNames/uniqueMember="${group}"`,
      memberUid: `dn.children="${peopleBase(this.site.settings).text}" set="[${group}]/memberUid & user/uid"`,
    }[common.adminList(this.site)];
  }

  private machinesWho(access: string): string {
    return [servicesBase, hostsBase].map((of) => `dn.onelevel="${of(this.site.settings).text}" ${access}`).join(" by ");
  }

  private everywhere(steps: (suffix: Dn) => Step[]): Step[] {
    return this.site.suffixes.flatMap(({ dn }) => steps(dn));
  }

  /** Ends the rule with `by * break`, so that the existing rules still decide for everyone whom it does not name. */
  private rule(stage: Stage, base: Dn, rule: string, comment?: string, scope = "subtree"): Step {
    const olcAccess = `{0}to dn.${scope}="${base.text}" ${rule} by * break`;
    return modify(stage, this.site.suffixOf(base).database, "add", { olcAccess }, comment);
  }
}
