/** Noting what happens to an account, showing it, and ending one of its logins. */
import { randomBytes } from "node:crypto";
import type Bowser from "bowser";
import { Memo } from "../../protocol/memo.js";
import { isoTime, type OwnRequest, type OwnResponse } from "../../protocol/own-operations.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import { plainAddress } from "../../protocol/origin.js";
import type { Account } from "../directory/account.js";
import type { StoredEvent } from "../directory/state.js";
import { accountOf, isTokenBound } from "../identity.js";
import { requiredOnFirstUse } from "../../protocol/first-use.js";
import type { OwnClaims } from "../tokens/claims.js";
import { tokenProblem } from "../tokens/validity.js";
import { audit, type Call, findUser } from "./call.js";
import { guardOf, userOf } from "./gate.js";

const MAX_BROWSER_NAME = 60;
const bowser = requiredOnFirstUse<typeof Bowser>("bowser");
const browserNames = new Memo<string>(500);

function browserName(header: string): string {
  const known = browserNames.get(header);
  if (known !== undefined) return known;
  try {
    const { browser, os } = bowser().parse(header);
    const name = browser.name && os.name ? `${browser.name} on ${os.name}` : header;
    return browserNames.set(header, name.slice(0, MAX_BROWSER_NAME));
  } catch {
    // The event has happened by now, so a library that cannot be loaded must not fail the request.
    return header.slice(0, MAX_BROWSER_NAME);
  }
}

export function remember(
  call: Call,
  user: string | undefined,
  event: Pick<StoredEvent, "type"> & Partial<StoredEvent>,
): void {
  const { identity, peer, services } = call;
  if (user === undefined || !services.history.isOn) return;
  const { address = plainAddress(peer.address), browser } = peer.origin ?? {};
  const app = identity.kind === "delegated" ? identity.app : undefined;
  const other = identity.dn && accountOf(identity)?.id !== user ? identity.dn.slice(0, 200) : undefined;
  const id = event.id ?? randomBytes(8).toString("hex");
  services.history.note(user, {
    id,
    at: services.clock.now(),
    address,
    browser: browser && browserName(browser),
    by: other ?? app,
    ...event,
  });
}

export function rememberLogin(call: Call, { entryId, tokenId, issuedAt, ...times }: OwnClaims): void {
  const token = { key: call.services.tokens.ring.primary.fingerprint, ...times };
  remember(call, entryId, {
    type: "login",
    id: tokenId,
    at: issuedAt,
    token,
    name: call.services.tokens.providerOf(times)?.name,
  });
}

function subjectOf(user: string | undefined, call: Call): Promise<{ account: Account; id: string }> {
  return user === undefined ? Promise.resolve(userOf(call)) : findUser(call, user);
}

function claimsOf(entryId: string, { id, at, token }: StoredEvent): (OwnClaims & { key: string }) | undefined {
  return token && { entryId, tokenId: id, issuedAt: at, ...token };
}

export async function history({ user }: OwnRequest<"history">, call: Call): Promise<OwnResponse<"history">> {
  const { history: recorded, directory, tokens, factors, clock, config } = call.services;
  const { account, id } = await subjectOf(user, call);
  const [events, state] = await Promise.all([recorded.of(id), directory.state.of(id, true)]);
  const current = isTokenBound(call.identity) ? call.identity.tokenId : undefined;
  const logins = events.flatMap((event) => {
    const [claims, now] = [claimsOf(id, event), clock.now()];
    if (
      !claims ||
      !config.settings.tokensEnabled ||
      !tokens.ring.keys.some(({ fingerprint }) => fingerprint === claims.key)
    )
      return [];
    if (tokens.expiryOf(claims) <= now || tokenProblem(claims, account, state, now)) return [];
    if (claims.via !== undefined && !tokens.providerOf(claims)) return [];
    const { address, browser, name: provider } = event;
    return {
      provider,
      id: event.id,
      address,
      browser,
      issuedAt: isoTime(event.at),
      expiresAt: isoTime(tokens.expiryOf(claims)),
      isCurrent: event.id === current,
    };
  });
  return {
    dn: account.dn.text,
    factor: state.factor && {
      enrolledAt: isoTime(state.factor.enrolledAt),
      recoveryCodesLeft: await factors.codes.recoveryCodesLeft(state.factor),
    },
    isRecorded: recorded.isOn,
    logins,
    events: events.map(({ type, at, address, browser, by, name, count }) => ({
      type,
      at: isoTime(at),
      address,
      browser,
      by,
      name,
      count,
    })),
  };
}

export async function endLogin(
  { id: tokenId, user }: OwnRequest<"endLogin">,
  call: Call,
): Promise<OwnResponse<"endLogin">> {
  const { account, id } = await subjectOf(user, call);
  const event = (await call.services.history.of(id)).find((each) => each.id === tokenId);
  const claims = event && claimsOf(id, event);
  if (claims === undefined) throw new LdapError(ResultCode.noSuchObject, "there is no such login");
  await call.services.revocations.revokeToken(id, claims, guardOf(call));
  audit(call, "revocation", { kind: "token", tokenId, target: account.dn.text });
  return {};
}
