/** Whether the front sees every way in which the upstream ends an account, and no policy stands in its way. */
import { Dn } from "../../../../protocol/dn.js";
import { type Entry, textOf } from "../../../../protocol/entry.js";
import { enforcesLocks } from "../../policy.js";
import { databaseOf } from "../policies.js";
import { type Need, ok, warning } from "./need.js";
import { readingEverywhere, unseen } from "./needs-tokens.js";
import { POLICY_SWITCHES } from "./remedies-389.js";
import { defaultPolicy } from "./remedies-openldap.js";
import type { Site } from "./site.js";
import { modify, type Step } from "./steps.js";

const isOn = (entry: Entry, name: string): boolean => /^(on|true|[1-9]\d*)$/i.test(textOf(entry, name) ?? "");

async function openLdapPolicies(site: Site): Promise<Entry[]> {
  const found = await Promise.all(site.suffixes.map(({ dn }) => site.look(dn, { filter: "(objectClass=pwdPolicy)" })));
  return found.flatMap(({ entries }) => entries).filter((policy) => textOf(policy, "pwdAttribute"));
}

export const endedAccounts: Need = {
  check: "ended accounts",
  onStock: (inspection) => [
    ...readingEverywhere(inspection, inspection.mend.attributes.ending),
    ...inspection.mend.configuration(),
  ],
  async inspect(inspection, sample) {
    const { site, mend } = inspection;
    const { databases, accountPolicy } = await site.policies.rules();
    const own = accountPolicy
      ? [accountPolicy.pointer, accountPolicy.lastLogin, accountPolicy.fallback ?? [], accountPolicy.limit].flat()
      : [];
    const { hidden, steps } = await unseen(inspection, sample, [...new Set([...mend.attributes.ending, ...own])]);
    if (site.kind === "OpenLDAP" ? !databases : accountPolicy === undefined) {
      hidden.push(site.kind === "OpenLDAP" ? "olcPPolicyDefault" : "the Account Policy plug-in's settings");
      steps.push(...mend.configuration());
    }
    if (hidden.length === 0) return ok("every state that ends an account can be seen");
    return warning(
      `tokens and app passwords outlast the end dates and idle limits that the service account cannot see: ${hidden.join(", ")}`,
      steps,
    );
  },
};

/** The front refuses a locked account either way. This is about the clients that reach OpenLDAP directly. */
export const lockPolicy: Need = {
  check: "lock policy",
  onStock: () => [],
  async inspect({ site, mend }) {
    if (site.kind !== "OpenLDAP") return undefined;
    const { databases } = await site.policies.rules();
    const [causes, steps] = [new Set<string>(), [] as Step[]];
    const policies = await openLdapPolicies(site);
    for (const { dn, hasPolicyOverlay, database: guessed } of site.suffixes) {
      const database = databaseOf(dn, databases);
      const usual = database?.defaultPolicy && (await site.policies.policy(database.defaultPolicy));
      if (!hasPolicyOverlay || (usual && textOf(usual, "pwdAttribute"))) continue;
      if (database ? !database.defaultPolicy : policies.length === 0) {
        const overlay = database?.overlay ?? `olcOverlay={0}ppolicy,${guessed}`;
        const policy = defaultPolicy(site);
        causes.add(database ? "there is no default password policy" : "no password policy can be seen");
        // An add, so that it fails rather than displace a policy that is merely hidden.
        steps.push(policy.step, modify("settings", overlay, "add", { olcPPolicyDefault: policy.dn }));
      } else {
        causes.add(
          database?.defaultPolicy
            ? `the default policy ${database.defaultPolicy} is missing or cannot be read`
            : "the default password policy cannot be seen",
        );
        steps.push(...(database ? mend.reading(dn, mend.attributes.ending) : mend.configuration()));
      }
    }
    for (const { dn } of policies.filter((policy) => !enforcesLocks(policy))) {
      causes.add(`pwdLockout is not on in ${dn}`);
      const comment = "If the policy has pwdMaxFailure, this also makes wrong passwords lock its users out.";
      steps.push(modify("changes", dn, "replace", { pwdLockout: "TRUE" }, comment));
    }
    if (causes.size === 0) return ok("every password policy has pwdLockout");
    return warning(
      `${[...causes].join("; ")}; without pwdLockout, a locked user can still bind to OpenLDAP directly`,
      steps,
    );
  },
};

/** The policy that the service account is under. Null if there is none, and undefined if it is hidden. */
async function ownPolicy(site: Site): Promise<Entry | null | undefined> {
  const { dn } = site.service;
  const own = await site.read(dn, ["pwdPolicySubentry"]);
  const pointer = own && textOf(own, "pwdPolicySubentry");
  if (site.kind === "389-DS") {
    const global = await site.read("cn=config", [...POLICY_SWITCHES, "nsslapd-pwpolicy-local"]);
    return global && pointer && isOn(global, "nsslapd-pwpolicy-local") ? site.read(pointer, POLICY_SWITCHES) : global;
  }
  const database = databaseOf(dn, (await site.policies.rules()).databases);
  const named = pointer ?? database?.defaultPolicy;
  if (named !== undefined) return site.read(named);
  return database || !site.suffixOf(dn).hasPolicyOverlay ? null : undefined;
}

export const servicePolicy: Need = {
  check: "service account's policy",
  onStock: ({ mend }) => mend.exemption(),
  async inspect({ site, mend }) {
    const policy = await ownPolicy(site);
    if (policy === undefined) {
      return warning("it cannot be seen; if the password expires or is locked out, all tokens stop", [
        ...mend.configuration(),
        ...mend.exemption(),
      ]);
    }
    const names = [
      "pwdMaxAge",
      "pwdMaxFailure",
      "pwdMustChange",
      "pwdMaxIdle",
      "passwordExp",
      "passwordLockout",
      "passwordMustChange",
    ];
    const dangers = policy ? names.filter((name) => isOn(policy, name)) : [];
    if (dangers.length === 0) return ok("its password neither expires nor can be locked out");
    return warning(
      `${dangers.join(" and ")} in ${policy?.dn} can disable the service account, which stops all tokens`,
      mend.exemption(),
    );
  },
};

const safeModify = ({ dn }: Entry): Step =>
  modify(
    "changes",
    dn,
    "replace",
    { pwdSafeModify: "FALSE" },
    "Optional: lets reset links and admins set a password without the old one.",
  );

export const resets: Need = {
  check: "password resets",
  isOptional: true,
  onStock: () => [],
  async inspect({ site }) {
    if (site.kind !== "OpenLDAP") return undefined;
    const strict = (await openLdapPolicies(site)).filter((policy) => isOn(policy, "pwdSafeModify"));
    if (strict.length === 0) return ok("no policy demands the old password");
    const names = strict.map(({ dn }) => Dn.parse(dn).text).join(" and ");
    return warning(
      `under pwdSafeModify in ${names}, neither a reset link nor an admin can set a password`,
      strict.map(safeModify),
    );
  },
};
