/**
 * Which outside identity is linked to which entry. A link is tied to the password that the entry had at the time. It
 * survives when the user changes that password through a front. Any other change voids it, even one that is made
 * directly on an upstream.
 */
import { createHash, randomBytes } from "node:crypto";
import type { Config } from "../../dse/config.js";
import type { Provider } from "../../dse/providers.js";
import { MAX_TOKEN_LIFETIME } from "../../dse/settings.js";
import type { Dn } from "../../protocol/dn.js";
import { LdapError, reasonOf, type Result, ResultCode } from "../../protocol/result.js";
import type { Clock } from "../clock.js";
import type { Account } from "../directory/account.js";
import type { Directory, Guard } from "../directory/directory.js";
import type { StateRecord, UserState } from "../directory/state.js";
import type { OutsideIdentity } from "./providers.js";

type Link = Extract<StateRecord, { kind: "linked" }>;

export interface Holder {
  readonly account: Account;
  readonly id: string;
  readonly state: UserState;
}

const hashOf = (...parts: string[]): string => createHash("sha256").update(JSON.stringify(parts)).digest("hex");
const claimOf = (id: string, entryId: string): StateRecord => ({
  kind: "identity",
  owner: `identity.${id}`,
  id,
  entryId,
});
const basisOf = ({ account, state }: Holder): Pick<Link, "cutoff" | "passwordChangedAt"> => ({
  cutoff: state.notBefore.password,
  passwordChangedAt: account.passwordChangedAt,
});

export const identityTaken = (): LdapError =>
  new LdapError(ResultCode.entryAlreadyExists, "that outside account is linked to a user already");

export class Identities {
  constructor(
    private readonly config: Config,
    private readonly directory: Directory,
    private readonly clock: Clock,
    private readonly warn: (message: string) => void,
  ) {}

  /** Finds the user to whom an outside identity is linked, reading past every cache. */
  async holderOf({ issuer, subject }: OutsideIdentity): Promise<Holder | undefined> {
    const identity = hashOf(issuer, subject);
    const claim = await this.claimOn(identity);
    const holder =
      claim?.kind === "identity" ? await this.holding(await this.directory.findAccountById(claim.entryId)) : undefined;
    return holder && (await this.linksOf(holder)).some((link) => link.identity === identity) ? holder : undefined;
  }

  /** The user's links that no password change has voided. */
  async linksOf(holder: Holder): Promise<Link[]> {
    const { cutoff, passwordChangedAt } = basisOf(holder);
    return (await this.recorded(holder.id)).filter(
      (link) => link.cutoff >= cutoff && link.passwordChangedAt === passwordChangedAt,
    );
  }

  async linkWith(holder: Holder, { issuer }: Provider): Promise<Link | undefined> {
    return (await this.linksOf(holder)).find((link) => link.issuer === issuer);
  }

  /**
   * Writes the entry's own record first and the claim on the identity last. A claim without that record is therefore
   * stale, and not a link in progress. `guard` holds the proof of the password, which only a newcomer lacks.
   */
  async link(holder: Holder, { issuer }: Provider, outside: OutsideIdentity, guard?: Guard): Promise<void> {
    const { state } = this.directory;
    const identity = hashOf(outside.issuer, outside.subject);
    const [id, owner] = [`${holder.id}.${hashOf(issuer).slice(0, 16)}`, `identities.${holder.id}`];
    const link: Link = {
      kind: "linked",
      owner,
      id,
      identity,
      issuer,
      shownAs: outside.shownAs,
      isOnlyWayIn: guard ? undefined : true,
      ...basisOf(holder),
    };
    const hasOne = new LdapError(
      ResultCode.entryAlreadyExists,
      "you have linked an account there already; unlink that first",
    );
    if ((await this.linksOf(holder)).some((each) => each.id === id)) throw hasOne;
    const stale = await this.claimOn(identity);
    if (stale && (await this.holderOf(outside))) throw identityTaken();
    if (stale) await state.remove(stale);
    for (const voided of (await this.recorded(holder.id)).filter((each) => each.id === id)) await state.remove(voided);
    if (!(await state.add(link, guard))) throw hasOne;
    if (await state.add(claimOf(identity, holder.id))) return;
    await state.remove(link);
    throw identityTaken();
  }

  /**
   * Removes a link and revokes the tokens that came by it. It revokes twice: first in case the removal fails, and
   * afterwards for any login that slipped in between.
   */
  async unlink(holder: Holder, link: Link, provider: Provider, guard: Guard): Promise<void> {
    const { state } = this.directory;
    const revocation = (): StateRecord => {
      const issuedAt = Math.max(this.clock.cut(), holder.state.notBefore.tokens + 1);
      const id = `via.${provider.id}.${randomBytes(8).toString("hex")}`;
      // The record outlasts a token by 15 minutes, as a login that waits for its code may get its token that late.
      return {
        kind: "revoked",
        owner: holder.id,
        id,
        issuedAt,
        expiresAt: issuedAt + (MAX_TOKEN_LIFETIME + 900) * 1000,
      };
    };
    await state.add(revocation(), guard);
    await state.remove(link);
    await state.add(revocation());
  }

  async aroundPasswordChange(dn: Dn, isOwn: boolean, change: () => Promise<Result>): Promise<Result> {
    if (this.config.settings.providers.length === 0) return change();
    const read = async (): Promise<Holder | undefined> => this.holding(await this.directory.findAccount(dn.text, true));
    // What fails here leaves the links void, which is the safe side.
    const report = (error: unknown): undefined =>
      void this.warn(`the outside links of ${dn.text} may have ended: ${reasonOf(error)}`);
    const kept = isOwn
      ? await read()
          .then((before) => before && this.linksOf(before))
          .catch(report)
      : [];
    const result = await change();
    if (result.code !== ResultCode.success) return result;
    try {
      const after = await read();
      for (const link of after ? await this.recorded(after.id) : []) {
        const isKept = after && kept?.some(({ identity }) => identity === link.identity);
        await (isKept
          ? this.directory.state.update({ ...link, ...basisOf(after) })
          : this.directory.state.remove(link));
      }
    } catch (error) {
      report(error);
    }
    return result;
  }

  async holding(account: Account | undefined): Promise<Holder | undefined> {
    return account?.id === undefined
      ? undefined
      : { account, id: account.id, state: await this.directory.state.of(account.id, true) };
  }

  private async claimOn(identity: string): Promise<StateRecord | undefined> {
    return (await this.directory.state.of(`identity.${identity}`, true)).records[0];
  }

  private async recorded(id: string): Promise<Link[]> {
    return (await this.directory.state.of(`identities.${id}`, true)).records.filter(
      (record) => record.kind === "linked",
    );
  }
}
