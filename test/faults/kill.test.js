// KILLS sets how many times the server is killed; .ci/run asks for 100.
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, expect, test } from "vitest";
import { planRotation, ringOf, writtenRing } from "../../dse/rotation.js";
import { ALL_SETTINGS, readSettings, SETTINGS } from "../../dse/settings.js";
import { ROOT_DN, ROOT_PASSWORD, serve } from "../support/command.js";
import { newFolder, PASSWORD, PEOPLE, usersOf } from "../support/front.js";
import { connect, must } from "../support/ldap.js";
import { seeded } from "../support/random.js";
import { cleanUp } from "../support/system.js";

const KILLS = Number(process.env.KILLS ?? 10);
const COUNTER = "nsslapd-timelimit";

afterAll(cleanUp);

async function settingsOf(root) {
  const entry = await root.read("cn=config");
  return readSettings(Object.fromEntries(ALL_SETTINGS.map(([key, { name }]) => [key, entry[name]])));
}

test(`after kill -9 at ${KILLS} random moments, every acknowledged change is there and dse.ldif loads`, async () => {
  const { below } = seeded();
  const folder = await newFolder();
  const acknowledged = { entries: [], revoked: [], counter: 3600, primaries: [] };
  let firstLogin;
  let checkedRevocations = 0;

  for (let round = 0; ; round++) {
    const server = await serve(["--only", "ldap", "--dir", folder]);
    const [root, writer, configurer] = await Promise.all(
      [1, 2, 3].map(() => connect(server.url, ROOT_DN, ROOT_PASSWORD)),
    );
    const users = usersOf(server.url, root);
    const { dn } = await users.addUser();
    firstLogin ??= [dn, await users.login(dn)];

    const settings = await settingsOf(root);
    expect(settings.timeLimit - acknowledged.counter).toBeOneOf([0, 1]);
    const known = [settings.primaryKey, ...settings.retiredKeys.map(({ key }) => key)].map(String);
    expect(known).toEqual(expect.arrayContaining(acknowledged.primaries));
    expect(await users.bindCode(...firstLogin)).toBe(0);
    const stored = new Set((await root.search(PEOPLE, { filter: "(objectClass=device)", attributes: ["1.1"] })).dns);
    expect(acknowledged.entries.filter((entry) => !stored.has(entry))).toEqual([]);
    const binder = await users.connect();
    const toCheck = acknowledged.revoked.slice(round === KILLS ? 0 : checkedRevocations);
    for (const login of toCheck) expect((await binder.bind(...login)).code).toBe(49);
    checkedRevocations = acknowledged.revoked.length;
    if (round === KILLS) break;

    acknowledged.counter = settings.timeLimit;
    const user = await users.connect(dn, PASSWORD);
    const steps = [
      async (turn) => {
        const entry = `cn=${round}-${turn},${PEOPLE}`;
        await must(writer.add(entry, { objectClass: "device" }));
        acknowledged.entries.push(entry);
      },
      async () => {
        const { token } = await must(user.token());
        await must(user.own("revokeToken", { token }));
        acknowledged.revoked.push([dn, token]);
      },
      async () => {
        await must(configurer.replace("cn=config", COUNTER, String(acknowledged.counter + 1)));
        acknowledged.counter++;
      },
      async () => {
        await sleep(below(150));
        for (const { ring } of planRotation([ringOf(await settingsOf(root))], Date.now()).steps) {
          await must(
            root.modify(
              "cn=config",
              ...Object.entries(writtenRing(ring)).map(([key, values]) => ["replace", SETTINGS[key].name, values]),
            ),
          );
          acknowledged.primaries.push(String(ring.primary));
        }
      },
    ];
    const workers = steps.map(async (step) => {
      for (let turn = 0; ; turn++) await step(turn);
    });
    const endings = Promise.allSettled(workers);
    await sleep(20 + below(200));
    await server.stop("SIGKILL");
    expect((await endings).map(({ reason }) => reason.code)).toEqual([52, 52, 52, 52]);
  }
  for (const list of [acknowledged.entries, acknowledged.revoked, acknowledged.primaries])
    expect(list.length).toBeGreaterThan(KILLS / 5);
}, 900_000);
