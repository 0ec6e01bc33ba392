/** Finds a request's credential, and works as that user: connect, bind with the token, work, unbind. */
import type { Request } from "express";
import {
  type Credential,
  type Fernbind,
  hasCode,
  ResultCode,
  type Session,
  type SessionInfo,
} from "../../client/index.js";
import { ACCESS_TOKEN_PREFIX } from "../../protocol/oidc.js";
import type { Site } from "../site.js";
import { readCookies } from "./cookie.js";
import { NotLoggedIn, Problem } from "./problem.js";

export interface Acting {
  readonly directory: Fernbind;
  readonly session: Session;
  readonly credential: Credential;
}

/** Uses the first credential that binds. Once `work` has begun, no other is tried. */
export async function actAs<Value>(
  directory: Fernbind,
  credentials: readonly Credential[],
  work: (acting: Acting) => Promise<Value>,
  options?: { withProfile: boolean },
): Promise<Value> {
  // An app's access token may bind, but it is nobody's login.
  for (const credential of credentials.filter(({ token }) => !token.startsWith(ACCESS_TOKEN_PREFIX))) {
    let hasBegun = false;
    try {
      return await directory.withToken(
        credential,
        (session) => {
          hasBegun = true;
          return work({ directory, session, credential });
        },
        options,
      );
    } catch (error) {
      if (hasBegun || !hasCode(error, ResultCode.invalidCredentials)) throw error;
    }
  }
  throw new NotLoggedIn(credentials.length > 0);
}

/** Describes the session, which must be a person's. */
export async function personOf({ session }: Acting): Promise<SessionInfo> {
  const info = await session.call("session", {});
  if (info.machine) throw new Problem(403, "Service accounts and hosts cannot use the portal.");
  return info;
}

export function actByCookie<Value>(
  site: Site,
  request: Request,
  work: (acting: Acting) => Promise<Value>,
): Promise<Value> {
  return actAs(site.directoryFor(request), readCookies(site, request), work);
}
