/** Gives Unix numbers to the people and groups that lack them. It can be run again at any time. */
import { isUnixName, NEXT_NUMBER, PEOPLE_FILTER, unixAttributes } from "../../protocol/person.js";
import { hasCode, messageOf, ResultCode } from "../../protocol/result.js";
import type { Entry } from "../entry.js";
import { uidOf } from "../people.js";
import type { Change } from "../session.js";
import { withNumberClass } from "./groups.js";
import { collect, GROUP, refusal, type Team } from "./team.js";

export interface Numbering {
  people: number;
  groups: number;
  skipped: { dn: string; reason: string }[];
  /** Some are left for another run. */
  isCutShort: boolean;
}

const addClass = (entry: Entry, name: string): Change[] =>
  entry.hasClass(name) ? [] : [{ operation: "add", name: "objectClass", values: name }];

/** Stops after `most` people or `most` groups, so that a web request ends in good time. */
export async function assignNumbers(team: Team, most = Infinity): Promise<Numbering> {
  const report: Numbering = { people: 0, groups: 0, skipped: [], isCutShort: false };
  const work = [
    { count: "people", filter: `(&${PEOPLE_FILTER}(uid=*)(!(uidNumber=*)))`, assign: numberPerson },
    { count: "groups", filter: `(&${GROUP.filter}(!(gidNumber=*)))`, assign: numberGroup },
  ] as const;
  for (const { count, filter, assign } of work) {
    const { items, isCutShort } = await collect(team, {
      filter,
      attributes: ["objectClass", "uid", "cn", ...Object.keys(unixAttributes(""))],
    });
    report.isCutShort ||= isCutShort;
    for (const entry of items) {
      if (report[count] >= most) return { ...report, isCutShort: true };
      try {
        await assign(team, entry);
        report[count]++;
      } catch (error) {
        if (
          !hasCode(
            error,
            ResultCode.constraintViolation,
            ResultCode.objectClassViolation,
            ResultCode.attributeOrValueExists,
          )
        )
          throw error;
        report.skipped.push({ dn: entry.dn, reason: messageOf(error) });
      }
    }
  }
  return report;
}

/** Each value is added rather than replaced, so that a second run beside this one changes no number. */
async function numberPerson({ session }: Team, entry: Entry): Promise<void> {
  const uid = uidOf(entry) ?? "";
  if (!isUnixName(uid)) throw refusal("the username is not one that Unix takes; rename the user first");
  const missing = Object.entries({ cn: [uid], ...unixAttributes(uid) }).filter(
    ([name]) => entry.get(name) === undefined,
  );
  await session.modify(entry.dn, [
    ...addClass(entry, "posixAccount"),
    ...missing.map(([name, values]): Change => ({ operation: "add", name, values })),
  ]);
}

function numberGroup({ session }: Team, entry: Entry): Promise<void> {
  const number = { operation: "add", name: "gidNumber", values: NEXT_NUMBER } as const;
  return withNumberClass((objectClass) => session.modify(entry.dn, [...addClass(entry, objectClass), number]));
}
