/** Works out which imported accounts cannot log in, and keeps out those whom their old server kept out. */
import type { Settings } from "../../../dse/settings.js";
import { STATUS_WORDS, statusAt } from "../../../protocol/account-status.js";
import { type Entry, textOf, textsOf } from "../../../protocol/entry.js";
import { describe } from "../../../protocol/schema/attributes.js";
import { valueKey } from "../../../protocol/schema/matching-rules.js";
import { isVerifiable } from "../../passwords/schemes.js";
import { DS389_IDLE_RULE, idleAt, type IdleRule, OPENLDAP_IDLE_RULE } from "../policy.js";
import { accountIn, entryNamedBy } from "./accounts.js";
import { Draft } from "./draft.js";
import type { Place } from "./import-parents.js";
import { indexTerm } from "./indexes.js";
import type { Store } from "./store.js";
import { asEntry, type StoredEntry } from "./stored-entry.js";

export interface AccountNote extends Place {
  readonly dn: string;
  /** A sentence without its subject. It never quotes a password value. */
  readonly problem: string;
}

const IDLE_RULES: IdleRule[] = [OPENLDAP_IDLE_RULE, { ...DS389_IDLE_RULE, fallback: "createTimestamp" }];
const DECIDING =
  /^(nsAccountLock|pwdAccountLockedTime|pwd(Start|End)Time|pwdLastSuccess|lastLoginTime|acctPolicySubentry|shadowExpire)$/i;

export class ImportedAccounts {
  private readonly doubtful: { id: number; place: Place }[] = [];
  /** Of each rule, the policy in the file that has the shortest limit. */
  private readonly strictest = new Map<IdleRule, Entry>();

  constructor(
    private readonly store: Store,
    private readonly settings: Settings,
  ) {}

  /** Policies may come after their users, so most of the judging waits for `settle`. */
  note(stored: StoredEntry, place: Place): void {
    const entry = asEntry(stored);
    if (passwordProblem(entry) || this.nameProblem(entry) || entry.attributes.some(({ name }) => DECIDING.test(name))) {
      this.doubtful.push({ id: stored.id, place });
    }
    for (const rule of IDLE_RULES) {
      const limitOf = (policy?: Entry): number => Number(policy && textOf(policy, rule.limit)) || Infinity;
      if (limitOf(entry) < limitOf(this.strictest.get(rule))) this.strictest.set(rule, entry);
    }
  }

  settle(now: number): AccountNote[] {
    return this.doubtful.flatMap(({ id, place }) => {
      const stored = this.store.byId(id);
      const problem = stored && this.judge(stored, now);
      return problem ? [{ dn: stored.dn.text, ...place, problem }] : [];
    });
  }

  private judge(stored: StoredEntry, now: number): string | undefined {
    const entry = asEntry(stored);
    const status = statusAt(accountIn(this.store, stored, this.settings).bars, now);
    const isIdle = (policyOf: (rule: IdleRule) => Entry | undefined): boolean =>
      IDLE_RULES.some((rule) => (idleAt(entry, rule, policyOf(rule)) ?? Infinity) <= now);
    const problems = [
      status === "active" ? undefined : STATUS_WORDS[status],
      passwordProblem(entry),
      this.nameProblem(entry),
    ];
    if (isIdle((rule) => entryNamedBy(this.store, entry, rule.pointer))) {
      // Logins are not recorded here, so this is decided once.
      const draft = new Draft(stored.attributes);
      draft.setText("nsAccountLock", "true");
      this.store.replace(stored, draft.attributes);
      problems[0] = `${STATUS_WORDS.idle}, and is now locked`;
    } else if (isIdle((rule) => (textOf(entry, rule.pointer) ? undefined : this.strictest.get(rule)))) {
      problems[0] ??=
        "can log in, but has gone unused for longer than a policy in the file allows; lock it if that applied";
    }
    return problems.filter(Boolean).join(", and ");
  }

  private nameProblem(entry: Entry): string | undefined {
    const holders = (uid: string): number =>
      this.store.count(indexTerm("uid", valueKey(describe("uid").type, Buffer.from(uid))));
    const isShared = textsOf(entry, "uid").some((uid) => holders(uid) > 1);
    return isShared ? "shares its username with another entry, so neither can log in by that name" : undefined;
  }
}

function passwordProblem(entry: Entry): string | undefined {
  const values = textsOf(entry, "userPassword");
  if (values.length === 0) return textOf(entry, "uid") && "needs a password reset, as it came without a password";
  if (values.some(isVerifiable)) return undefined;
  return "needs a password reset, as its password is of an unsupported scheme or a placeholder";
}
