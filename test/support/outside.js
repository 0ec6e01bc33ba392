// Outside providers on loopback: a real one, and one that answers however a test tells it to.
import { randomUUID } from "node:crypto";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { serveHttp } from "../../cli/http-server.js";
import { fernbind } from "./command.js";
import { freePort, onCleanUp } from "./system.js";

export const CLIENT = { id: "fernbind", secret: "a secret, with 100% odd & text" };

export function addProvider(fronts, name, issuer, { id, secret } = CLIENT) {
  const urls = [...new Set(fronts)].flatMap(({ url }) => ["--ldap-url", url]);
  return fernbind(["provider", "add", name, "--issuer", issuer, "--client-id", id, "--label", `The ${name}`, ...urls], {
    env: { FERNBIND_VALUE: secret },
  });
}

/** With its pages for development, where any name and password log in. */
export async function startRealProvider(redirectUri) {
  const [{ default: Provider }, port] = [await import("oidc-provider"), await freePort()];
  const issuer = `http://localhost:${port}`;
  const clients = [{ client_id: CLIENT.id, client_secret: CLIENT.secret, redirect_uris: [redirectUri] }];
  const server = await serveHttp(
    new Provider(issuer, { clients, pkce: { required: () => true } }).callback(),
    "127.0.0.1",
    port,
  );
  onCleanUp(server.close);
  return issuer;
}

/** The code is the nonce. `claims`, `key`, `metadata` and `answer` change what it says. */
export async function startPuppet() {
  const [{ privateKey, publicKey }, port] = [await generateKeyPair("RS256"), await freePort()];
  const puppet = { issuer: `http://127.0.0.1:${port}`, paths: [] };
  const { issuer } = puppet;
  const documents = {
    "/.well-known/openid-configuration": () => ({
      issuer,
      authorization_endpoint: `${issuer}/authorize`,
      token_endpoint: `${issuer}/token`,
      jwks_uri: `${issuer}/keys`,
      ...puppet.metadata,
    }),
    "/keys": async () => ({ keys: [{ ...(await exportJWK(publicKey)), kid: "one" }] }),
    "/token": async (form) => {
      const now = Math.floor(Date.now() / 1000);
      const claims = {
        iss: issuer,
        aud: CLIENT.id,
        iat: now,
        exp: now + 60,
        nonce: form.get("code"),
        ...puppet.claims,
      };
      return {
        access_token: randomUUID(),
        token_type: "Bearer",
        id_token: await new SignJWT(claims)
          .setProtectedHeader({ alg: "RS256", kid: "one" })
          .sign(puppet.key ?? privateKey),
      };
    },
  };
  const handle = async (request, response) => {
    puppet.paths.push(request.url);
    if (request.url === "/token" && puppet.answer) return puppet.answer(response);
    const form = new URLSearchParams(Buffer.concat(await request.toArray()).toString());
    response
      .setHeader("Content-Type", "application/json")
      .end(JSON.stringify((await documents[request.url]?.(form)) ?? {}));
  };
  onCleanUp((await serveHttp(handle, "127.0.0.1", port)).close);
  return puppet;
}
