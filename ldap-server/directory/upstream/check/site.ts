/** What can be found out about one upstream server: as the service account if that can bind, or else anonymously. */
import { randomUUID } from "node:crypto";
import { adminGroup, hostsBase, peopleBase, servicesBase, stateBase } from "../../../../dse/places.js";
import type { Settings } from "../../../../dse/settings.js";
import { PASSWORD_POLICY_REQUEST } from "../../../../protocol/controls.js";
import { Dn } from "../../../../protocol/dn.js";
import { type Entry, textsOf } from "../../../../protocol/entry.js";
import { escapeFilterValue, parseFilter } from "../../../../protocol/filter-text.js";
import { ControlOid } from "../../../../protocol/oids.js";
import { PEOPLE_FILTER } from "../../../../protocol/person.js";
import { type SearchRequest, searchRequest } from "../../../../protocol/requests.js";
import { ResultCode } from "../../../../protocol/result.js";
import type { Matches } from "../../../../transport/channel.js";
import { ACCOUNT_ATTRIBUTES } from "../../account.js";
import { databaseOf, Policies } from "../policies.js";
import { kindOf, ROOT_DSE, type ServerKind, type ServiceAccount } from "../service-account.js";

export type Search = (request: SearchRequest) => Promise<Matches>;
export type Query = Partial<Omit<SearchRequest, "filter">> & { filter?: string };

export interface Suffix {
  readonly dn: Dn;
  /** The DN of its database in cn=config. If that is hidden, this is the DN that a freshly installed server has. */
  readonly database: string;
  readonly hasPolicyOverlay: boolean;
}

const CONTAINERS = ["organizationalUnit", "organization", "nsContainer", "domain"].map(
  (name) => `(objectClass=${name})`,
);
export const BACKENDS_389 = "cn=ldbm database,cn=plugins,cn=config";
const MAX_CONTAINERS = 500;

export class Site {
  kind: ServerKind = "OpenLDAP";
  rootDse?: Entry;
  suffixes: Suffix[] = [];
  /** Sample users: one from each container that holds any, and on 389-DS also one who is not a posixAccount. */
  users: Entry[] = [];
  adminGroup?: Entry;
  admins: string[] = [];
  knowsSshKeys = true;
  readonly policies: Policies;
  private readonly present = new Set<string>();

  constructor(
    readonly settings: Settings,
    readonly service: ServiceAccount,
    private readonly search: Search,
  ) {
    this.policies = new Policies(service);
  }

  get hasPolicyModule(): boolean {
    return this.rootDse !== undefined && textsOf(this.rootDse, "supportedControl").includes(ControlOid.passwordPolicy);
  }

  look(base: string | Dn, { filter, ...options }: Query = {}): Promise<Matches> {
    return this.search(searchRequest(String(base), { ...options, filter: filter ? parseFilter(filter) : undefined }));
  }

  async read(dn: string | Dn, attributes?: readonly string[]): Promise<Entry | undefined> {
    return (await this.look(dn, { scope: "base", attributes })).entries[0];
  }

  /** Whether an entry exists. It knows only those that `survey` looked for, and a hidden one counts as missing. */
  has(dn: Dn): boolean {
    return this.present.has(dn.key) || this.settings.suffixes.some((suffix) => suffix.isWithin(dn));
  }

  suffixOf(dn: Dn): Suffix {
    const around = this.suffixes.filter((suffix) => dn.isWithin(suffix.dn));
    return around.sort((left, right) => right.dn.rdns.length - left.dn.rdns.length)[0] ?? this.suffixes[0]!;
  }

  /** The DN of the one person whom a DN or a username names. */
  async dnOf(name: string): Promise<string | undefined> {
    const query = { filter: `(&(uid=${escapeFilterValue(name)})${PEOPLE_FILTER})`, attributes: ["1.1"] };
    const searches = Dn.tryParse(name)?.rdns.length
      ? [this.look(name, { ...query, scope: "base", filter: PEOPLE_FILTER })]
      : this.suffixes.map(({ dn }) => this.look(dn, query));
    const found = (await Promise.all(searches)).flatMap(({ entries }) => entries);
    return found.length === 1 ? found[0]?.dn : undefined;
  }

  async identify(): Promise<void> {
    const { entries, result } = await this.search(ROOT_DSE);
    this.rootDse = entries[0];
    // With anonymous access off, 389-DS can be recognised only by the wording of its refusal.
    this.kind = /anonymous access is not allowed|minimum ssf/i.test(result.message ?? "")
      ? "389-DS"
      : kindOf(this.rootDse);
  }

  async survey(isBound: boolean): Promise<void> {
    const { settings } = this;
    for (const dn of settings.suffixes) {
      const hasPolicyOverlay = this.kind === "389-DS" || (await this.takesPolicyControl(dn));
      this.suffixes.push({ dn, database: await this.databaseOf(dn, isBound), hasPolicyOverlay });
    }
    const places = [
      this.service.dn,
      adminGroup(settings),
      ...[peopleBase, hostsBase, servicesBase, stateBase].map((of) => of(settings)),
    ];
    for (let dn of places) {
      for (; !this.has(dn); dn = dn.parent) if (await this.read(dn, ["1.1"])) this.present.add(dn.key);
    }
    await this.findUsers();
    await this.findAdmins();
    if (this.kind === "389-DS") return;
    const schema = await this.read("cn=Subschema", ["objectClasses"]);
    this.knowsSshKeys = textsOf(schema ?? { dn: "", attributes: [] }, "objectClasses").some((text) =>
      /'ldapPublicKey'/i.test(text),
    );
  }

  private async databaseOf(suffix: Dn, isBound: boolean): Promise<string> {
    if (this.kind === "389-DS") {
      const query = {
        scope: "one",
        filter: `(nsslapd-suffix=${escapeFilterValue(suffix.text)})`,
        attributes: ["1.1"],
      } as const;
      return (await this.look(BACKENDS_389, query)).entries[0]?.dn ?? `cn=userroot,${BACKENDS_389}`;
    }
    const known = isBound ? databaseOf(suffix, (await this.policies.rules()).databases) : undefined;
    const served = this.rootDse
      ? textsOf(this.rootDse, "namingContexts").flatMap((text) => Dn.tryParse(text) ?? [])
      : [];
    return (
      known?.dn ??
      `olcDatabase={${
        Math.max(
          0,
          served.findIndex((dn) => suffix.isWithin(dn)),
        ) + 1
      }}mdb,cn=config`
    );
  }

  /**
   * Detects the ppolicy overlay by binding as a made-up user, with a critical control that only the overlay accepts.
   */
  private async takesPolicyControl(suffix: Dn): Promise<boolean> {
    const name = suffix.child("uid", randomUUID()).text;
    const bind = { type: "bind", version: 3, name, secret: Buffer.from(randomUUID()) } as const;
    const { code } = await this.service.endpoints.connect((channel) =>
      channel.request(bind, [{ ...PASSWORD_POLICY_REQUEST, critical: true }]).finally(() => channel.close()),
    );
    return code === ResultCode.invalidCredentials;
  }

  private async findUsers(): Promise<void> {
    const people = peopleBase(this.settings);
    const sample = async (base: string | Dn, scope: "one" | "sub", terms = ""): Promise<Entry[]> => {
      const query = {
        scope,
        filter: `(&(uid=*)${PEOPLE_FILTER}${terms})`,
        attributes: ACCOUNT_ATTRIBUTES,
        sizeLimit: 2,
      };
      return (await this.look(base, query)).entries
        .filter(({ dn }) => !this.service.dn.equals(Dn.tryParse(dn)))
        .slice(0, 1);
    };
    const found = await sample(people, "sub");
    if (this.kind === "389-DS") found.push(...(await sample(people, "sub", "(!(objectClass=posixAccount))")));
    for (const { dn } of this.suffixes) {
      const query = { filter: `(|${CONTAINERS.join("")})`, attributes: ["1.1"], sizeLimit: MAX_CONTAINERS };
      const containers = (await this.look(dn, query)).entries.flatMap((entry) => Dn.tryParse(entry.dn) ?? []);
      for (const base of [dn, ...containers]) if (!base.isWithin(people)) found.push(...(await sample(base, "one")));
    }
    this.users = [...new Map(found.map((user) => [user.dn, user])).values()];
  }

  private async findAdmins(): Promise<void> {
    const group = await this.read(adminGroup(this.settings), ["objectClass", "member", "uniqueMember", "memberUid"]);
    this.adminGroup = group;
    if (group === undefined) return;
    const listed = ["member", "uniqueMember"].flatMap((name) => textsOf(group, name)).filter(Boolean);
    const named = await Promise.all(textsOf(group, "memberUid").map((uid) => this.dnOf(uid)));
    // The directory's manager is no use for trying rights, and has no entry.
    for (const dn of [...listed, ...named]) if (dn && (await this.read(dn, ["1.1"]))) this.admins.push(dn);
  }
}
