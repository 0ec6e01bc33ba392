// The fixtures must never be made anew: every later version has to open them. Version 0.1.0 wrote format-1.
// Their keys and passwords guard nothing else. A new format gets a folder of its own.
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ServiceKeys } from "../../protocol/service-token.js";
import { fernbind } from "../support/command.js";
import { PASSWORD, PEOPLE, startFront, TestClock } from "../support/front.js";
import { must } from "../support/ldap.js";
import { startPortal } from "../support/portal.js";
import { cleanUp, PROJECT, temporaryFolder } from "../support/system.js";

const FIXTURE = join(PROJECT, "test/fixtures/format-1");
const held = JSON.parse(readFileSync(join(FIXTURE, "held-by-users.json"), "utf8"));
const ANN = `uid=ann,${PEOPLE}`;
let world;

beforeAll(async () => {
  const folder = temporaryFolder();
  cpSync(join(FIXTURE, "data"), folder, { recursive: true });
  world = await startFront({ folder, clock: Object.assign(new TestClock(), { frozenAt: held.madeAt + 1000 }) });
});
afterAll(cleanUp);

test("the database opens whole, with its indexes", async () => {
  expect((await fernbind(["export", "--dir", world.folder])).stdout).toBe(
    readFileSync(join(FIXTURE, "export.ldif"), "utf8"),
  );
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

test("links of version 2, and tokens that know their user's last cutoff, mean what they meant", async () => {
  const fixture = join(PROJECT, "test/fixtures/links-2");
  const { madeAt, links, tokens } = JSON.parse(readFileSync(join(fixture, "held-by-users.json"), "utf8"));
  const folder = temporaryFolder();
  cpSync(join(fixture, "dse.ldif"), join(folder, "dse.ldif"));
  await fernbind(["import", join(fixture, "export.ldif"), "--dir", folder]);
  const front = await startFront({ folder, clock: Object.assign(new TestClock(), { frozenAt: madeAt + 3_601_000 }) });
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
  const fixture = join(PROJECT, "test/fixtures/team-1");
  const { madeAt, link, departed } = JSON.parse(readFileSync(join(fixture, "held-by-users.json"), "utf8"));
  const folder = temporaryFolder();
  cpSync(join(fixture, "dse.ldif"), join(folder, "dse.ldif"));
  await fernbind(["import", join(fixture, "export.ldif"), "--dir", folder]);
  const front = await startFront({ folder, clock: Object.assign(new TestClock(), { frozenAt: madeAt + 1000 }) });
  const redeem = async (username) =>
    (await front.connect()).own("redeemLink", { ...link, username, password: PASSWORD });
  expect([(await redeem(departed.uid)).code, (await redeem("fresh")).code]).toEqual([68, 0]);
  expect(await front.root.read(`uid=fresh,${PEOPLE}`, "uidNumber", "memberOf")).toMatchObject({
    uidNumber: [String(departed.uidNumber + 1)],
    memberOf: ["cn=staff,ou=groups,dc=example,dc=com"],
  });
});

test("a second factor, its used codes, a challenge and a history still hold", async () => {
  const fixture = join(PROJECT, "test/fixtures/factor-1");
  const { madeAt, challenge, codes, token } = JSON.parse(readFileSync(join(fixture, "held-by-users.json"), "utf8"));
  const folder = temporaryFolder();
  cpSync(join(fixture, "dse.ldif"), join(folder, "dse.ldif"));
  await fernbind(["import", join(fixture, "export.ldif"), "--dir", folder]);
  const front = await startFront({ folder, clock: Object.assign(new TestClock(), { frozenAt: madeAt + 1000 }) });
  const { factor, logins } = (await (await front.connect("ann", token)).own("history")).json;
  expect([factor.recoveryCodesLeft, logins.map(({ isCurrent }) => isCurrent)]).toEqual([9, [true]]);
  const results = [];
  for (const code of ["", codes.used, codes.usedRecovery, codes.recovery])
    results.push(await front.bindCode("ann", PASSWORD + code));
  results.push((await (await front.connect()).own("answerChallenge", { challenge, code: codes.next })).code);
  expect(results).toEqual([49, 49, 49, 0, 0]);
});

test("an app, its signing key, a code and an access token still hold", async () => {
  const fixture = join(PROJECT, "test/fixtures/oidc-1");
  const { madeAt, accessToken, exchange, keys } = JSON.parse(readFileSync(join(fixture, "held-by-apps.json"), "utf8"));
  const folder = temporaryFolder();
  cpSync(join(fixture, "dse.ldif"), join(folder, "dse.ldif"));
  await fernbind(["import", join(fixture, "export.ldif"), "--dir", folder]);
  const front = await startFront({ folder, clock: Object.assign(new TestClock(), { frozenAt: madeAt + 1000 }) });
  const client = await front.connect("ann", accessToken);
  expect((await client.own("signingKeys")).json).toEqual(keys);
  expect((await client.own("exchangeCode", { parameters: exchange })).json.scope).toBe("openid");
});

test("a provider, a linked identity and a token that came by it still hold", async () => {
  const fixture = join(PROJECT, "test/fixtures/outside-1");
  const { madeAt, token, identity } = JSON.parse(readFileSync(join(fixture, "held-by-users.json"), "utf8"));
  const folder = temporaryFolder();
  cpSync(join(fixture, "dse.ldif"), join(folder, "dse.ldif"));
  await fernbind(["import", join(fixture, "export.ldif"), "--dir", folder]);
  const front = await startFront({ folder, clock: Object.assign(new TestClock(), { frozenAt: madeAt + 1000 }) });
  const client = await front.connect("ann", token);
  expect((await client.own("listIdentities")).json).toEqual([
    { name: "puppet", label: "The puppet", linkedAs: "ann@outside.example" },
  ]);
  expect((await front.front.services.identities.holderOf(identity)).account.uid).toBe("ann");
  await must(client.own("unlinkIdentity", { provider: "puppet" }));
  expect(await front.bindCode("ann", token)).toBe(49);
});
