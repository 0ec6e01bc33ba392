/** Who is behind a proxy's check, read afresh for each. */
import { Entry } from "../../client/entry.js";
import type { Credential, Session, SessionInfo } from "../../client/index.js";
import { asGroups, type Group, keyOf, type Layout, readWithGroups } from "../../client/memberships.js";
import { GROUP } from "../../client/admin/team.js";
import { shortName, summarise } from "../../client/people.js";
import { Dn } from "../../protocol/dn.js";
import { escapeFilterValue } from "../../protocol/filter-text.js";
import { formatUuid, machineKindOf, uniqueIdIn } from "../../protocol/person.js";
import { PROFILE_ATTRIBUTES } from "../../protocol/profile.js";
import { foldCase } from "../../protocol/schema/prepare.js";
import type { Acting } from "../http/acting.js";
import { unreadableEntry } from "../http/problem.js";

export type Places = Layout & Pick<SessionInfo, "adminGroup">;

export interface Visitor {
  /** The uid, or the DN if there is none. */
  readonly user: string;
  readonly dn: string;
  readonly id: string | undefined;
  readonly name: string;
  readonly mail: string | undefined;
  /** One that may not go by its short name has its DN as its name. */
  readonly groups: readonly Group[];
  readonly isMachine: boolean;
  readonly canWrite: boolean;
}

const BATCH = 100;

export async function readVisitor({ session, credential }: Acting, places: Places): Promise<Visitor> {
  const { profile } = session;
  const { entry, groups = [] } = profile
    ? { entry: new Entry(profile.entry), groups: asGroups(profile.groups) }
    : ((await readWithGroups(session, places, await boundDn(session, credential), PROFILE_ATTRIBUTES)) ?? {});
  if (entry === undefined) throw unreadableEntry();
  const { dn, uid, name, mail } = summarise(entry);
  const isMachine = machineKindOf(entry.getAll("objectClass")) !== undefined;
  const seenId = uniqueIdIn(
    entry.get("nsUniqueId") ?? (places.directory === "389-DS" ? undefined : entry.get("entryUUID")),
  );
  // A login token can always write, so the front is asked only about other secrets, and for an ID that is hidden.
  const info =
    seenId && (profile || credential.token.startsWith("gAAAA")) ? undefined : await session.call("session", {});
  return {
    user: uid ?? dn,
    dn,
    id: seenId ? formatUuid(seenId) : info?.id,
    name,
    mail: isMachine ? undefined : mail,
    groups: await withoutNamesakes(session, places, groups),
    isMachine,
    canWrite: (profile ?? info)?.canWrite ?? true,
  };
}

/** The front has tied the token to the name that came with it. If that is a DN, it is the user's. */
function boundDn(session: Session, { dn }: Credential): Promise<string> | string {
  return Dn.tryParse(dn) ? dn : session.whoAmI();
}

/** A short name belongs to the group beside the admin group. One elsewhere has it only if no other group does. */
async function withoutNamesakes(
  session: Session,
  { adminGroup, suffixes }: Places,
  groups: readonly Group[],
): Promise<readonly Group[]> {
  const home = Dn.parse(adminGroup).parent;
  const strays = groups.filter(({ dn }) => !home.equals(Dn.tryParse(dn)?.parent));
  const holders = new Map<string, Set<string>>();
  const hold = (dn: string): unknown => {
    const name = foldCase(shortName(dn));
    return holders.set(name, (holders.get(name) ?? new Set<string>()).add(keyOf(dn)));
  };
  if (strays.length === 0) return groups;
  for (const { dn } of groups) hold(dn);
  for (let start = 0; start < strays.length; start += BATCH) {
    const names = strays.slice(start, start + BATCH).map(({ name }) => `(cn=${escapeFilterValue(name)})`);
    const options = { filter: `(&(|${names.join("")})${GROUP.filter})`, attributes: ["1.1"] };
    for (const found of await Promise.all(suffixes.map((suffix) => session.search(suffix, options))))
      for (const { dn } of found) hold(dn);
  }
  const shared = new Set(strays.filter(({ name }) => (holders.get(foldCase(name))?.size ?? 0) > 1));
  return groups.map((group) => (shared.has(group) ? { dn: group.dn, name: group.dn } : group));
}

export function isNamed({ dn, name }: Group, wanted: string): boolean {
  const wantedDn = wanted.includes("=") ? Dn.tryParse(wanted) : undefined;
  return wantedDn ? wantedDn.equals(Dn.tryParse(dn)) : foldCase(name) === foldCase(wanted);
}
