/** Whom the upstream's groups list, as the service account sees it. */
import type { Settings } from "../../../dse/settings.js";
import type { Dn } from "../../../protocol/dn.js";
import { parseFilter } from "../../../protocol/filter-text.js";
import { listingTerms, MAX_GROUP_DEPTH, type Member } from "../../../protocol/group.js";
import { searchRequest } from "../../../protocol/requests.js";
import { ResultCode } from "../../../protocol/result.js";
import { NOT_THERE, type ServiceAccount } from "./service-account.js";

const listingAny = (members: readonly Member[]): ReturnType<typeof parseFilter> =>
  parseFilter(`(|${members.map(listingTerms).join("")})`);

export async function lists(service: ServiceAccount, group: Dn, ...members: Member[]): Promise<boolean> {
  const request = searchRequest(group.text, { scope: "base", filter: listingAny(members), attributes: ["1.1"] });
  return (await service.lookUp(request, ...NOT_THERE)).length > 0;
}

/** The groups that list a member, and where groups nest, those that list these. */
export async function groupsOf(
  service: ServiceAccount,
  { suffixes, nestsGroups }: Settings,
  member: Member,
): Promise<string[]> {
  const seen = new Set<string>();
  for (let [level, depth] = [[member], 0]; level.length > 0 && depth < (nestsGroups ? MAX_GROUP_DEPTH : 1); depth++) {
    const options = { filter: listingAny(level), attributes: ["1.1"] };
    const found = await Promise.all(
      suffixes.map(({ text }) => service.lookUp(searchRequest(text, options), ResultCode.noSuchObject)),
    );
    level = found
      .flat()
      .filter(({ dn }) => !seen.has(dn) && seen.add(dn))
      .map(({ dn }) => ({ dn }));
  }
  return [...seen];
}
