/** Looking at a one-time link, and using it. */
import { MAX_CLOCK_SKEW, MAX_LINK_LIFETIME } from "../../dse/settings.js";
import { isoTime, type OwnRequest, type OwnResponse } from "../../protocol/own-operations.js";
import type { Link } from "../../protocol/shapes.js";
import { type Result, SUCCESS } from "../../protocol/result.js";
import { type Account, hasEnded } from "../directory/account.js";
import type { Guard, Snapshot } from "../directory/directory.js";
import { DeadLink } from "../directory/refusals.js";
import { type LinkBasis, type LinkRecord, NO_STATE } from "../directory/state.js";
import { generatePassword } from "../passwords/generate.js";
import { checkNewPassword } from "../passwords/hasher.js";
import { bindingOf, idOf, recordOwnerOf, verify } from "../tokens/one-time.js";
import { isLinkOutdated } from "../tokens/validity.js";
import { audit, type Call, type Services, vetNewPassword } from "./call.js";
import { remember } from "./history.js";
import { enrol, hostSetUp, type Invitation } from "./newcomers.js";

interface OpenLink extends Invitation {
  /** For a reset. */
  readonly account?: Account;
}

/** An account that a link depends on: the user whose password it resets, or the admin who made it. */
interface Party {
  readonly role: "user" | "minter";
  readonly account: Account;
  /** Undefined in a link of version 1. */
  readonly basis?: LinkBasis;
}

/** Spends nothing, because mail scanners open links. */
export async function inspectLink(link: OwnRequest<"inspectLink">, call: Call): Promise<OwnResponse<"inspectLink">> {
  const { use, account } = await openLink(link, call);
  return { target: account?.dn.text ?? link.scope, expiresAt: isoTime(use.expiresAt) };
}

export async function redeemLink(request: OwnRequest<"redeemLink">, call: Call): Promise<OwnResponse<"redeemLink">> {
  const { directory, config, turns } = call.services;
  const link = await openLink(request, call);
  const { use, account, guard } = link;
  const { minimumPasswordLength } = config.settings;
  const generated = request.kind === "host" ? generatePassword(Math.max(32, minimumPasswordLength)) : undefined;
  const password = Buffer.from(generated ?? request.password ?? "");
  checkNewPassword(password, minimumPasswordLength);
  await vetNewPassword(call, password);
  const setUp = request.kind === "host" ? await hostSetUp(call.services) : undefined;

  if (account) {
    const reset = (): Promise<Result> => directory.resetPassword(use, account, password, guard).then(() => SUCCESS);
    await turns.take(account.dn.key, false, () =>
      call.services.identities.aroundPasswordChange(account.dn, false, reset),
    );
  }
  const { dn, missedGroups } = account
    ? { dn: account.dn.text, missedGroups: 0 }
    : await enrol(request, link, password, call);
  remember(call, account?.id, { type: "password", by: "a reset link" });
  audit(call, "link-use", { dn, target: dn, kind: `${request.kind}-link` });
  return { dn, password: generated, hostSetUp: setUp, missedGroups: missedGroups || undefined };
}

/** Throws DeadLink. */
async function openLink(link: Link, { services, facts }: Call): Promise<OpenLink> {
  const { directory, revocations } = services;
  const id = idOf(link.token);
  const { version, expiresAt } = verifyLink(link, services);
  facts.tokenId = id;
  requireCurrent(expiresAt, services);
  if ((await directory.state.of(id, true)).records.length > 0) throw new DeadLink("used");
  const { records } = version === 1 ? NO_STATE : await directory.state.of(recordOwnerOf(id), true);
  const record = records.find((each) => each.kind === "link");
  if (version > 1 && record === undefined) throw new DeadLink("invalid");

  const parties = await partiesOf(link, record, services);
  const guard: Guard = {
    subjects: parties.map(({ account }) => account),
    asksIfAdmin: record?.minter !== undefined,
    check(snapshots) {
      requireCurrent(verifyLink(link, services).expiresAt, services);
      parties.forEach((party, index) => judgeParty(party, snapshots[index], services));
    },
  };
  const snapshots = await Promise.all(guard.subjects.map((account) => directory.snapshot(account, guard.asksIfAdmin)));
  for (const [index, { account, basis }] of parties.entries()) {
    const state = snapshots[index]?.state;
    if (basis && state) await revocations.noteEnded(basis.id, account, state, basis);
  }
  guard.check(snapshots);
  const [account, inviter] = ["user", "minter"].map((wanted) => parties.find(({ role }) => role === wanted)?.account);
  return {
    use: { kind: "used-link", owner: id, id, expiresAt },
    account,
    inviter,
    groupIds: record?.groups ?? [],
    guard,
  };
}

function verifyLink({ kind, scope, token }: Link, { tokens, clock }: Services): { version: number; expiresAt: number } {
  const keys = tokens.ring.linkKeys(clock.now());
  for (const version of [2, 1] as const) {
    const expiresAt = verify(keys, bindingOf(kind, scope, version), token);
    if (expiresAt !== undefined) return { version, expiresAt };
  }
  throw new DeadLink("invalid");
}

function requireCurrent(expiresAt: number, { clock }: Services): void {
  if (expiresAt <= clock.now()) throw new DeadLink("expired");
  if (expiresAt > clock.now() + (MAX_LINK_LIFETIME + MAX_CLOCK_SKEW) * 1000) throw new DeadLink("overlong");
}

async function partiesOf(link: Link, record: LinkRecord | undefined, { directory }: Services): Promise<Party[]> {
  const parties: Party[] = [];
  const ids = { user: link.kind === "reset" ? link.scope : undefined, minter: record?.minter?.id };
  for (const role of ["user", "minter"] as const) {
    const id = ids[role];
    if (id === undefined) continue;
    const account = await directory.findAccountById(id);
    if (account === undefined) throw new DeadLink(role === "user" ? "no-account" : "withdrawn");
    parties.push({ role, account, basis: record?.[role] });
  }
  return parties;
}

function judgeParty({ role, basis }: Party, snapshot: Snapshot | undefined, { clock }: Services): void {
  const account = snapshot?.account;
  if (!snapshot || !account || hasEnded(account, clock.now()) || (role === "minter" && !snapshot.isAdmin)) {
    throw new DeadLink(role === "user" ? "no-account" : "withdrawn");
  }
  if (basis && isLinkOutdated(basis, account, snapshot.state))
    throw new DeadLink(role === "user" ? "outdated" : "withdrawn");
}
