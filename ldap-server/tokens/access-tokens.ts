/**
 * An access token names the login that it came from, its app and its scope. It is valid only while that login is valid
 * and the app still admits the user.
 */
import { z } from "zod";
import { ACCESS_TOKEN_PREFIX, SCOPES } from "../../protocol/oidc.js";
import type { Account } from "../directory/account.js";
import type { Directory, StateStore } from "../directory/directory.js";
import type { AppRecord } from "../directory/state.js";
import { Sealed } from "./sealed.js";

const time = z.number();

export const grant = z.object({
  version: z.literal(1),
  /** An authorization code and the access token that it is traded for have the same ID. */
  id: z.string(),
  app: z.string(),
  scope: z.array(z.enum(SCOPES)),
  login: z.object({
    entryId: z.string(),
    tokenId: z.string(),
    issuedAt: time,
    expiresAt: time,
    orderedAt: time,
    passwordChangedAt: time,
    boundAt: time,
    via: z.string().optional(),
  }),
});
export type Grant = z.infer<typeof grant>;

export const accessTokens = new Sealed(ACCESS_TOKEN_PREFIX, "access-token", grant.extend({ canWrite: z.boolean() }));

export const APPS_OWNER = "apps";

export async function readApps(store: StateStore, fresh?: boolean): Promise<AppRecord[]> {
  return (await store.of(APPS_OWNER, fresh)).records.filter((record) => record.kind === "app");
}

export async function admits(directory: Directory, { groups }: AppRecord, account: Account): Promise<boolean> {
  if (account.machine) return false;
  for (const id of groups) {
    const group = await directory.findAccountById(id);
    if (group && (await directory.isInGroup(account, group.dn))) return true;
  }
  return groups.length === 0;
}
