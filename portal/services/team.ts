/** The portal's way into client/admin, which holds what admins do. */
import { lock, unlock } from "../../client/admin/status.js";
import { find, type Team, teamOf, USER } from "../../client/admin/team.js";
import type { SessionInfo } from "../../client/index.js";
import { STATUS_WORDS } from "../../protocol/account-status.js";
import type { Acting } from "../http/acting.js";
import type { Proof } from "../http/form.js";
import { Problem } from "../http/problem.js";
import { asPasswordHolder } from "./password.js";

interface Caller {
  readonly acting: Acting;
  readonly info: SessionInfo;
}

/** How many people and groups one request gives a Unix number. */
export const NUMBERS_PER_REQUEST = 200;
export const MAX_LISTED_GROUPS = 1000;

export function teamFor({ acting, info }: Caller): Team {
  if (!info.admin) throw new Problem(403, "Only admins may do this.");
  return { session: acting.session, info };
}

/** Runs an admin's `work` on a password bind, for what a token may not do, such as setting a password. */
export function withPassword<Value>(
  caller: Caller,
  proof: Proof,
  work: (team: Team) => Promise<Value>,
): Promise<Value> {
  const { directory, credential } = caller.acting;
  teamFor(caller);
  return asPasswordHolder(directory, credential.dn, proof, async (session) => work(await teamOf(session)));
}

export async function setLocked(team: Team, name: string, isLocked: boolean): Promise<void> {
  const entry = await find(team, USER, name);
  if (isLocked && entry.dn === team.info.dn) throw new Problem(409, "You cannot lock your own account.");
  const status = await (isLocked ? lock(team.session, entry.dn) : unlock(team, entry));
  if (status && status !== "active") throw new Problem(409, `The account still ${STATUS_WORDS[status]}.`);
}

export async function signOut({ session }: Team, name: string): Promise<void> {
  await session.call("revokeUser", { user: name });
}
