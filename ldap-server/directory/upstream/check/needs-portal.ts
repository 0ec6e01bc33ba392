/** What users, admins and machines must be allowed, for every page and command to work. */
import { randomUUID } from "node:crypto";
import { adminGroup, hostsBase, peopleBase, servicesBase } from "../../../../dse/places.js";
import { Dn } from "../../../../protocol/dn.js";
import { type Entry, entryOf } from "../../../../protocol/entry.js";
import { parseFilter } from "../../../../protocol/filter-text.js";
import type { Task } from "../../../../protocol/shapes.js";
import { personAttributes } from "../../../../protocol/person.js";
import { searchRequest } from "../../../../protocol/requests.js";
import { hasCode, reasonOf, requireSuccess, ResultCode } from "../../../../protocol/result.js";
import { generatePassword } from "../../../passwords/generate.js";
import { createEntry } from "../enrolment.js";
import { proxyControl } from "../service-account.js";
import { profileOf, Trial } from "../trial.js";
import { failed, type Inspection, type Need, ok, type Verdict, warning } from "./need.js";
import { standIn } from "./needs-tokens.js";
import { adminGroupWith, adminList } from "./remedies.js";
import type { Site } from "./site.js";

const ADMIN_TASKS = {
  addPerson: "add people",
  editPerson: "edit people",
  setPassword: "set passwords",
  lock: "lock and unlock",
  addGroup: "add groups",
  changeGroup: "change groups",
  addAccount: "add service accounts",
} as const satisfies Partial<Record<Task, string>>;

const trialAs = ({ service, settings, kind }: Site, actor?: string): Trial => new Trial(service, settings, kind, actor);

/** Whether `actor` finds an entry by searching from its suffix, as the portal and apps do. True if it cannot be tried. */
async function finds(site: Site, actor: string, dn: string, name: string): Promise<boolean> {
  const filter = parseFilter(`(&(objectClass=*)(|(${name}=*)(!(${name}=*))))`);
  const ask = (base: string): ReturnType<Site["look"]> =>
    site.service.search(searchRequest(base, { scope: "base", filter, attributes: ["1.1"] }), [proxyControl(actor)]);
  const [{ entries, result }, top] = [await ask(dn), await ask(site.suffixOf(Dn.parse(dn)).dn.text)];
  if (result.code === ResultCode.authorizationDenied) return true;
  return entries.length === 1 && top.result.code === ResultCode.success;
}

async function failing(users: readonly Entry[], works: (dn: string) => Promise<boolean>): Promise<string[]> {
  const answers = await Promise.all(users.map(({ dn }) => works(dn)));
  return users.filter((_, index) => !answers[index]).map(({ dn }) => dn);
}

export const ownEntries: Need = {
  check: "own entries",
  // Debian's OpenLDAP shows everything by default. A new rule to read can also override a right to write there, so none
  // is added until the check has shown that it is needed.
  onStock: ({ site, mend }) => (site.kind === "389-DS" ? mend.ownEntries() : []),
  async inspect({ site, mend }) {
    const seesGroups = async (dn: string): Promise<boolean> =>
      !site.adminGroup || finds(site, dn, site.adminGroup.dn, adminList(site));
    const blind = await failing(site.users, async (dn) => (await finds(site, dn, dn, "uid")) && seesGroups(dn));
    if (blind.length === 0) return ok("users can read their entry and their groups");
    return warning(
      `${blind.join(" and ")} cannot read their own entry or their groups, which the portal and /auth need`,
      mend.ownEntries(),
    );
  },
};

export const profiles: Need = {
  check: "profiles",
  isOptional: true,
  onStock: ({ mend }) => mend.profiles(),
  async inspect({ site, mend }) {
    const fixed = new Set<string>();
    for (const { dn } of site.users) {
      const editable = await trialAs(site, dn).editable(dn);
      for (const name of profileOf(site.settings)) if (!editable.includes(name)) fixed.add(name);
    }
    return fixed.size === 0
      ? ok("users can edit theirs")
      : warning(`the portal leaves out what users may not edit: ${[...fixed].join(", ")}`, mend.profiles());
  },
};

export const sshKeys: Need = {
  check: "SSH keys",
  isOptional: true,
  onStock: ({ mend }) => mend.sshKeys(),
  async inspect({ site, mend }) {
    if (!site.knowsSshKeys) return warning("the server has no schema for them", mend.sshKeys());
    const refused = await failing(site.users, (dn) => trialAs(site, dn).may("keepSshKeys", dn));
    return refused.length === 0
      ? ok("users can keep theirs")
      : warning(`${refused.join(" and ")} may not add any`, mend.sshKeys());
  },
};

export const admins: Need = {
  check: "admins",
  isOptional: true,
  onStock: ({ site, mend, newAdmin }) => [...adminGroupWith(site, newAdmin), ...mend.admins()],
  async inspect(inspection) {
    const { site, mend, newAdmin } = inspection;
    const [admin] = site.admins;
    if (admin === undefined) {
      const detail = `${adminGroup(site.settings).text} has no user in it; name the first with "fernbind check --ldif --admin USER"`;
      return warning(detail, admins.onStock(inspection));
    }
    const [trial, refused] = [trialAs(site, admin), new Set<string>()];
    for (const [task, words] of Object.entries(ADMIN_TASKS) as [Task, string][]) {
      const targets = /^add|Group/.test(task) ? [site.adminGroup?.dn] : site.users.map(({ dn }) => dn);
      for (const target of targets) if (!(await trial.may(task, target))) refused.add(words);
    }
    const isNew = newAdmin && !site.admins.some((dn) => Dn.parse(dn).equals(Dn.parse(newAdmin.dn)));
    const joining = isNew ? adminGroupWith(site, newAdmin) : [];
    if (refused.size > 0) return warning(`${admin} may not ${[...refused].join(", ")}`, [...joining, ...mend.admins()]);
    return isNew ? warning(`${newAdmin.dn} is not an admin yet`, joining) : ok(`tried as ${admin}`);
  },
};

export const machines: Need = {
  check: "service accounts and hosts",
  isOptional: true,
  onStock: ({ site, mend }) => (site.kind === "389-DS" ? mend.machines() : []),
  async inspect({ site, mend }) {
    for (const parent of [servicesBase(site.settings), hostsBase(site.settings)]) {
      const hidden = await failing(site.users, (dn) => finds(site, standIn(parent), dn, "givenName"));
      if (hidden.length > 0) return warning(`those under ${parent.text} cannot look ${hidden[0]} up`, mend.machines());
    }
    return ok("they can look people up");
  },
};

export const links: Need = {
  check: "one-time links",
  isOptional: true,
  onStock: ({ mend }) => mend.links(),
  async inspect(inspection) {
    if (inspection.triesLinks) return enrolForReal(inspection);
    const { site, mend } = inspection;
    const [trial, people] = [trialAs(site), peopleBase(site.settings)];
    const sample = site.users.find(({ dn }) => Dn.parse(dn).isWithin(people))?.dn;
    const works =
      site.has(hostsBase(site.settings)) &&
      (await trial.may("addPerson")) &&
      (await trial.may("addHost")) &&
      (await trial.may("setPassword", sample));
    return works
      ? ok("the service account may add users and hosts")
      : warning(
          "invitations and reset links need the right to add users and hosts, and to set passwords",
          mend.links(),
        );
  },
};

async function enrolForReal({ site, mend }: Inspection): Promise<Verdict> {
  const uid = `fernbind-check-${randomUUID().slice(0, 8)}`;
  const dn = peopleBase(site.settings).child("uid", uid);
  const { attributes } = entryOf("", personAttributes({ uid }, { directory: site.kind, isUnix: false }));
  try {
    await createEntry(site.service, { dn, attributes }, Buffer.from(`Aa1!${generatePassword()}`));
    requireSuccess(await site.service.write({ type: "delete", dn: dn.text }));
    return ok("the service account can enrol users");
  } catch (error) {
    const cause = hasCode(error, ResultCode.insufficientAccessRights)
      ? "the service account lacks the rights"
      : reasonOf(error);
    return failed(`${dn.text} could not be added, given a password and deleted: ${cause}`, mend.links());
  }
}
