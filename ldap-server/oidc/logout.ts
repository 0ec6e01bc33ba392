/** An app's request to log its user out (OpenID Connect RP-Initiated Logout). The portal then ends the login. */
import type { OwnRequest, OwnResponse } from "../../protocol/own-operations.js";
import type { Call } from "../operations/call.js";
import { findApp } from "./apps.js";
import { loginOf, sessionIdOf, singleValues } from "./requests.js";
import { isRegistered, withQuery } from "./uris.js";

export async function checkLogout(
  { parameters }: OwnRequest<"checkLogout">,
  call: Call,
): Promise<OwnResponse<"checkLogout">> {
  const { values, repeated } = singleValues(parameters);
  const { id_token_hint: hint, post_logout_redirect_uri: uri, client_id: clientId, state } = values;
  const refused = (problem: string): OwnResponse<"checkLogout"> => ({ problem, isForThisLogin: false });
  const claims = hint === undefined ? undefined : await call.services.signingKeys.read(hint);
  if (repeated.length > 0 || (hint !== undefined && (!claims || (clientId !== undefined && claims.aud !== clientId))))
    return refused("The app's request cannot be verified, so you will not be sent back to it.");
  const app = await findApp(call.services, claims ? String(claims.aud) : clientId);
  if (uri !== undefined && !(app && isRegistered([...app.logoutUris, ...app.redirectUris], uri)))
    return refused("The app asked to return to an address that is not registered for it, so you will stay here.");
  const login = loginOf(call);
  return {
    returnTo: uri && withQuery(uri, { state }),
    isForThisLogin: login !== undefined && claims?.sid === sessionIdOf(login),
  };
}
