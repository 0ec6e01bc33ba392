/** Checks requests that are signed with a service token. It needs the master secret, and never calls the front. */
import { createHash, createHmac, timingSafeEqual } from "node:crypto";
import { ServiceKeys } from "../../protocol/service-token.js";
import { Nonces } from "./nonces.js";
import { baseString, decode, encode, formParameters, headerParameters } from "./oauth.js";

export interface VerifierOptions {
  /** The signed service's master secret. During a rotation, give both the old and the new one. */
  readonly masterSecret: string | readonly string[];
  /** How far a request's timestamp may be from now, in seconds. By default 60. */
  readonly timestampWindow?: number;
  /** How many nonces to remember. By default 200,000, which is about 30 MB. */
  readonly maxNonces?: number;
  /** Milliseconds since the epoch. */
  readonly now?: () => number;
}

export interface SignedRequest {
  readonly method: string;
  /** Absolute, with path and query just as they were sent. */
  readonly url: string;
  /** With names in lower case, as Node gives them. */
  readonly headers: { readonly authorization?: string; readonly "content-type"?: string };
  readonly body?: Uint8Array | string;
}

export interface ServiceUser {
  /** The entry's unique ID. Key data by this: a DN can change, or pass to someone else. */
  readonly userId: string;
  readonly dn: string;
  readonly expiresAt: Date;
}

/** The request deserves 401. The message is safe to send to its client. */
export class SignatureError extends Error {
  override readonly name = "SignatureError";
}

const ALGORITHMS = new Map([
  ["HMAC-SHA1", "sha1"],
  ["HMAC-SHA256", "sha256"],
]);
const SHORTEST_SECRET = 32;

export function isForm(contentType = ""): boolean {
  return /^application\/x-www-form-urlencoded\s*(;|$)/i.test(contentType);
}

function demand(isFine: unknown, message: string): asserts isFine {
  if (!isFine) throw new SignatureError(message);
}

export class ServiceVerifier {
  private readonly keys: ServiceKeys[];
  private readonly nonces: Nonces;
  private readonly window: number;
  private readonly now: () => number;

  constructor({ masterSecret, timestampWindow = 60, maxNonces = 200_000, now = Date.now }: VerifierOptions) {
    const secrets = [masterSecret].flat().map((secret) => (typeof secret === "string" ? secret.trim() : ""));
    if (secrets.length === 0 || secrets.some((secret) => secret.length < SHORTEST_SECRET)) {
      throw new TypeError('masterSecret must be what "fernbind service add" printed');
    }
    this.keys = secrets.map((secret) => new ServiceKeys(secret));
    this.nonces = new Nonces(maxNonces);
    this.window = timestampWindow;
    this.now = now;
  }

  /** Returns who signed the request, or throws SignatureError. */
  verify({ method, url, headers, body: content = "" }: SignedRequest): ServiceUser {
    const [, origin = "", path, query = ""] = /^(https?:\/\/[^/?#]+)([^?]*)(?:\?(.*))?$/is.exec(url) ?? [];
    demand(URL.canParse(origin), "the URL is malformed");
    const body = Buffer.from(content);
    const hasForm = isForm(headers["content-type"]);
    const parameters = [
      ...headerParameters(headers.authorization ?? ""),
      ...formParameters(query),
      ...(hasForm ? formParameters(body.toString("latin1")) : []),
    ];
    const ofProtocol = parameters.filter(([name]) => name.startsWith("oauth_"));
    const values = new Map(ofProtocol.map(([name, value]) => [name.slice("oauth_".length), decode(value)]));
    const [token, signature, nonce, timestamp] = ["consumer_key", "signature", "nonce", "timestamp"].map((name) =>
      values.get(name),
    );
    const algorithm = ALGORITHMS.get(values.get("signature_method") ?? "");
    demand(token && signature && nonce && timestamp, "the request is not signed with OAuth 1.0");
    demand(values.size === ofProtocol.length, "an OAuth parameter is given twice");
    demand(algorithm, "the signature method must be HMAC-SHA1 or HMAC-SHA256");
    demand(
      (values.get("version") ?? "1.0") === "1.0" && !values.get("token"),
      "only two-legged OAuth 1.0 is supported",
    );

    const [opened] = this.keys.flatMap((keys) => [keys.open(token) ?? []].flat().map((claims) => ({ claims, keys })));
    demand(opened, "the token is not for this service");
    const { userId, dn, expires } = opened.claims;
    const text = baseString(method, new URL(origin).origin + (path || "/"), parameters);
    const expected = createHmac(algorithm, `${encode(opened.keys.secretOf(token))}&`)
      .update(text)
      .digest("base64");
    const given = Buffer.from(signature, "latin1");
    demand(given.length === expected.length && timingSafeEqual(given, Buffer.from(expected)), "the signature is wrong");
    checkBodyHash(values.get("body_hash"), body, hasForm);

    const now = Math.floor(this.now() / 1000);
    demand(now < expires, "the token has expired");
    demand(/^\d+$/.test(timestamp) && Math.abs(Number(timestamp) - now) <= this.window, "the timestamp is stale");
    // The nonce is checked last, so that only genuine requests take up room in the store.
    const problem = this.nonces.take(userId, `${token} ${nonce}`, Number(timestamp), now - this.window);
    if (problem !== undefined) throw new SignatureError(problem);
    return { userId, dn, expiresAt: new Date(expires * 1000) };
  }
}

/** A form is part of the signature; any other body must be vouched for by a hash. Libraries differ on which one. */
function checkBodyHash(given: string | undefined, body: Buffer, hasForm: boolean): void {
  if (given === undefined) return demand(hasForm || body.length === 0, "a body that is no form needs oauth_body_hash");
  demand(!hasForm, "a form must not have oauth_body_hash");
  const hashes = [...ALGORITHMS.values()].map((algorithm) => createHash(algorithm).update(body).digest("base64"));
  demand(hashes.includes(given), "the body does not match its hash");
}
