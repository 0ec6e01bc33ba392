import { randomUUID } from "node:crypto";
import { must } from "./ldap.js";
import { startPortal } from "./portal.js";
import { freePort } from "./system.js";

export const BACK = "https://app.example.com/back?from=us";

export async function addApp({ root }, details) {
  return (await must(root.own("addApp", { name: randomUUID(), redirectUris: [BACK], ...details }))).json;
}

/** A portal whose own address is the issuer. */
export async function startProvider(world) {
  const port = await freePort();
  return startPortal(world.url, { port, portalUrl: `http://127.0.0.1:${port}` });
}

/** An access token with the scope directory, got without a portal. */
export async function delegatedToken(world, dn, directory) {
  const { client_id, client_secret } = await addApp(world, { directory });
  const listed = (values) =>
    Object.fromEntries(
      Object.entries({ client_id, redirect_uri: BACK, ...values }).map(([name, value]) => [name, [value]]),
    );
  const client = await world.connect(dn, await world.login(dn));
  const { url } = (
    await client.own("authorize", {
      issuer: "https://id.example.com",
      parameters: listed({ response_type: "code", scope: "openid directory" }),
    })
  ).json;
  const parameters = listed({
    grant_type: "authorization_code",
    client_secret,
    code: new URL(url).searchParams.get("code"),
  });
  return (await client.own("exchangeCode", { parameters })).json.access_token;
}
