// What the soak does beside the core: history, OpenID Connect, a second factor, app passwords, groups and searches.
import { setTimeout as sleep } from "node:timers/promises";
import { TOTP } from "otpauth";
import { dnOf, PASSWORD, range, SUFFIX } from "../bench/population.js";
import { USERS } from "../bench/servers.js";
import { ROOT_DN, ROOT_PASSWORD } from "../support/command.js";

/** These take turns at a second factor, which ends their other logins. */
export const SPARE_USERS = 1000;
const GROUP = `cn=large,ou=groups,${SUFFIX}`;
const BACK = "https://app.example.com/back";

/** Resolves to steps that are repeated side by side. Each takes the number of its turn, and rejects on any error. */
export async function featureSteps(server, client) {
  const asRoot = (work) => client.withPassword(ROOT_DN, ROOT_PASSWORD, work);
  const { client_id, client_secret } = await asRoot(async (root) => {
    await root.modify("cn=config", [{ operation: "replace", name: "fernbind-history", values: "on" }]);
    await root.add(GROUP, { objectClass: "groupOfNames", member: range(USERS).map(dnOf) });
    return root.call("addApp", { name: "soak", redirectUris: [BACK], directory: "read" });
  });
  const listed = (values) =>
    Object.fromEntries(
      Object.entries({ client_id, redirect_uri: BACK, ...values }).map(([name, one]) => [name, [one]]),
    );

  async function openIdLogin(turn) {
    const [dn, token] = server.mint(turn % USERS);
    const asked = {
      issuer: "https://id.example.com",
      parameters: listed({ response_type: "code", scope: "openid groups directory" }),
    };
    const { url } = await client.withToken({ dn, token }, (session) => session.call("authorize", asked));
    const parameters = listed({
      grant_type: "authorization_code",
      client_secret,
      code: new URL(url).searchParams.get("code"),
    });
    const { access_token } = await client.anonymously((session) => session.call("exchangeCode", { parameters }));
    await client.withToken({ dn, token: access_token }, (session) => session.read(dn));
    await sleep(100);
  }

  async function secondFactor(turn) {
    const dn = dnOf(USERS + (turn % SPARE_USERS));
    const { recoveryCodes } = await client.withPassword(dn, PASSWORD, async (session) => {
      const { secret } = await session.call("beginFactor", {});
      return session.call("confirmFactor", { code: new TOTP({ secret }).generate() });
    });
    const work = async (session) => {
      const { password: token } = await session.call("createAppPassword", { name: `soak ${turn}` });
      await client.withToken({ dn, token }, (own) => own.call("history", {}));
      await session.call("removeFactor", {});
    };
    await client.withPassword(dn, PASSWORD, work, { code: recoveryCodes[0] });
    await sleep(500);
  }

  const administer = (turn) =>
    asRoot(async (root) => {
      for (const operation of ["delete", "add"])
        await root.modify(GROUP, [{ operation, name: "member", values: dnOf(turn % USERS) }]);
      const found = await root.search(SUFFIX, { filter: `(|(cn=*r ${turn % USERS})(mail=*nobody*))` });
      if (found.length !== 1) throw new Error(`a search found ${found.length} users`);
      await sleep(200);
    });

  return [openIdLogin, secondFactor, administer];
}
