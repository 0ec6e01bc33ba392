/** The authorization request of OpenID Connect Core, section 3.1.2. The code that it gives is sealed, not stored. */
import { randomBytes } from "node:crypto";
import { type Refusal, SCOPES } from "../../protocol/oidc.js";
import type { OwnRequest, OwnResponse } from "../../protocol/own-operations.js";
import { formatUuid } from "../../protocol/person.js";
import type { AppRecord } from "../directory/state.js";
import { audit, type Call } from "../operations/call.js";
import { userOf } from "../operations/gate.js";
import { remember } from "../operations/history.js";
import { admits } from "../tokens/access-tokens.js";
import { findApp } from "./apps.js";
import { CODE_LIFETIME, codes, loginOf, refuse, sha256, singleValues } from "./requests.js";
import { isRegistered, withQuery } from "./uris.js";

type Values = ReturnType<typeof singleValues>["values"];

const MAX_NONCE_LENGTH = 512;
const wordsOf = (text = ""): string[] => text.split(" ").filter(Boolean);

export async function authorize(
  { issuer, parameters }: OwnRequest<"authorize">,
  call: Call,
): Promise<OwnResponse<"authorize">> {
  const { services } = call;
  const { values, repeated } = singleValues(parameters);
  const { redirect_uri: uri = "", state, nonce, code_challenge: challenge } = values;
  const app = await findApp(services, values.client_id);
  if (app === undefined) return { next: "page", message: "This app is not registered here. Tell whoever runs it." };
  if (!isRegistered(app.redirectUris, uri))
    return {
      next: "page",
      message: `${app.name} asked to return to an address that is not registered for it. Tell whoever runs it.`,
    };
  const back = (answer: Refusal | { code: string }, notice?: string): OwnResponse<"authorize"> => ({
    next: "app",
    url: withQuery(uri, { ...answer, state, iss: issuer }),
    notice,
  });
  const problem = repeated.length > 0 ? refuse("invalid_request", "a parameter came twice") : problemIn(values, app);
  if (problem) return back(problem);

  const [login, now, prompts] = [loginOf(call), services.clock.now(), wordsOf(values.prompt)];
  const hinted = values.id_token_hint && (await services.signingKeys.read(values.id_token_hint));
  if (values.id_token_hint && !hinted)
    return back(refuse("invalid_request", "id_token_hint is not an ID token of this provider"));
  // `login_after` takes the place of prompt and max_age on the way back from the login page. Apps check auth_time.
  const isBack = values.login_after !== undefined;
  const wantsFresh = prompts.includes("login") || prompts.includes("select_account") || values.max_age === "0";
  const oldest = wantsFresh
    ? Infinity
    : Math.max(Number(values.login_after ?? 0), now - Number(values.max_age ?? Infinity) * 1000);
  const isOther = login && hinted && hinted.sub !== formatUuid(login.entryId);
  if (login === undefined || login.issuedAt < oldest || isOther) {
    if (prompts.includes("none") || (isOther && isBack)) return back(refuse("login_required", "the user must log in"));
    // Another front's clock may date the new login, so it need only be later than the login that was refused here.
    return { next: "login", after: login ? login.issuedAt + 1 : 0 };
  }

  const { account, id: user } = userOf(call);
  if (!(await admits(services.directory, app, account))) {
    audit(call, "refusal", { app: app.name, reason: "the user is in none of the app's groups" });
    const notice = prompts.includes("none")
      ? undefined
      : `You are not in a group that may use ${app.name}. An admin can add you to one.`;
    return back(refuse("access_denied", "the user is not in a group that may use this app"), notice);
  }
  const scope = SCOPES.filter((each) => wordsOf(values.scope).includes(each));
  const grant = { version: 1, id: randomBytes(16).toString("hex"), app: app.id, scope, login } as const;
  const code = codes.seal(
    services.tokens.ring,
    { ...grant, issuer, redirectHash: sha256(uri), nonce, challenge, expiresAt: now + CODE_LIFETIME },
    now,
  );
  remember(call, user, { type: "app-login", name: app.name });
  return back({ code });
}

function problemIn(values: Values, app: AppRecord): Refusal | undefined {
  const {
    response_type: type,
    response_mode: mode = "query",
    code_challenge: challenge,
    code_challenge_method: method,
  } = values;
  const [scope, prompts] = [wordsOf(values.scope), wordsOf(values.prompt)];
  const invalid = (description: string): Refusal => refuse("invalid_request", description);
  for (const name of ["request", "request_uri", "registration"])
    if (values[name]) return refuse(`${name}_not_supported`, `${name} is not supported`);
  if (type === undefined) return invalid("response_type is missing");
  if (type !== "code") return refuse("unsupported_response_type", "the only response type is code");
  if (mode !== "query") return invalid("the only response mode is query");
  if (!scope.includes("openid")) return refuse("invalid_scope", "the scope must include openid");
  if (scope.includes("directory") && app.directory === "none")
    return refuse("invalid_scope", "this app is not registered for the scope directory");
  if (challenge === undefined && (method !== undefined || app.secretHash === undefined))
    return invalid("code_challenge is missing");
  if (challenge !== undefined && (method !== "S256" || !/^[\w-]{43}$/.test(challenge)))
    return invalid("code_challenge must be made with S256");
  if (prompts.includes("none") && prompts.length > 1) return invalid("prompt=none goes with no other value");
  if (![values.max_age, values.login_after].every((number = "0") => /^\d{1,15}$/.test(number)))
    return invalid("max_age must be a number of seconds");
  return (values.nonce?.length ?? 0) > MAX_NONCE_LENGTH
    ? invalid(`nonce can have at most ${MAX_NONCE_LENGTH} characters`)
    : undefined;
}
