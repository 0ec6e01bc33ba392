/** One thing that Fernbind needs of an upstream: how to try it, and what mends it. */
import type { Entry } from "../../../../protocol/entry.js";
import { textOf } from "../../../../protocol/entry.js";
import type { Remedies } from "./remedies.js";
import type { Site } from "./site.js";
import type { Step } from "./steps.js";

export interface Verdict {
  readonly status: "ok" | "skipped" | "warning" | "failed";
  readonly detail: string;
  readonly steps?: readonly Step[];
}

export interface Inspection {
  readonly site: Site;
  readonly mend: Remedies;
  /** The user whom `--admin` names. */
  readonly newAdmin?: { dn: string; uid: string };
  /** Whether links may be tried for real, by adding a user and deleting it again. */
  readonly triesLinks: boolean;
}

export interface Need {
  readonly check: string;
  /** Tokens work without it, and the portal leaves out what cannot. */
  readonly isOptional?: true;
  /** The steps that a freshly installed server needs. They are used when the need cannot be tried on this server. */
  onStock(inspection: Inspection): Step[];
  /** `sample` is a user, or the people base if there are no users yet. Gives undefined if the need does not apply. */
  inspect(inspection: Inspection, sample: Entry): Promise<Verdict | undefined>;
}

export const ok = (detail: string): Verdict => ({ status: "ok", detail });
export const warning = (detail: string, steps?: Step[]): Verdict => ({ status: "warning", detail, steps });
export const failed = (detail: string, steps?: Step[]): Verdict => ({ status: "failed", detail, steps });

/** Those of `names` that the service account cannot search or read in an entry. */
export async function hiddenIn(site: Site, { dn }: Entry, names: readonly string[]): Promise<string[]> {
  const hidden: string[] = [];
  for (const name of names.filter((each) => each !== "entry")) {
    const [holder] = (await site.look(dn, { scope: "base", filter: `(${name}=*)`, attributes: [name] })).entries;
    if (!(await site.service.maySearch(dn, name)) || (holder && textOf(holder, name) === undefined)) hidden.push(name);
  }
  return hidden;
}
