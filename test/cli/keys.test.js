import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { afterEach, expect, test } from "vitest";
import { Key } from "../../dse/keys.js";
import { planRotation } from "../../dse/rotation.js";
import { fernbind } from "../support/command.js";
import { newKey } from "../support/fernet.js";
import { KEY, startFront, TTL } from "../support/front.js";
import { QUICK } from "../support/random.js";
import { cleanUp, temporaryFolder } from "../support/system.js";

afterEach(cleanUp);

const keys = (verb, fronts, ...flags) =>
  fernbind(["keys", verb, ...flags, ...fronts.flatMap(({ url }) => ["--ldap-url", url])]);

/** Two fronts with the same user and the same keys. */
async function twoFronts() {
  const original = await startFront();
  const { dn } = await original.addUser();
  await original.close();
  const copy = temporaryFolder();
  cpSync(original.folder, copy, { recursive: true });
  return { dn, fronts: [await startFront({ folder: original.folder }), await startFront({ folder: copy })] };
}

test("keys rotate on two fronts under continuous logins and cross-front binds, and no bind fails", async () => {
  const { dn, fronts } = await twoFronts();
  const [first, primaries, codes] = [await fronts[0].login(dn), new Set(), []];
  let isRotating = true;
  const load = fronts.map(async (front) => {
    while (isRotating) {
      const token = await front.login(dn);
      for (const other of fronts) codes.push(await other.bindCode(dn, token), await other.bindCode(dn, first));
    }
  });
  for (let round = 0; round < 4; round++) {
    expect((await keys("rotate", fronts)).code).toBe(0);
    primaries.add(await fronts[0].key()).add(await fronts[1].key());
  }
  isRotating = false;
  await Promise.all(load);
  expect([primaries.size, [...new Set(codes)]]).toEqual([4, [0]]);
  expect(codes.length).toBeGreaterThan(40);
});

test("keys list shows roles and fingerprints, flags a new front, and rotate brings it up to date", async () => {
  const { dn, fronts } = await twoFronts();
  const token = await fronts[0].login(dn);
  const all = [await startFront(), ...fronts];
  const before = await keys("list", all);
  expect(before).toMatchObject({ code: 1, stdout: expect.stringContaining("differs from") });
  expect(before.stdout).not.toContain((await fronts[0].key()).slice(0, 12));
  await keys("rotate", all);
  const after = await keys("list", all, "--json");
  expect(after.code).toBe(0);
  expect(
    JSON.parse(after.stdout)[0]
      .keys.slice(0, 3)
      .map(({ role }) => role),
  ).toEqual(["staged", "primary", "retired"]);
  expect(await fronts[1].bindCode(dn, token)).toBe(0);
});

test("a retired key stays as long as its tokens can live, and no longer", async () => {
  const world = await startFront();
  await world.set(TTL, "600");
  const { dn } = await world.addUser();
  const token = await world.login(dn);
  await keys("rotate", [world]);
  const isStored = () => readFileSync(join(world.folder, "dse.ldif"), "utf8").includes("fernbind-retired-key");
  world.clock.advance(580);
  await world.front.upkeep();
  expect([isStored(), await world.bindCode(dn, token)]).toEqual([true, 0]);
  world.clock.advance(90);
  await world.front.upkeep();
  expect(isStored()).toBe(false);
});

test.each(["replaced", "deleted", "edited by hand"])(
  "a secret that is %s ends every token under every older key",
  async (how) => {
    const { dn, fronts } = await twoFronts();
    const [stopped, missed] = fronts;
    const tokens = [await stopped.login(dn)];
    await keys("rotate", fronts);
    tokens.push(await stopped.login(dn));
    await keys("rotate", [missed]);
    tokens.push(await missed.login(dn));
    const codes = (front) => Promise.all(tokens.map((token) => front.bindCode(dn, token)));
    expect(await codes(stopped)).toEqual([0, 0, 0]);

    if (how === "edited by hand") {
      const path = join(stopped.folder, "dse.ldif");
      writeFileSync(path, readFileSync(path, "utf8").replace(await stopped.key(), newKey()));
      stopped.front.reload();
    } else {
      await stopped.set(KEY, how === "replaced" ? newKey() : []);
    }
    expect(await codes(stopped)).toEqual([49, 49, 49]);

    // A later rotation spreads the stop, not the old keys.
    expect((await keys("rotate", [missed, stopped])).stderr).toContain("missed an emergency stop");
    expect([await codes(stopped), await codes(missed)].flat()).toEqual(Array(6).fill(49));
  },
);

test("wherever rotations are interrupted, every front opens every key that has sealed, and one more run converges", () => {
  const opens = (ring, key) =>
    [ring.primary, ring.staged, ...ring.retired.map((each) => each.key)].some((own) => own.equals(key));
  const property = fc.property(
    fc.integer({ min: 1, max: 4 }),
    fc.array(fc.tuple(fc.nat(8), fc.boolean()), { maxLength: 5 }),
    (count, runs) => {
      let rings = Array(count).fill({
        primary: new Key(),
        staged: new Key(),
        retired: [],
        retiredLinkKeys: [],
        stoppedAt: 0,
        lifetime: 60,
      });
      const sealers = [rings[0].primary];
      for (const [stepsDone, isReversed] of [...runs, [Infinity, false]]) {
        if (isReversed) rings = rings.toReversed();
        for (const { front, ring } of planRotation(rings, 1000).steps.slice(0, stepsDone)) {
          rings = rings.with(front, ring);
          sealers.push(ring.primary);
          expect(rings.every((each) => sealers.every((key) => opens(each, key)))).toBe(true);
        }
      }
      expect(new Set(rings.map(({ primary, staged }) => `${primary} ${staged}`)).size).toBe(1);
    },
  );
  fc.assert(property, QUICK);
});
