// Seeded mutation of valid inputs. FUZZ_CASES sets the count for each parser, and FUZZ_SEED the seed.
// A parser may refuse with its own kind of error; any other error, or accepting a forgery, fails. A hang times out.
import { isIP } from "node:net";
import { afterAll, expect, test } from "vitest";
import { parseLink } from "../../client/links.js";
import { DseText, EMPTY_DSE } from "../../dse/dse-text.js";
import { Key } from "../../dse/keys.js";
import { formatProvider, provider } from "../../dse/providers.js";
import { foldState, readRecord, recordText } from "../../ldap-server/directory/state.js";
import { isRegistered, uriProblem } from "../../ldap-server/oidc/uris.js";
import { openChallenge, sealChallenge } from "../../ldap-server/tokens/challenges.js";
import { KeyRing } from "../../ldap-server/tokens/key-ring.js";
import { open } from "../../ldap-server/tokens/fernet.js";
import { mint, verify } from "../../ldap-server/tokens/one-time.js";
import { credentialInAuthorization } from "../../portal/http/authorization.js";
import { credentialsInCookies, encodeCredential, withoutOurCookies } from "../../portal/http/cookie.js";
import { Problem } from "../../portal/http/problem.js";
import { forge } from "../support/fernet.js";
import { parseSshKey } from "../../portal/services/ssh-key-text.js";
import { BerError, BerReader } from "../../protocol/ber.js";
import { pagedResultsControl } from "../../protocol/controls.js";
import { Dn } from "../../protocol/dn.js";
import { attribute, encodeEntry, entryOf } from "../../protocol/entry.js";
import { encodePasswordModify, encodeTokenRequest } from "../../protocol/extensions.js";
import { demandControl, findCode, findDemand } from "../../protocol/factor.js";
import { encodeFilter, readFilter } from "../../protocol/filter.js";
import { parseFilter } from "../../protocol/filter-text.js";
import { LdifError } from "../../protocol/ldif/lines.js";
import { readLdif } from "../../protocol/ldif/reader.js";
import { compileFilter } from "../../protocol/matching.js";
import { decodeMessage, Framer } from "../../protocol/message.js";
import { ExtensionOid } from "../../protocol/oids.js";
import { findOrigin, originControl } from "../../protocol/origin.js";
import { findProfile, profileControl } from "../../protocol/profile.js";
import { ResponseTag } from "../../protocol/responses.js";
import { OWN_OPERATIONS } from "../../protocol/own-operations.js";
import { decodeRequest, encodeRequest, searchRequest } from "../../protocol/requests.js";
import { LdapError } from "../../protocol/result.js";
import { ServiceKeys } from "../../protocol/service-token.js";
import { ADMINS, PASSWORD, PEOPLE, startFront } from "../support/front.js";
import { bindRequest, must, wire } from "../support/ldap.js";
import { addApp, BACK } from "../support/oidc.js";
import { SEED, seeded } from "../support/random.js";
import { cleanUp } from "../support/system.js";

const CASES = Number(process.env.FUZZ_CASES ?? 10_000);
const TIMEOUT = 60_000 + CASES;
const { below, pick } = seeded(Number(process.env.FUZZ_SEED ?? SEED));
const INTERESTING = [...Buffer.from('\0\r\n ,+=;#"\\*()&|!:.%-_A0'), 0x30, 0x7f, 0x80, 0x81, 0x84, 0xc3, 0xff];

afterAll(cleanUp);

function mutate(sample) {
  let bytes = Buffer.from(sample);
  for (let count = 1 + below(3); count > 0; count--) {
    const at = below(bytes.length + 1);
    const [head, tail] = [bytes.subarray(0, at), bytes.subarray(at)];
    const byte = Buffer.of(pick([pick(INTERESTING), below(256), (tail[0] ?? 0) ^ (1 << below(8))]));
    const edits = [
      [byte, tail.subarray(1)],
      [byte, tail.subarray(1)],
      [byte, tail],
      [tail.subarray(1 + below(4))],
      [tail.subarray(0, below(20)), tail],
      [],
    ];
    bytes = Buffer.concat([head, ...pick(edits)]);
  }
  return bytes;
}

/** `check` returns whether the input was accepted. Both outcomes must occur, or the samples prove little. */
function fuzz(name, samples, refusals, check) {
  test(
    `${CASES} mutations of ${name}`,
    () => {
      const outcomes = new Set();
      for (let count = 0; count < CASES; count++) {
        const input = count < samples.length ? Buffer.from(samples[count]) : mutate(pick(samples));
        try {
          outcomes.add(Boolean(check(input)));
        } catch (error) {
          if (!refusals.some((kind) => error instanceof kind))
            throw new Error(`on ${input.toString("hex")}`, { cause: error });
          outcomes.add(false);
        }
      }
      expect(outcomes.size).toBe(2);
    },
    TIMEOUT,
  );
}

function demand(isSo, what) {
  if (!isSo) throw new Error(what);
}

const FILTERS = [
  "(&(cn=Zo\\c3\\ab*a*b)(!(uidNumber>=5))(|(member=cn=a,dc=x)(ou:dn:2.5.13.5:=x)(sn=*)))",
  "(createTimestamp<=202401011200.5+01)",
];
const USER = `uid=fuzz,${PEOPLE}`;
const REQUESTS = [
  ...FILTERS.map((text) => searchRequest(PEOPLE, { filter: parseFilter(text), attributes: ["cn;lang-es", "+"] })),
  {
    type: "add",
    ...entryOf(`cn=a+sn=b,${PEOPLE}`, { objectClass: "person", seeAlso: "cn=x", telephoneNumber: ["1", "2"] }),
  },
  { type: "modify", dn: `cn=a+sn=b,${PEOPLE}`, changes: [{ operation: "replace", ...attribute("description", "é") }] },
  { type: "rename", dn: `cn=a+sn=b,${PEOPLE}`, newRdn: "cn=b", deleteOldRdn: false, newParent: PEOPLE },
  { type: "compare", dn: USER, attribute: "uid", value: Buffer.from("fuzz") },
  { type: "delete", dn: `cn=b,${PEOPLE}` },
  { type: "extended", oid: ExtensionOid.tokenRequest, value: encodeTokenRequest(60) },
  {
    type: "extended",
    oid: ExtensionOid.passwordModify,
    value: encodePasswordModify({ user: "a", newPassword: Buffer.from("b") }),
  },
  {
    type: "extended",
    oid: OWN_OPERATIONS.inspectLink.oid,
    value: Buffer.from('{"kind":"user","scope":"o=x","token":"a.b"}'),
  },
];
const PAGED = [pagedResultsControl({ size: 1, cookie: Buffer.alloc(0) })];

fuzz(
  "LDAP messages",
  [...REQUESTS, bindRequest("a", "b")].map((request) => wire(1, request, PAGED)),
  [BerError, LdapError],
  (input) => {
    const framer = new Framer();
    framer.push(input);
    const bytes = framer.next();
    if (bytes === undefined) return false;
    const request = decodeRequest(decodeMessage(bytes).operation);
    const again = encodeRequest(request);
    demand(encodeRequest(decodeRequest(again)).equals(again), "a request changes when it is encoded again");
    return true;
  },
);

fuzz("DNs", ['CN=Zo\\C3\\AB\\, \\ +sn="a,b" ; 2.5.4.11=#04026162,dc=x', USER], [], (input) => {
  const dn = Dn.tryParse(input.toString());
  demand(!dn || Dn.tryParse(dn.text)?.key === dn.key, "a DN changes when it is written out");
  return dn;
});

const ENTRY = entryOf(USER, { cn: "Zoë ab", uidNumber: "4", member: "cn=a,dc=x", createTimestamp: "20230101000000Z" });
fuzz("filters", FILTERS, [LdapError], (input) => {
  const filter = parseFilter(input.toString());
  const verdicts = [filter, readFilter(new BerReader(encodeFilter(filter)))].map((each) =>
    compileFilter(each)({ dn: Dn.parse(USER), attributesFor: () => ENTRY.attributes }),
  );
  demand(verdicts[0] === verdicts[1], "a filter means something else in BER");
  return true;
});

const LDIF =
  "version: 1\n# c\n  d\n\ndn:: Y249w6k=\ncn: Zoë\n  x\r\njpegPhoto:: AP8=\n\ndn: o=b\nchangetype: add\no: b";
fuzz("LDIF", [LDIF, Buffer.from(`\ufeff${LDIF}`, "utf16le")], [LdifError], (input) => {
  const read = (chunks) => JSON.stringify([...readLdif(chunks)]);
  const cut = 4 + below(60);
  demand(
    read([input]) === read([input.subarray(0, cut), input.subarray(cut)]),
    "the records depend on where a chunk ends",
  );
  return true;
});

const key = new Key(Buffer.alloc(32, 7));
fuzz(
  "dse.ldif",
  [
    `${EMPTY_DSE}nsslapd-port: 389\nfernbind-suffix: o=a\nfernbind-retired-key: ${key.reveal()}\n  2030-01-01T00:00:00Z\n`,
  ],
  [LdifError],
  (input) => {
    const before = new DseText(input);
    const after = before.with({ sizeLimit: ["7"] });
    demand(
      JSON.stringify({ ...after.written, sizeLimit: undefined }) === JSON.stringify(before.written),
      "saving one setting changes another",
    );
    return true;
  },
);

const TOKEN = `${forge(key.reveal(), Buffer.alloc(51, 1), 1_800_000_000, Buffer.alloc(16, 3))}==`;
const BINDING = { purpose: "p", type: "t", scope: "s" };
const LINK = mint(key.bytes(), BINDING, 1_800_000_000_000_000_000n);
const serviceKeys = new ServiceKeys(key.reveal());
const SERVICE_TOKEN = serviceKeys.seal({ version: 1, userId: "1", dn: USER, expires: 1, salt: "s" });
fuzz("tokens", [TOKEN, LINK, SERVICE_TOKEN], [], (input) => {
  const text = input.toString("latin1");
  const isAccepted = open([key], text) ?? verify([key.bytes()], BINDING, text) ?? serviceKeys.open(text);
  demand(!isAccepted || [TOKEN, TOKEN.replace(/=+$/, ""), LINK, SERVICE_TOKEN].includes(text), "a forgery is accepted");
  return isAccepted;
});

const COOKIE = encodeCredential({ dn: USER, token: TOKEN });
fuzz(
  "cookies, Authorization and links",
  [
    `a=%41; fernbind="${COOKIE}"; fernbind=${COOKIE}`,
    `Basic ${btoa(`a:${TOKEN}`)}`,
    `Bearer ${COOKIE}`,
    `/enrol/user/bz14/${LINK}`,
  ],
  [],
  (input) => {
    const text = input.toString("latin1");
    demand(
      credentialsInCookies(withoutOurCookies(text), "fernbind").length === 0,
      "our cookie reaches the protected app",
    );
    return credentialsInCookies(text, "fernbind")[0] ?? credentialInAuthorization(text) ?? parseLink(text);
  },
);

const ring = new KeyRing({ primaryKey: key, retiredKeys: [] });
const FACTS = { purpose: "code", entryId: "a", boundAt: 1, passwordChangedAt: 0, cutoff: 0 };
const CHALLENGE = sealChallenge(ring, FACTS, 1000);
fuzz("sealed texts", [CHALLENGE], [], (input) => {
  const text = input.toString("latin1");
  const isAccepted = openChallenge(ring, text, "code", 1000);
  demand(!isAccepted || text.replace(/=+$/, "") === CHALLENGE, "a forgery is accepted");
  return isAccepted;
});

const CONTROLS = [
  originControl({ address: "2001:db8::1", browser: "Mozilla/5.0" }),
  demandControl({ need: "code", challenge: "c", wasWrong: true }),
  profileControl(encodeEntry(ENTRY, ResponseTag.entry), [ADMINS], true),
];
fuzz(
  "controls",
  CONTROLS.map(({ value }) => value),
  [BerError],
  (value) => {
    const controls = CONTROLS.map(({ oid }) => ({ oid, value }));
    const origin = findOrigin(controls);
    demand(!origin || (isIP(origin.address) && /^[ -~]*$/.test(origin.browser ?? "")), "an origin is not printable");
    demand(/^\S*$/.test(findCode(controls)), "a code has a space");
    return origin ?? findDemand(controls) ?? findProfile(controls);
  },
);

fuzz("providers", ["work 0123456789ab https://id.example.com/realm a%20b s%C3%A9 The%20label"], [], (input) => {
  const read = provider.parse(input.toString());
  const again = read && provider.parse(formatProvider(read));
  demand(!read || formatProvider(again) === formatProvider(read), "a provider changes when it is written out");
  return read;
});

const REGISTERED = ["https://app.example.com/back?a=b", "http://127.0.0.1:1234/back", "com.example.app:/back"];
fuzz("redirect URIs", REGISTERED, [], (input) => {
  const uri = input.toString();
  const placeOf = (text) => ["protocol", "hostname", "pathname", "search"].map((part) => new URL(text)[part]).join();
  demand(!isRegistered(REGISTERED, uri) || REGISTERED.map(placeOf).includes(placeOf(uri)), "another place is let in");
  return uriProblem(uri, true) === undefined;
});

const RECORDS = [
  { kind: "factor", owner: "a", id: "a", secret: "S", enrolledAt: 1, recovery: ["r"] },
  { kind: "history", owner: "h", id: "1", expiresAt: 9, events: [{ id: "e", at: 1, type: "login", address: "::1" }] },
  { kind: "cutoff", owner: "a", id: "b", ends: "all", notBefore: 5, sweptAt: 4 },
];
fuzz("state records", RECORDS.map(recordText), [LdapError], (description) =>
  foldState([readRecord({ dn: "cn=x", attributes: [attribute("description", description)] })]),
);

const SSH_BLOB = Buffer.concat([Buffer.from("\0\0\0\x0bssh-ed25519\0\0\0\x20"), Buffer.alloc(32, 9)]).toString(
  "base64",
);
fuzz(
  "SSH keys",
  [
    `ssh-ed25519 ${SSH_BLOB} a b`,
    `---- BEGIN SSH2 PUBLIC KEY ----\nComment: "a"\n${SSH_BLOB}\n---- END SSH2 PUBLIC KEY ----`,
  ],
  [Problem],
  (input) => {
    demand(
      /^ssh-ed25519 [\w+/]{68}( \P{Cc}+)?$/u.test(parseSshKey(input.toString()).line),
      "the stored key is not one line",
    );
    return true;
  },
);

test(
  `${CASES / 10} mutated requests from an admin get LDAP answers from a real front, and no internal error`,
  async () => {
    const world = await startFront();
    await world.addUser({ uid: "fuzz" });
    await must(world.root.modify(ADMINS, ["add", "member", USER]));
    const client = await world.connect(USER, await world.login(USER));
    const codes = new Set();
    for (let count = 0; count < CASES / 10;) {
      const operation = mutate(encodeRequest(pick(REQUESTS)));
      try {
        if (decodeMessage(wire(1, decodeRequest(operation))).operation.compare(operation) !== 0) continue;
      } catch {
        continue;
      }
      count++;
      codes.add((await client.channel.request(decodeRequest(operation), PAGED)).code);
    }
    expect(world.warnings).toEqual([]);
    expect(codes.size).toBeGreaterThan(6);
  },
  TIMEOUT,
);

test(
  `${CASES / 10} mutated values of the second factor's and OpenID Connect's operations cause no internal error`,
  async () => {
    const world = await startFront();
    const { dn } = await world.addAdmin();
    const { client_id, client_secret } = await addApp(world);
    const listed = (values) => Object.fromEntries(Object.entries(values).map(([name, value]) => [name, [value]]));
    const common = { client_id, redirect_uri: BACK };
    const asked = { response_type: "code", scope: "openid groups", state: "s", max_age: "60", prompt: "none" };
    const issuer = "https://id.example.com";
    const values = {
      authorize: { issuer, parameters: listed({ ...common, ...asked }) },
      exchangeCode: {
        parameters: listed({ ...common, grant_type: "authorization_code", client_secret, code: "fbco_gAAAA" }),
      },
      checkLogout: {
        issuer,
        parameters: listed({ client_id, id_token_hint: "a.b.c", post_logout_redirect_uri: BACK }),
      },
      answerChallenge: { challenge: CHALLENGE, code: "123456" },
      beginOutsideLogin: { provider: "work", redirectUri: `${issuer}/callback`, next: "/" },
      history: { user: dn },
      accountStatus: { users: [dn, "nobody"] },
      abilities: { profile: true, tasks: ["lock"], target: dn },
    };
    const clients = [await world.connect(dn, await world.login(dn)), await world.connect(dn, PASSWORD)];
    const codes = new Set();
    for (let count = 0; count < CASES / 10; count++) {
      const [name, value] = pick(Object.entries(values));
      codes.add((await pick(clients).extended(OWN_OPERATIONS[name].oid, mutate(JSON.stringify(value)))).code);
    }
    expect(world.warnings).toEqual([]);
    expect([...codes]).toEqual(expect.arrayContaining([0, 2, 32, 49]));
  },
  TIMEOUT,
);
