/** The upstream's rules on idle and locked accounts, as far as it lets the service account read them. */
import type { Policy } from "../../../protocol/account-status.js";
import { Dn } from "../../../protocol/dn.js";
import { type Entry, textOf, textsOf } from "../../../protocol/entry.js";
import { parseFilter } from "../../../protocol/filter-text.js";
import { type SearchRequest, searchRequest } from "../../../protocol/requests.js";
import { ResultCode } from "../../../protocol/result.js";
import { ACCOUNT_ATTRIBUTES } from "../account.js";
import { DS389_IDLE_RULE, idleAt, type IdleRule, lockDuration, OPENLDAP_IDLE_RULE } from "../policy.js";
import { Recent } from "./recent.js";
import { NOT_THERE, type ServiceAccount } from "./service-account.js";

/** One of OpenLDAP's databases. */
export interface Database {
  readonly dn: string;
  readonly suffixes: readonly Dn[];
  /** Its ppolicy overlay's entry, and the policy of users who name none. */
  readonly overlay?: string;
  readonly defaultPolicy?: string;
  readonly recordsLogins: boolean;
}

/**
 * `databases` is for OpenLDAP and `accountPolicy` for 389-DS. Each is undefined on the other kind of server, and where
 * the configuration is hidden.
 */
export interface ServerRules {
  readonly databases?: readonly Database[];
  /** Null while 389-DS's Account Policy plug-in is off. */
  readonly accountPolicy?: IdleRule | null;
}

export const ACCOUNT_POLICY_PLUGIN = "cn=Account Policy Plugin,cn=plugins,cn=config";
const RULES_MAX_AGE = 5000;
const HIDDEN = [...NOT_THERE, ResultCode.insufficientAccessRights, ResultCode.unwillingToPerform];
const DATABASE_FILTER = parseFilter("(|(objectClass=olcDatabaseConfig)(objectClass=olcPPolicyConfig))");

function attributesFor(accountPolicy: IdleRule): string[] {
  const rules = [OPENLDAP_IDLE_RULE, accountPolicy];
  const names = rules.flatMap(({ pointer, lastLogin, fallback }) => [pointer, lastLogin, fallback ?? pointer]);
  return [...new Set([...ACCOUNT_ATTRIBUTES, ...names])];
}

const USUAL_ATTRIBUTES = attributesFor(DS389_IDLE_RULE);

export class Policies {
  private readonly recentRules = new Recent(() => this.readRules(), RULES_MAX_AGE);
  private readonly entries = new Recent(async (dn) => (await this.read(dn, { scope: "base" }))[0]);

  constructor(private readonly service: ServiceAccount) {}

  rules(): Promise<ServerRules> {
    return this.recentRules.get("");
  }

  /** Undefined if it is missing or hidden. */
  policy(dn: string): Promise<Entry | undefined> {
    return this.entries.get(dn);
  }

  /** What `of` needs of a user's entry. */
  async attributes(): Promise<readonly string[]> {
    const { accountPolicy } = await this.rules();
    return accountPolicy ? attributesFor(accountPolicy) : USUAL_ATTRIBUTES;
  }

  async of(dn: Dn, entry: Entry, heedsShadowExpiry: boolean): Promise<Policy> {
    const { databases, accountPolicy = DS389_IDLE_RULE } = await this.rules();
    const database = databaseOf(dn, databases);
    const passwordPolicy = await this.named(textOf(entry, OPENLDAP_IDLE_RULE.pointer) ?? database?.defaultPolicy);
    let idle: number | undefined;
    if (passwordPolicy && database?.recordsLogins !== false) {
      const rule = { ...OPENLDAP_IDLE_RULE, fallback: database && "pwdChangedTime" };
      idle = await this.idleAt(entry, rule, passwordPolicy);
    }
    if (accountPolicy)
      idle ??= await this.idleAt(entry, accountPolicy, await this.named(textOf(entry, accountPolicy.pointer)));
    return { lockDuration: lockDuration(passwordPolicy), hasLockouts: true, idleAt: idle, heedsShadowExpiry };
  }

  forget(): void {
    this.entries.clear();
  }

  /** A last login that is merely hidden must not be taken for one that never happened. */
  private async idleAt(entry: Entry, rule: IdleRule, policy: Entry | undefined): Promise<number | undefined> {
    const time = idleAt(entry, rule, policy);
    if (time === undefined || textOf(entry, rule.lastLogin) !== undefined) return time;
    return (await this.service.maySearch(entry.dn, rule.lastLogin)) ? time : undefined;
  }

  private async named(dn: string | undefined): Promise<Entry | undefined> {
    return dn === undefined ? undefined : this.policy(dn);
  }

  private async readRules(): Promise<ServerRules> {
    const [plugin] = await this.read(ACCOUNT_POLICY_PLUGIN, { scope: "base" });
    if (plugin) return { accountPolicy: await this.readAccountPolicy(plugin) };
    const attributes = ["objectClass", "olcSuffix", "olcLastBind", "olcPPolicyDefault"];
    const entries = await this.read("cn=config", { filter: DATABASE_FILTER, attributes });
    const databases = entries.flatMap((entry): Database[] => {
      const suffixes = textsOf(entry, "olcSuffix").flatMap((suffix) => Dn.tryParse(suffix) ?? []);
      const overlay = entries.find(({ dn }) => Dn.tryParse(dn)?.parent.equals(Dn.tryParse(entry.dn)));
      const defaultPolicy = overlay && textOf(overlay, "olcPPolicyDefault");
      const recordsLogins = textOf(entry, "olcLastBind") === "TRUE";
      return suffixes.length > 0
        ? [{ dn: entry.dn, suffixes, overlay: overlay?.dn, defaultPolicy, recordsLogins }]
        : [];
    });
    return databases.length > 0 ? { databases } : {};
  }

  private async readAccountPolicy(plugin: Entry): Promise<IdleRule | null | undefined> {
    const enabled = textOf(plugin, "nsslapd-pluginEnabled");
    if (!/^on$/i.test(enabled ?? "")) return enabled === undefined ? undefined : null;
    const area = textOf(plugin, "nsslapd-pluginConfigArea") ?? `cn=config,${ACCOUNT_POLICY_PLUGIN}`;
    const [config] = await this.read(area, { scope: "base" });
    if (config === undefined) return undefined;
    const limit = textOf(config, "limitAttrName") ?? DS389_IDLE_RULE.limit;
    const fallback = textOf(config, "altStateAttrName") ?? "createTimestamp";
    return {
      pointer: textOf(config, "specAttrName") ?? DS389_IDLE_RULE.pointer,
      limit,
      lastLogin: textOf(config, "stateAttrName") ?? DS389_IDLE_RULE.lastLogin,
      fallback: fallback === "1.1" ? undefined : fallback,
      checksBoth: /^(yes|on|true|1)$/i.test(textOf(config, "checkAllStateAttrs") ?? ""),
      defaultLimit: Number(textOf(config, limit)) || undefined,
    };
  }

  private read(base: string, options: Partial<SearchRequest>): Promise<Entry[]> {
    return this.service.lookUp(searchRequest(base, options), ...HIDDEN);
  }
}

/** The database that holds a DN. Databases may nest, so the longest matching suffix wins. */
export function databaseOf(dn: Dn, databases: readonly Database[] = []): Database | undefined {
  const depth = ({ suffixes }: Database): number =>
    Math.max(0, ...suffixes.filter((suffix) => dn.isWithin(suffix)).map(({ rdns }) => rdns.length));
  return databases.filter(depth).sort((left, right) => depth(right) - depth(left))[0];
}
