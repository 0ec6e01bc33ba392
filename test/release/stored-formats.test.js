// The fixtures must never be made anew: every later version has to open them. Version 0.1.0 wrote format-1.
// Their keys and passwords guard nothing else. A new format gets a folder of its own.
import { cpSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ServiceKeys } from "../../protocol/service-token.js";
import { fernbind } from "../support/command.js";
import { GROUPS, PASSWORD, PEOPLE, startFront, SUFFIX, TestClock } from "../support/front.js";
import { must } from "../support/ldap.js";
import { startPortal } from "../support/portal.js";
import { cleanUp, PROJECT, temporaryFolder } from "../support/system.js";

const ANN = `uid=ann,${PEOPLE}`;
const exportOf = (name) => readFileSync(join(PROJECT, "test/fixtures", name, "export.ldif"), "utf8");
let world, held;

beforeAll(async () => ({ front: world, ...held } = await restore("format-1")));
afterAll(cleanUp);

/** Starts a front on a fixture's database, or else its export, `later` milliseconds after the fixture was made. */
async function restore(name, { file = "held-by-users.json", later = 1000 } = {}) {
  const [fixture, folder] = [join(PROJECT, "test/fixtures", name), temporaryFolder()];
  const { madeAt, ...rest } = JSON.parse(readFileSync(join(fixture, file), "utf8"));
  if (existsSync(join(fixture, "data"))) cpSync(join(fixture, "data"), folder, { recursive: true });
  else {
    cpSync(join(fixture, "dse.ldif"), join(folder, "dse.ldif"));
    await fernbind(["import", join(fixture, "export.ldif"), "--dir", folder]);
  }
  const clock = Object.assign(new TestClock(), { frozenAt: madeAt + later });
  return { front: await startFront({ folder, clock }), ...rest };
}

test("the database opens whole, with its indexes", async () => {
  expect((await fernbind(["export", "--dir", world.folder])).stdout).toBe(exportOf("format-1"));
  const { raw, entries } = await world.root.search(PEOPLE, {
    filter: "(cn=ZOË MÜLLER)",
    attributes: ["jpegPhoto", "memberOf"],
  });
  expect(entries).toMatchObject([{ dn: ANN, memberOf: [expect.stringContaining("cn=admins")] }]);
  expect([...raw[0].attributes[0].values[0]]).toEqual([0, 255, 129]);
  expect(world.warnings).toEqual([]);
});

test("passwords, tokens under both keys, app passwords and revocations mean what they meant", async () => {
  const codes = (secrets) => Promise.all(secrets.map((secret) => world.bindCode("ann", secret)));
  expect(await codes([PASSWORD, held.token, held.tokenUnderRetiredKey, held.appPassword])).toEqual([0, 0, 0, 0]);
  expect(await codes([held.revokedToken, held.tokenBeforeCutoff])).toEqual([49, 49]);
});

test("cookies, links and service tokens do too", async () => {
  const portal = await startPortal(world.url);
  const statuses = [
    await portal.send("/", { cookie: held.cookie }),
    await portal.send(held.link),
    await portal.send(held.usedLink),
  ];
  expect(statuses.map(({ status }) => status)).toEqual([200, 200, 410]);
  const keys = new ServiceKeys(held.masterSecret);
  const fresh = (await (await world.connect(ANN, held.token)).own("serviceToken", { service: "notes" })).json;
  for (const grant of [held.serviceGrant, fresh]) {
    expect([keys.open(grant.oauth_consumer_key).dn, keys.secretOf(grant.oauth_consumer_key)]).toEqual([
      ANN,
      grant.oauth_consumer_secret,
    ]);
  }
  expect(fresh.service_entry).toBe(held.serviceGrant.service_entry);
});

test("a database of format 2 opens whole, with its account records, member buckets and name texts", async () => {
  const { front, token, tokenOfEnded } = await restore("format-2");
  expect((await fernbind(["export", "--dir", front.folder])).stdout).toBe(exportOf("format-2"));
  expect([await front.bindCode("ann", token), await front.bindCode("bob", tokenOfEnded)]).toEqual([0, 0]);
  front.clock.advance(120);
  expect([await front.bindCode("ann", token), await front.bindCode("bob", tokenOfEnded)]).toEqual([0, 49]);
  const found = async (filter) => (await front.root.search(SUFFIX, { filter, attributes: ["1.1"] })).dns;
  expect(await found("(|(cn=*Ë MÜL*)(mail=nobody@*))")).toEqual([ANN]);
  const group = `cn=large,${GROUPS}`;
  await must(front.root.modify(group, ["delete", "member", ANN], ["delete", "memberUid", "m7"]));
  expect([await found(`(member=${ANN})`), (await front.root.read(group)).member.length]).toEqual([[], 260]);
});

test("links of version 2, and tokens that know their user's last cutoff, mean what they meant", async () => {
  const { front, links, tokens } = await restore("links-2", { later: 3_601_000 });
  const client = await front.connect();
  for (const [state, link] of Object.entries(links)) {
    const { code, value } = await client.own("inspectLink", link);
    expect(code === 0 ? "live" : String(value)).toBe(state);
  }
  expect([await front.bindCode("ann", tokens.live), await front.bindCode("ann", tokens.fromFastClock)]).toEqual([
    0, 49,
  ]);
});

test("a team's used names, used numbers and invitations with groups still hold", async () => {
  const { front, link, departed } = await restore("team-1");
  const redeem = async (username) =>
    (await front.connect()).own("redeemLink", { ...link, username, password: PASSWORD });
  expect([(await redeem(departed.uid)).code, (await redeem("fresh")).code]).toEqual([68, 0]);
  expect(await front.root.read(`uid=fresh,${PEOPLE}`, "uidNumber", "memberOf")).toMatchObject({
    uidNumber: [String(departed.uidNumber + 1)],
    memberOf: ["cn=staff,ou=groups,dc=example,dc=com"],
  });
});

test("a second factor, its used codes, a challenge and a history still hold", async () => {
  const { front, challenge, codes, token } = await restore("factor-1");
  const { factor, logins } = (await (await front.connect("ann", token)).own("history")).json;
  expect([factor.recoveryCodesLeft, logins.map(({ isCurrent }) => isCurrent)]).toEqual([9, [true]]);
  const results = [];
  for (const code of ["", codes.used, codes.usedRecovery, codes.recovery])
    results.push(await front.bindCode("ann", PASSWORD + code));
  results.push((await (await front.connect()).own("answerChallenge", { challenge, code: codes.next })).code);
  expect(results).toEqual([49, 49, 49, 0, 0]);
});

test("an app, its signing key, a code and an access token still hold", async () => {
  const { front, accessToken, exchange, keys } = await restore("oidc-1", { file: "held-by-apps.json" });
  const client = await front.connect("ann", accessToken);
  expect((await client.own("signingKeys")).json).toEqual(keys);
  expect((await client.own("exchangeCode", { parameters: exchange })).json.scope).toBe("openid");
});

test("a provider, a linked identity and a token that came by it still hold", async () => {
  const { front, token, identity } = await restore("outside-1");
  const client = await front.connect("ann", token);
  expect((await client.own("listIdentities")).json).toEqual([
    { name: "puppet", label: "The puppet", linkedAs: "ann@outside.example" },
  ]);
  expect((await front.front.services.identities.holderOf(identity)).account.uid).toBe("ann");
  await must(client.own("unlinkIdentity", { provider: "puppet" }));
  expect(await front.bindCode("ann", token)).toBe(49);
});
