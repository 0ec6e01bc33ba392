/** What tokens need of an upstream, in every suffix. */
import { randomUUID } from "node:crypto";
import { hostsBase, peopleBase, servicesBase, stateBase } from "../../../../dse/places.js";
import { Dn } from "../../../../protocol/dn.js";
import { type Entry, textOf } from "../../../../protocol/entry.js";
import { searchRequest } from "../../../../protocol/requests.js";
import { reasonOf, ResultCode } from "../../../../protocol/result.js";
import type { StateRecord } from "../../state.js";
import { proxyControl } from "../service-account.js";
import { UpstreamState } from "../upstream-state.js";
import { failed, hiddenIn, type Inspection, type Need, ok, warning } from "./need.js";
import { NUMBERS } from "./remedies.js";
import type { Site } from "./site.js";
import { modify, type Step } from "./steps.js";

/** Both servers act for a DN that has no entry, so a stand-in need not exist. */
export const standIn = (parent: Dn): string => parent.child("cn", randomUUID()).text;

function actorFor(site: Site, sample: Entry): string {
  return site.users.length > 0 ? sample.dn : standIn(peopleBase(site.settings));
}

/** What the service account cannot see of `names` in any suffix's users, and the rules that would show it. */
export async function unseen(
  { site, mend }: Inspection,
  sample: Entry,
  names: readonly string[],
): Promise<{ hidden: string[]; steps: Step[] }> {
  const [all, steps] = [new Set<string>(), [] as Step[]];
  for (const user of site.users.length > 0 ? site.users : [sample]) {
    const hidden = await hiddenIn(site, user, names);
    if (hidden.length > 0) steps.push(...mend.reading(site.suffixOf(Dn.parse(user.dn)).dn, hidden));
    for (const name of hidden) all.add(name);
  }
  return { hidden: [...all], steps };
}

export function readingEverywhere({ site, mend }: Inspection, names: readonly string[]): Step[] {
  return site.suffixes.flatMap(({ dn }) => mend.reading(dn, names));
}

export const users: Need = {
  check: "users",
  onStock: (inspection) => readingEverywhere(inspection, inspection.mend.attributes.finding),
  async inspect(inspection, sample) {
    const { site, mend } = inspection;
    const { hidden, steps } = await unseen(inspection, sample, ["uid", "mail", "createTimestamp"]);
    if (hidden.length > 0) return failed(`the service account cannot read ${hidden.join(", ")} of some users`, steps);
    const closed: Dn[] = [];
    for (const { dn } of site.suffixes) if (!(await site.read(dn, ["1.1"]))) closed.push(dn);
    if (closed.length > 0) {
      const detail = `nobody under ${closed.join(" or ")} can log in, as that suffix is missing or hidden; see fernbind-suffix`;
      return warning(
        detail,
        closed.flatMap((dn) => mend.reading(dn, mend.attributes.finding)),
      );
    }
    if (site.users.length > 0) return ok(`tried with ${site.users.map(({ dn }) => dn).join(" and ")}`);
    return warning(`no user is to be seen under ${peopleBase(site.settings).text}; check again when there is one`);
  },
};

/** The containers whose entries may hold tokens, each with a DN to try the proxy right on. */
function parentsOf({ settings, users: samples }: Site): { parent: Dn; actor: string }[] {
  const people = peopleBase(settings);
  const found = samples.map(({ dn }) => ({
    parent: Dn.parse(dn).isWithin(people) ? people : Dn.parse(dn).parent,
    actor: dn,
  }));
  const places = [
    ...(found.some(({ parent }) => parent === people) ? [] : [people]),
    hostsBase(settings),
    servicesBase(settings),
  ];
  return [...found, ...places.map((parent) => ({ parent, actor: standIn(parent) }))];
}

export const proxy: Need = {
  check: "proxy right",
  onStock: ({ site, mend }) =>
    mend.proxy(
      parentsOf(site).map(({ parent }) => parent),
      true,
    ),
  async inspect({ site, mend }) {
    const all = parentsOf(site);
    const refused: Dn[] = [];
    for (const { parent, actor } of all) if (!(await mayActAs(site, actor, parent))) refused.push(parent);
    if (refused.length === 0) return ok("the service account can act for users");
    const detail = `the service account cannot act for those under ${[...new Set(refused.map(String))].join(" or ")}, so their tokens are of no use`;
    const verdict = refused.some((parent) => parent.equals(peopleBase(site.settings))) ? failed : warning;
    return verdict(detail, mend.proxy(refused, refused.length === all.length));
  },
};

const ACTED: readonly number[] = [ResultCode.success, ResultCode.noSuchObject, ResultCode.insufficientAccessRights];

/** Tries the proxy right. Without it, OpenLDAP refuses the control, while 389-DS accepts it and shows no entries. */
async function mayActAs(site: Site, actor: string, parent: Dn): Promise<boolean> {
  const suffix = site.suffixOf(parent).dn.text;
  const request = searchRequest(suffix, { scope: "base", attributes: ["1.1"] });
  const { entries, result } = await site.service.search(request, [proxyControl(actor)]);
  if (site.kind === "OpenLDAP") return ACTED.includes(result.code);
  return (
    entries.length > 0 ||
    (await site.service.search({ ...request, dn: actor }, [proxyControl(actor)])).entries.length > 0 ||
    (!site.users.some(({ dn }) => dn === actor) && !parent.equals(peopleBase(site.settings)))
  );
}

export const state: Need = {
  check: "state",
  onStock: ({ mend }) => mend.state(),
  async inspect({ site, mend }, sample) {
    const { service } = site;
    const base = stateBase(site.settings);
    const store = new UpstreamState(service, base, () => Promise.resolve());
    const probe: StateRecord = { kind: "used-link", owner: "check", id: randomUUID(), expiresAt: 0 };
    try {
      await store.add(probe);
      await store.update(probe);
      const isFound = (await store.of(probe.owner)).records.length > 0;
      const request = searchRequest(base.text, { scope: "one", attributes: ["1.1"], sizeLimit: 1 });
      const actors = [actorFor(site, sample), standIn(servicesBase(site.settings))];
      const seen = [
        await service.endpoints.connect((channel) => channel.search(request).finally(() => channel.close())),
        ...(await Promise.all(actors.map((actor) => service.search(request, [proxyControl(actor)])))),
      ];
      await store.remove(probe);
      if (!isFound) return failed("a record that was written cannot be found", mend.state());
      if (seen.some(({ entries }) => entries.length > 0))
        return failed(`others can read ${base.text} on the upstream`, mend.state());
      return ok(`${base.text} is writable, and private`);
    } catch (error) {
      return failed(reasonOf(error), mend.state());
    }
  },
};

export const passwordTimes: Need = {
  check: "locks and password changes",
  onStock: (inspection) => [
    ...inspection.site.suffixes.flatMap((suffix) => inspection.mend.passwordTimes(suffix)),
    ...readingEverywhere(inspection, inspection.mend.attributes.password),
  ],
  async inspect(inspection, sample) {
    const { site, mend } = inspection;
    const { hidden, steps } = await unseen(inspection, sample, mend.attributes.password);
    const bare = site.suffixes.filter(({ hasPolicyOverlay }) => !hasPolicyOverlay);
    if (bare.length > 0) {
      const detail = `without the ppolicy overlay, a password reset made directly under ${bare.map(({ dn }) => dn).join(" or ")} ends no token`;
      return failed(detail, [...bare.flatMap((suffix) => mend.passwordTimes(suffix)), ...steps]);
    }
    const untracked = site.kind === "389-DS" ? await untrackedPolicies(inspection) : undefined;
    if (hidden.length > 0)
      return failed(`${hidden.join(", ")} cannot be read`, [...steps, ...(untracked?.steps ?? [])]);
    return untracked ?? ok(`${mend.attributes.password.join(", ")} can be read`);
  },
};

/** A local policy of 389-DS does not inherit passwordTrackUpdateTime from the global one. */
async function untrackedPolicies({ site, mend }: Inspection): Promise<ReturnType<typeof ok> | undefined> {
  const name = "passwordTrackUpdateTime";
  const global = mend.passwordTimes(site.suffixOf(Dn.root));
  const config = await site.read("cn=config", [name, "nsslapd-pwpolicy-local"]);
  if (config === undefined) {
    const { entries } = await site.look(peopleBase(site.settings), {
      filter: "(pwdUpdateTime=*)",
      attributes: ["1.1"],
      sizeLimit: 1,
    });
    return entries.length > 0 ? undefined : warning(`no user has a pwdUpdateTime yet; is ${name} on?`, global);
  }
  const policies = [config];
  for (const { dn } of textOf(config, "nsslapd-pwpolicy-local") === "on" ? site.suffixes : []) {
    policies.push(
      ...(
        await site.look(dn, { filter: "(&(objectClass=ldapSubentry)(objectClass=passwordPolicy))", attributes: [name] })
      ).entries,
    );
  }
  const lax = policies.filter((policy) => textOf(policy, name)?.toLowerCase() !== "on").map(({ dn }) => dn);
  if (lax.length === 0) return undefined;
  const steps = lax.map((dn) => modify("changes", dn, "replace", { [name]: "on" }, "Records when a password changes."));
  return failed(`${name} is off in ${lax.join(" and ")}, so a password reset made directly ends no token`, steps);
}

export const numbers: Need = {
  check: "Unix numbers",
  onStock: (inspection) => readingEverywhere(inspection, NUMBERS),
  async inspect(inspection, sample) {
    const { hidden, steps } = await unseen(inspection, sample, NUMBERS);
    return hidden.length > 0
      ? warning("the front cannot see which numbers are taken, so it gives out none", steps)
      : ok("those in use can be seen");
  },
};
