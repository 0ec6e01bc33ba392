/** Whether searches are whole and quick: limits, referrals and indexes. */
import { textOf, textsOf } from "../../../../protocol/entry.js";
import { parseFilter } from "../../../../protocol/filter-text.js";
import { PEOPLE_FILTER } from "../../../../protocol/person.js";
import { searchRequest } from "../../../../protocol/requests.js";
import { CutShort, proxyControl } from "../service-account.js";
import { type Need, ok, warning } from "./need.js";
import type { Site, Suffix } from "./site.js";
import type { Step } from "./steps.js";

/** A listing that gets this far is taken to be unlimited. */
const ENOUGH = 20_000;

async function listsEveryone(site: Site, actor?: string): Promise<boolean> {
  let count = 0;
  try {
    for (const { dn } of site.suffixes) {
      const request = searchRequest(dn.text, { filter: parseFilter(PEOPLE_FILTER), attributes: ["1.1"] });
      const listing = site.service.paged(request, actor ? [proxyControl(actor)] : []);
      while (!(await listing.next()).done) if (++count >= ENOUGH) await listing.return(undefined);
    }
  } catch (error) {
    // The other checks name any other refusal.
    return !(error instanceof CutShort);
  }
  return true;
}

export const limits: Need = {
  check: "limits",
  isOptional: true,
  onStock: ({ mend }) => mend.limits(),
  async inspect({ site, mend }) {
    for (const actor of [undefined, ...site.admins.slice(0, 1)]) {
      if (!(await listsEveryone(site, actor)))
        return warning(`a limit keeps ${actor ?? "the service account"} from listing everyone`, mend.limits());
    }
    return ok("the service account and admins can list everyone");
  },
};

export const referrals: Need = {
  check: "referrals",
  onStock: () => [],
  async inspect({ site }) {
    const found = await Promise.all(
      site.suffixes.map(({ dn }) => site.look(dn, { filter: "(uid=fernbind-check)", attributes: ["1.1"] })),
    );
    const urls = found.flatMap(({ references, result }) => [...references, ...(result.referrals ?? [])]);
    return urls.length === 0
      ? ok("there are none")
      : warning(`the front follows none, so nobody behind these can log in: ${urls.join(" ")}`);
  },
};

/** The indexed attributes, in lower case. Undefined if the configuration is hidden. */
async function indexedIn(site: Site, { database }: Suffix): Promise<string[] | undefined> {
  if (site.kind === "389-DS") {
    const { entries } = await site.look(`cn=index,${database}`, { scope: "one", attributes: ["cn"] });
    return entries.length > 0 ? entries.map((entry) => textOf(entry, "cn")?.toLowerCase() ?? "") : undefined;
  }
  const entry = await site.read(database, ["olcDbIndex"]);
  if (!entry || !(await site.service.maySearch(database, "olcDbIndex"))) return undefined;
  // A line that names no index kinds has those of the "default" line.
  const lines = textsOf(entry, "olcDbIndex").map((line) => line.toLowerCase().split(/\s+/));
  const [, usual = ""] = lines.find(([names]) => names === "default") ?? [];
  return lines.flatMap(([names = "", kinds = usual]) => (kinds.split(",").includes("eq") ? names.split(",") : []));
}

export const indexes: Need = {
  check: "indexes",
  isOptional: true,
  onStock: ({ site, mend }) => site.suffixes.flatMap((suffix) => mend.indexes(suffix, mend.indexed.notStock)),
  async inspect(inspection) {
    const { site, mend } = inspection;
    const [lacking, steps] = [[] as string[], [] as Step[]];
    for (const suffix of site.suffixes) {
      const indexed = await indexedIn(site, suffix);
      if (indexed === undefined) {
        return warning(`they cannot be seen; searches rely on those for ${mend.indexed.needed.join(", ")}`, [
          ...mend.configuration(),
          ...indexes.onStock(inspection),
        ]);
      }
      const missing = mend.indexed.needed.filter((name) => !indexed.includes(name.toLowerCase()));
      if (missing.length === 0) continue;
      lacking.push(`${suffix.dn.text} has none for ${missing.join(", ")}`);
      steps.push(...mend.indexes(suffix, missing));
    }
    return lacking.length === 0 ? ok("every search has one") : warning(lacking.join("; "), steps);
  },
};
