// What a client can put into a control or a sealed text, and an admin into a provider's setting.
import fc from "fast-check";
import { expect, test } from "vitest";
import { Key } from "../../dse/keys.js";
import { formatProvider, provider } from "../../dse/providers.js";
import { accessTokens } from "../../ldap-server/tokens/access-tokens.js";
import { openChallenge, sealChallenge } from "../../ldap-server/tokens/challenges.js";
import { KeyRing } from "../../ldap-server/tokens/key-ring.js";
import { findCode, findDemand } from "../../protocol/factor.js";
import { findOrigin, originControl } from "../../protocol/origin.js";
import { ControlOid } from "../../protocol/oids.js";
import { QUICK } from "../support/random.js";

const text = fc.string({ unit: "binary", minLength: 1 });

test("an origin comes back with its address and a printable browser, and any other bytes give none", () => {
  const property = fc.property(fc.oneof(fc.ipV4(), fc.ipV6()), text, fc.uint8Array(), (address, browser, bytes) => {
    expect(findOrigin([originControl({ address, browser })])).toEqual({
      address,
      browser: expect.stringMatching(/^[ -~]{1,200}$/),
    });
    expect(findOrigin([{ oid: ControlOid.sessionTracking, value: Buffer.from(bytes) }])).toBeUndefined();
  });
  fc.assert(property, QUICK);
});

test("any bytes in the second factor's control are a code without spaces, and no demand", () => {
  const property = fc.property(fc.uint8Array(), (bytes) => {
    const controls = [{ oid: ControlOid.secondFactor, value: Buffer.from(bytes) }];
    expect([findCode(controls), findDemand(controls)]).toEqual([expect.stringMatching(/^\S*$/), undefined]);
  });
  fc.assert(property, QUICK);
});

test("a sealed text opens only whole, and only for its own purpose", () => {
  const ring = new KeyRing({ primaryKey: new Key(), retiredKeys: [] });
  const sealed = sealChallenge(
    ring,
    { purpose: "code", entryId: "a", boundAt: 1, passwordChangedAt: 0, cutoff: 0 },
    1000,
  );
  expect(openChallenge(ring, sealed, "code", 1000).entryId).toBe("a");
  expect([accessTokens.open(ring, sealed.replace("fbch_", "fbat_")), ring.read(sealed.slice(5))]).toEqual([
    undefined,
    undefined,
  ]);
  const property = fc.property(fc.nat(sealed.length - 2), text, (at, other) => {
    fc.pre(!other.startsWith(sealed[at]));
    expect(openChallenge(ring, sealed.slice(0, at) + other + sealed.slice(at + 1), "code", 1000)).toBeUndefined();
  });
  fc.assert(property, QUICK);
});

test("a provider's setting keeps any client ID, secret and label", () => {
  const property = fc.property(text, text, text, (clientId, secret, label) => {
    const fixed = { name: "work", id: "0123456789ab", issuer: "https://id.example.com/realm", clientId, label };
    const read = provider.parse(formatProvider({ ...fixed, secret: () => secret }));
    expect({ ...read, secret: read.secret() }).toEqual({ ...fixed, secret });
  });
  fc.assert(property, QUICK);
});
