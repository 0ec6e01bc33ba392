/** The endpoints of OpenID Connect that an app calls itself. None takes a cookie, so any origin may read them. */
import { unescape } from "node:querystring";
import express, { type Request, type RequestHandler, type Response, Router } from "express";
import { hasCode, ResultCode } from "../../client/index.js";
import { SCOPES } from "../../protocol/oidc.js";
import { fields } from "../http/form.js";
import { Problem } from "../http/problem.js";
import { AUTHORIZE_PATH } from "../http/security.js";
import { errorHandler } from "../routes/errors.js";
import type { Site } from "../site.js";
import { LOGOUT_PATH } from "./browser-routes.js";
import { issuerOf, parametersIn, queryOf } from "./parameters.js";

const PATHS = {
  discovery: "/.well-known/openid-configuration",
  keys: "/oidc/jwks",
  token: "/oidc/token",
  userInfo: "/oidc/userinfo",
};

function discovery(issuer: string): object {
  return {
    issuer,
    authorization_endpoint: issuer + AUTHORIZE_PATH,
    token_endpoint: issuer + PATHS.token,
    userinfo_endpoint: issuer + PATHS.userInfo,
    jwks_uri: issuer + PATHS.keys,
    end_session_endpoint: issuer + LOGOUT_PATH,
    scopes_supported: SCOPES,
    response_types_supported: ["code"],
    response_modes_supported: ["query"],
    grant_types_supported: ["authorization_code"],
    subject_types_supported: ["public"],
    id_token_signing_alg_values_supported: ["RS256"],
    token_endpoint_auth_methods_supported: ["client_secret_basic", "client_secret_post", "none"],
    code_challenge_methods_supported: ["S256"],
    claims_supported:
      "sub iss aud exp iat auth_time nonce sid amr name given_name family_name preferred_username email email_verified groups dn".split(
        " ",
      ),
    authorization_response_iss_parameter_supported: true,
    claims_parameter_supported: false,
    request_parameter_supported: false,
    request_uri_parameter_supported: false,
  };
}

const anyOrigin: RequestHandler = (request, response, next) => {
  response.set({ "Access-Control-Allow-Origin": "*", "Access-Control-Expose-Headers": "WWW-Authenticate" });
  if (request.method !== "OPTIONS") return next();
  response
    .set({ "Access-Control-Allow-Headers": "Authorization, Content-Type", "Access-Control-Max-Age": "3600" })
    .status(204)
    .end();
};

/**
 * Adds Basic credentials to the parameters. Both halves are form-encoded (RFC 6749, section 2.3.1). If the body has a
 * secret too, the front sees the parameter twice and refuses it.
 */
function withBasicCredentials(request: Request): URLSearchParams {
  const query = queryOf(request);
  const encoded = /^Basic +(\S+)$/i.exec(request.get("Authorization") ?? "")?.[1];
  if (encoded === undefined) return query;
  const [id = "", ...rest] = Buffer.from(encoded, "base64").toString().split(":");
  if (query.get("client_id") !== unescape(id)) query.append("client_id", unescape(id));
  query.append("client_secret", unescape(rest.join(":")));
  return query;
}

function sendError(_site: Site, response: Response, { status, message }: Problem): void {
  const error = status === 503 ? "temporarily_unavailable" : status >= 500 ? "server_error" : "invalid_request";
  response.status(status).json({ error, error_description: message });
}

export function appRoutes(site: Site): Router {
  const router = Router();
  const form = express.urlencoded({ limit: "64kb" });
  router.all(Object.values(PATHS), anyOrigin);

  router.get(PATHS.discovery, (_request, response) => void response.json(discovery(issuerOf(site))));

  router.get(PATHS.keys, async (_request, response) => {
    issuerOf(site);
    response.json(await site.directory.anonymously((session) => session.call("signingKeys", {})));
  });

  router.post(PATHS.token, form, async (request, response) => {
    const parameters = parametersIn(withBasicCredentials(request));
    const answer = await site
      .directoryFor(request)
      .anonymously((session) => session.call("exchangeCode", { parameters }));
    if ("error" in answer && answer.error === "invalid_client")
      response.status(401).set("WWW-Authenticate", 'Basic realm="Fernbind"');
    else if ("error" in answer) response.status(400);
    response.set("Pragma", "no-cache").json(answer);
  });

  const userInfo: RequestHandler = async (request, response) => {
    const refuse = (status: number, error?: string): void =>
      void response
        .status(status)
        .set("WWW-Authenticate", `Bearer realm="Fernbind"${error ? `, error="${error}"` : ""}`)
        .json({ error });
    const inHeader = /^Bearer +(\S+)$/i.exec(request.get("Authorization") ?? "")?.slice(1) ?? [];
    const [token, second] = [...inHeader, ...fields(request, "access_token")];
    if (token === undefined) return refuse(401);
    if (second !== undefined) return refuse(400, "invalid_request");
    try {
      response.json(
        await site
          .directoryFor(request)
          .anonymously((session) => session.call("userInfo", { token: token.slice(0, 4096) })),
      );
    } catch (error) {
      if (!hasCode(error, ResultCode.invalidCredentials)) throw error;
      refuse(401, "invalid_token");
    }
  };
  router.route(PATHS.userInfo).get(userInfo).post(form, userInfo);

  router.all(Object.values(PATHS), (request, response) => {
    response.set("Allow", request.path === PATHS.token ? "POST" : "GET");
    throw new Problem(405, "This endpoint does not take that method.");
  });
  return router.use(errorHandler(site, sendError));
}
