/** Whether the front can see every way in which the upstream ends an account, and the upstream enforces its locks. */
import { mainSuffix } from "../../../dse/places.js";
import type { Settings } from "../../../dse/settings.js";
import { Dn } from "../../../protocol/dn.js";
import { type Entry, textOf } from "../../../protocol/entry.js";
import { parseFilter } from "../../../protocol/filter-text.js";
import { searchRequest } from "../../../protocol/requests.js";
import { DS389_IDLE_RULE, enforcesLocks } from "../policy.js";
import type { Finding } from "./check.js";
import { databaseOf, Policies } from "./policies.js";
import { lockoutRemedy, policyRemedy, remedy, type ServerKind } from "./remedies.js";
import type { ServiceAccount } from "./service-account.js";

export interface PolicyInspection {
  readonly kind: ServerKind;
  readonly settings: Settings;
  readonly service: ServiceAccount;
  readonly user: Entry;
  readonly canSee: (name: string) => Promise<boolean>;
}

const OPENLDAP_STATES = {
  pwdStartTime: "start dates",
  pwdEndTime: "end dates",
  pwdLastSuccess: "idle accounts",
  pwdPolicySubentry: "users' own policies",
};

export async function checkPolicies(inspection: PolicyInspection): Promise<Finding[]> {
  const policies = new Policies(inspection.service);
  const ended = await checkEndedAccounts(inspection, policies);
  return inspection.kind === "OpenLDAP" ? [ended, await checkLockPolicy(inspection, policies)] : [ended];
}

async function checkEndedAccounts({ kind, settings, canSee }: PolicyInspection, policies: Policies): Promise<Finding> {
  const { databases, accountPolicy } = await policies.rules();
  const { pointer, lastLogin, fallback = lastLogin, limit } = accountPolicy ?? DS389_IDLE_RULE;
  const idle = accountPolicy === null ? [] : [pointer, lastLogin, fallback, limit];
  const states =
    kind === "OpenLDAP" ? OPENLDAP_STATES : Object.fromEntries(idle.map((name) => [name, "idle accounts"]));
  const hidden: string[] = [];
  for (const [name, meaning] of Object.entries(states)) if (!(await canSee(name))) hidden.push(`${name} (${meaning})`);
  if (kind === "OpenLDAP" && !databases) hidden.push("olcPPolicyDefault (the default policy's limit on idle accounts)");
  if (kind === "389-DS" && accountPolicy === undefined)
    hidden.push("the Account Policy plug-in's settings (idle accounts)");
  const check = "ended accounts";
  if (hidden.length === 0) return { check, status: "ok", detail: "every state that ends an account can be seen" };
  const detail = `tokens and app passwords outlast what the service account cannot see: ${hidden.join(", ")}`;
  return { check, status: "warning", detail, ldif: remedy(kind, "endedAccounts", settings, idle) };
}

/** The front refuses a locked account either way. This is about the clients that reach OpenLDAP directly. */
async function checkLockPolicy({ settings, service, user }: PolicyInspection, policies: Policies): Promise<Finding> {
  const check = "lock policy";
  const warning = (cause: string, ldif: string): Finding => ({
    check,
    status: "warning",
    detail: `${cause}; without pwdLockout, a locked user can still bind to OpenLDAP directly`,
    ldif,
  });
  const database = databaseOf(Dn.parse(user.dn), (await policies.rules()).databases);
  const unseen = remedy("OpenLDAP", "endedAccounts", settings);
  if (database === undefined) return warning("the default password policy cannot be seen", unseen);
  if (database.defaultPolicy === undefined) {
    return warning("there is no default password policy", policyRemedy(settings, database.overlay));
  }
  const usual = await policies.policy(database.defaultPolicy);
  if (!usual || !textOf(usual, "pwdAttribute")) {
    return warning(`the default policy ${database.defaultPolicy} is missing or cannot be read`, unseen);
  }
  const request = searchRequest(mainSuffix(settings).text, { filter: parseFilter("(objectClass=pwdPolicy)") });
  const all = [usual, ...(await service.search(request)).entries];
  const lax = [...new Set(all.filter((policy) => !enforcesLocks(policy)).map(({ dn }) => dn))];
  if (lax.length > 0) return warning(`pwdLockout is not on in ${lax.join(" and ")}`, lockoutRemedy(lax));
  return { check, status: "ok", detail: "every password policy has pwdLockout" };
}
