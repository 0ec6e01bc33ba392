// How long one client's request keeps another waiting.
import { SUFFIX } from "./population.js";

const [PEOPLE, GROUPS] = [`ou=people,${SUFFIX}`, `ou=groups,${SUFFIX}`];

const anyOf = (count, term) => `(|${Array.from({ length: count }, (_, index) => term(index)).join("")})`;
const BIG = `cn=big,${GROUPS}`;

/** The longest that `bystander` waits for Who Am I while `work` runs, in milliseconds. */
export async function longestWait(bystander, work) {
  let [longest, isOver] = [0, false];
  const done = work().finally(() => (isOver = true));
  // The request has been encoded and sent by now, which takes this process a while too.
  await new Promise(setImmediate);
  do {
    const start = performance.now();
    await bystander.whoAmI();
    longest = Math.max(longest, performance.now() - start);
  } while (!isOver);
  await done;
  return { value: longest };
}

/** The costliest reads that are known, on a group that holds `members`. */
export async function costlyReads(root, members) {
  const description = "\ufdfa".repeat(300_000);
  await root.add(BIG, { objectClass: "groupOfNames", member: members });
  await root.add(`cn=wordy,${GROUPS}`, { objectClass: "groupOfNames", description });
  const search = (base, filter) => () => root.search(base, { filter, attributes: ["1.1"] });
  return {
    "ten memberOf terms": search(PEOPLE, `(&${anyOf(10, () => `(memberOf=${BIG})`)}(sn=nobody))`),
    "a group's values one by one": search(BIG, "(member~=cn=nobody)"),
    "5,000 long DNs": search(
      GROUPS,
      anyOf(4999, (index) => `(member=${"cn=a,".repeat(60)}o=${index})`),
    ),
    "a megabyte of text": search(GROUPS, "(description=*x*)"),
    "a pipeline of searches": () => Promise.all(members.slice(0, 200).map((dn) => search(GROUPS, `(member=${dn})`)())),
  };
}
