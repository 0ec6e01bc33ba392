/** The LDIF for 389 Directory Server. Its rules only ever add to those that are there. */
import { adminGroup, hostsBase, mainSuffix, peopleBase, servicesBase, stateBase } from "../../../../dse/places.js";
import { Dn } from "../../../../protocol/dn.js";
import { escapeFilterValue } from "../../../../protocol/filter-text.js";
import { GROUP_FILTER } from "../../../../protocol/group.js";
import { PEOPLE_FILTER } from "../../../../protocol/person.js";
import { DS389_IDLE_RULE } from "../../policy.js";
import { ACCOUNT_POLICY_PLUGIN } from "../policies.js";
import { profileOf } from "../trial.js";
import * as common from "./remedies.js";
import { BACKENDS_389, type Site, type Suffix } from "./site.js";
import { add, modify, type Step } from "./steps.js";

export const POLICY_SWITCHES = ["passwordExp", "passwordLockout", "passwordMustChange", "passwordTrackUpdateTime"];
const LOCKS = ["nsAccountLock", "passwordRetryCount", "accountUnlockTime"];
const [READ, MANAGE] = ["read, search", "read, search, write, add, delete"];
const SELF = 'userdn="ldap:///self"';
const PAGED_LOOK_THROUGH = "200000";

interface Rule {
  readonly title: string;
  readonly names: readonly string[];
  readonly rights: string;
  readonly who: string;
  /** Further targets, in the syntax of an ACI. */
  readonly only?: string;
}

const among = (filter: string): string => `(targetfilter="${filter}")`;

function allow(dn: Dn | string, { title, names, rights, who, only = "" }: Rule, comment?: string): Step {
  const aci = `(targetattr="${[...new Set(names)].join(" || ")}")${only}(version 3.0; acl "Fernbind: ${title}"; allow (${rights}) ${who};)`;
  return modify("writing", String(dn), "add", { aci }, comment);
}

export class Ds389Remedies implements common.Remedies {
  readonly command = 'with: ldapmodify -c -x -ZZ -H URL -D "cn=Directory Manager" -W -f FILE';
  readonly attributes = {
    finding: [...common.FINDING, "nsUniqueId"],
    password: ["pwdUpdateTime", "nsAccountLock"],
    ending: [
      DS389_IDLE_RULE.pointer,
      DS389_IDLE_RULE.lastLogin,
      DS389_IDLE_RULE.limit,
      "shadowExpire",
      ...LOCKS.slice(1),
    ],
  };
  readonly indexed = {
    needed: "objectClass cn uid mail nsUniqueId member uniqueMember memberUid uidNumber gidNumber".split(" "),
    notStock: [],
  };
  private readonly service: string;

  constructor(private readonly site: Site) {
    this.service = `userdn="ldap:///${site.service.dn.text}"`;
  }

  tls(): Step[] {
    return [
      modify(
        "settings",
        "cn=config",
        "replace",
        { "nsslapd-security": "on" },
        "Then install a certificate with dsctl, and restart.",
      ),
    ];
  }

  exemption(): Step[] {
    const dn = mainSuffix(this.site.settings).child("cn", common.SERVICE_POLICY).text;
    const switches = Object.fromEntries(POLICY_SWITCHES.map((name) => [name, name.includes("Track") ? "on" : "off"]));
    const values = { objectClass: ["ldapSubentry", "passwordPolicy"], cn: common.SERVICE_POLICY, ...switches };
    return [
      modify(
        "overlays",
        "cn=config",
        "replace",
        { "nsslapd-pwpolicy-local": "on" },
        "Lets an entry have a password policy of its own.",
      ),
      add("entries", dn, values, "The service account's password must neither expire nor be locked out."),
      modify("changes", this.site.service.dn.text, "replace", { pwdPolicySubentry: dn }),
    ];
  }

  revival(hash: string): Step[] {
    const dn = this.site.service.dn.text;
    const cleared = Object.fromEntries([...LOCKS, "passwordExpirationTime"].map((name) => [name, []]));
    return [
      modify("changes", dn, "replace", { userPassword: hash }, common.REVIVAL),
      modify("changes", dn, "replace", cleared),
    ];
  }

  reading(suffix: Dn, names: readonly string[]): Step[] {
    return [
      allow(
        suffix,
        { title: "the front reads", names, rights: READ, who: this.service },
        "The service account reads these of every user.",
      ),
    ];
  }

  configuration(): Step[] {
    const rule = { title: "the front sees the policies", rights: READ, who: this.service };
    const comment = "The service account sees the password policies, the limit on idle accounts, and the indexes.";
    return [
      allow(
        "cn=config",
        { ...rule, names: ["objectClass", "cn", ...POLICY_SWITCHES, "nsslapd-pwpolicy-local", "nsslapd-suffix"] },
        comment,
      ),
      allow(ACCOUNT_POLICY_PLUGIN, { ...rule, names: ["*"] }),
      ...this.everywhere({ ...rule, names: [...POLICY_SWITCHES, "pwdPolicySubentry"] }),
    ];
  }

  proxy(parents: readonly Dn[]): Step[] {
    const rule = { title: "the front acts for users", names: ["*"], rights: "proxy", who: this.service };
    return parents.map((parent) => allow(this.site.suffixOf(parent).dn, rule, "The service account acts for users."));
  }

  state(): Step[] {
    const base = stateBase(this.site.settings);
    const aci = `(targetattr="*")(version 3.0; acl "Fernbind hides its state"; deny (all) ${this.service.replace("=", "!=")};)`;
    return [
      ...common.container(this.site, base),
      allow(base, { title: "the front keeps its state", names: ["*"], rights: MANAGE, who: this.service }),
      modify("guards", base.text, "add", { aci }, "Only the service account uses the front's records."),
    ];
  }

  passwordTimes(): Step[] {
    return [
      modify("overlays", "cn=config", "replace", { passwordTrackUpdateTime: "on" }, "Records when a password changes."),
    ];
  }

  ownEntries(): Step[] {
    const names = [...common.PERSON_DETAILS, "memberOf", ...profileOf(this.site.settings)];
    return [
      ...this.everywhere(
        { title: "users read their entry", names, rights: READ, who: SELF },
        "Users read their own entry.",
      ),
      ...this.everywhere(
        {
          title: "users see groups",
          names: common.GROUP_DETAILS,
          only: among(GROUP_FILTER),
          rights: READ,
          who: 'userdn="ldap:///all"',
        },
        "Users see groups.",
      ),
    ];
  }

  profiles(): Step[] {
    const rule = { title: "users edit their profile", only: among(PEOPLE_FILTER), rights: `${READ}, write`, who: SELF };
    return this.everywhere(
      { ...rule, names: [...profileOf(this.site.settings)] },
      "Optional: users edit their profile (fernbind-self-writable).",
    ).concat(
      this.everywhere({ ...rule, title: "users change their password", names: ["userPassword"], rights: "write" }),
    );
  }

  sshKeys(): Step[] {
    const rule = {
      title: "users keep SSH keys",
      names: ["nsSshPublicKey"],
      only: among(PEOPLE_FILTER),
      rights: `${READ}, write`,
      who: SELF,
    };
    const aci = `(targattrfilters="add=objectClass:(objectClass=nsAccount)")${rule.only}(version 3.0; acl "Fernbind: users make room for SSH keys"; allow (write) ${SELF};)`;
    return [
      ...this.everywhere(rule, "Optional: users keep SSH keys."),
      ...this.site.suffixes.map(({ dn }) => modify("writing", dn.text, "add", { aci })),
    ];
  }

  admins(): Step[] {
    const { site } = this;
    const who = this.adminsWho();
    // The service account is left out by a filter, because an ACI's target must lie under the entry that holds it.
    const own = site.service.dn.rdn[0];
    const others = own ? `(!(${own.type.name}=${escapeFilterValue(own.value)}))` : "";
    const people = { only: among(`(&${PEOPLE_FILTER}${own?.type.key === "uid" ? others : ""})`), who };
    const machines = { only: among(`(&(objectClass=simpleSecurityObject)${others})`), who };
    const passwords = { title: "admins set passwords", names: ["userPassword"], rights: "write" };
    const places = [servicesBase(site.settings), hostsBase(site.settings)];
    return [
      ...[peopleBase(site.settings), ...places].flatMap((base) => common.container(site, base)),
      ...this.everywhere(
        { title: "admins manage people", names: [...common.PERSON_DETAILS, ...LOCKS], rights: MANAGE, ...people },
        "Optional: admins manage people.",
      ),
      ...this.everywhere({ ...passwords, ...people }),
      ...this.everywhere({
        title: "admins see roles",
        names: ["nsRole", "nsRoleDN", "memberOf"],
        rights: READ,
        ...people,
      }),
      allow(
        adminGroup(site.settings).parent,
        { title: "admins manage groups", names: common.GROUP_DETAILS, only: among(GROUP_FILTER), rights: MANAGE, who },
        "Optional: admins manage groups.",
      ),
      ...places.flatMap((base) => [
        allow(
          base,
          { title: "admins manage machines", names: common.MACHINE_DETAILS, rights: MANAGE, ...machines },
          "Optional: admins manage service accounts and hosts.",
        ),
        allow(base, { ...passwords, rights: "write, add", ...machines }),
      ]),
    ];
  }

  machines(): Step[] {
    const who = `userdn="${[servicesBase, hostsBase].map((of) => `ldap:///cn=*,${of(this.site.settings).text}`).join(" || ")}"`;
    const sudo =
      "sudoUser sudoHost sudoCommand sudoOption sudoRunAs sudoRunAsUser sudoRunAsGroup sudoNotBefore sudoNotAfter sudoOrder";
    const names = [
      ...common.PERSON_DETAILS,
      ...common.GROUP_DETAILS,
      ...`gecos memberOf nsUniqueId nsAccountLock nsSshPublicKey modifyTimestamp nisNetgroupTriple memberNisNetgroup ${sudo}`.split(
        " ",
      ),
    ];
    return this.everywhere(
      { title: "machines look people up", names, rights: READ, who },
      "Optional: service accounts and hosts look people, groups and sudo rules up.",
    );
  }

  links(): Step[] {
    return [peopleBase, hostsBase]
      .map((of) => of(this.site.settings))
      .flatMap((base) => [
        ...common.container(this.site, base),
        allow(
          base,
          { title: "links add entries", names: ["*"], rights: "add, delete", who: this.service },
          "Optional: one-time links add entries here and set their passwords.",
        ),
        allow(base, { title: "links set passwords", names: ["userPassword"], rights: "write", who: this.service }),
      ]);
  }

  limits(): Step[] {
    const values = { "nsslapd-pagedlookthroughlimit": PAGED_LOOK_THROUGH };
    return [
      modify("settings", `cn=config,${BACKENDS_389}`, "replace", values, "Optional: a paged search may list everyone."),
    ];
  }

  indexes({ database }: Suffix, names: readonly string[]): Step[] {
    if (names.length === 0) return [];
    const nsInstance = Dn.parse(database).rdn[0]?.value ?? "";
    const task = Dn.parse("cn=index,cn=tasks,cn=config").child("cn", `fernbind ${nsInstance} ${names.join(" ")}`);
    const comment = "Optional: builds the indexes. The database takes no writes until that is done.";
    return [
      ...names.map((cn) =>
        add("settings", `cn=${cn},cn=index,${database}`, {
          objectClass: "nsIndex",
          cn,
          nsSystemIndex: "false",
          nsIndexType: "eq",
        }),
      ),
      add(
        "tasks",
        task.text,
        { objectClass: "extensibleObject", cn: task.rdn[0]?.value ?? "", nsInstance, nsIndexAttribute: names },
        comment,
      ),
    ];
  }

  around(steps: readonly Step[]): Step[] {
    return [...steps];
  }

  /** No ACI can follow memberUid, so the admins of a posixGroup are named one by one. */
  private adminsWho(): string {
    if (common.adminList(this.site) !== "memberUid") return `groupdn="ldap:///${adminGroup(this.site.settings).text}"`;
    const plain = this.site.admins.filter((dn) => !/["*|?\\]/.test(dn));
    return `userdn="${(plain.length > 0 ? plain : ["cn=nobody"]).map((dn) => `ldap:///${dn}`).join(" || ")}"`;
  }

  private everywhere(rule: Rule, comment?: string): Step[] {
    return this.site.suffixes.map(({ dn }) => allow(dn, rule, comment));
  }
}
