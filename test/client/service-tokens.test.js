import { randomUUID } from "node:crypto";
import { join } from "node:path";
import express from "express";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { serveHttp } from "../../cli/http-server.js";
import { requireServiceToken, ServiceVerifier } from "../../client/index.js";
import { nodeFor } from "../../ldap-server/tokens/service-token.js";
import { encodeTokenRequest } from "../../protocol/extensions.js";
import { fernbind } from "../support/command.js";
import { PASSWORD, startFront, TestClock } from "../support/front.js";
import { must } from "../support/ldap.js";
import { lacks, PYTHON } from "../support/needs.js";
import { http } from "../support/portal.js";
import { cleanUp, mustRun, onCleanUp, PROJECT } from "../support/system.js";

afterAll(cleanUp);

const ask = async (client, service = "notes") => (await must(client.own("serviceToken", { service }))).json;
const service = async (world, line) =>
  (await fernbind(["service", ...line.split(" "), "--ldap-url", world.url])).stdout.trim();

test("users spread evenly over the nodes, and keep theirs while it is listed", () => {
  const users = Array.from({ length: 3000 }, (_, index) => `user${index}`);
  const before = users.map((id) => nodeFor(id, ["a", "b", "c"]));
  for (const node of "abc") expect(Math.abs(before.filter((each) => each === node).length - 1000)).toBeLessThan(100);
  expect(users.filter((id, index) => before[index] !== "b" && nodeFor(id, ["c", "a"]) !== before[index])).toEqual([]);
});

test("a service token lasts 30 minutes, never longer than what asked for it, and cannot bind", async () => {
  const world = await startFront();
  await service(world, "add notes https://a.example https://b.example/api");
  const { dn } = await world.addUser();
  const byPassword = await world.connect(dn, PASSWORD);
  const short = await world.connect(dn, (await byPassword.token(encodeTokenRequest(120))).token);
  const [long, brief] = [await ask(byPassword), await ask(short)];
  expect([long, brief].map(({ expiresAt }) => Math.round((Date.parse(expiresAt) - Date.now()) / 60_000))).toEqual([
    30, 2,
  ]);
  expect(long.service_entry).toBe(brief.service_entry);
  expect([
    await world.bindCode(dn, long.oauth_consumer_key),
    await world.bindCode(dn, long.oauth_consumer_secret),
  ]).toEqual([49, 49]);

  const reader = await world.connect(dn, (await byPassword.own("createAppPassword", { name: "r" })).json.password);
  const refusals = [
    [reader, "notes"],
    [await world.connect(), "notes"],
    [short, "other"],
  ];
  expect(
    await Promise.all(
      refusals.map(async ([client, name]) => (await client.own("serviceToken", { service: name })).code),
    ),
  ).toEqual([50, 53, 32]);
  await service(world, "nodes notes https://c.example");
  expect(JSON.parse(await service(world, "list --json"))).toEqual([
    { name: "notes", secret: expect.stringMatching(/^\w{16}$/), nodes: ["https://c.example"] },
  ]);
  await service(world, "remove notes");
  expect((await short.own("serviceToken", { service: "notes" })).code).toBe(32);
});

describe.skipIf(lacks("python3-oauthlib"))("with the front stopped, requests signed by oauthlib", () => {
  const clock = new TestClock();
  const JSON_BODY = { method: "POST", body: '{"text":"é"}', headers: { "Content-Type": "application/json" } };
  const FORM_BODY = {
    method: "PUT",
    body: "b=%C3%A9+x&a=2&a=1&c",
    headers: { "Content-Type": "application/x-www-form-urlencoded" },
  };
  let secrets, grants, dn, base;

  async function sign(requests, { oauth_consumer_key: key, oauth_consumer_secret: secret } = grants.old) {
    const input = JSON.stringify(
      requests.map((request) => ({ key, secret, url: `${base}/api/a%20b?z=%E2%9C%93&y=a+b&y=`, ...request })),
    );
    const signed = JSON.parse(await mustRun(PYTHON, [join(PROJECT, "test/interop/oauthlib-sign.py")], { input }));
    return signed.map((request) => ({ ...request, body: request.body ?? undefined }));
  }
  const send = (request) => http(request.url, request);
  const verdict = async (request) => (await send(request)).json.detail ?? "passed";

  beforeAll(async () => {
    const world = await startFront();
    ({ dn } = await world.addUser());
    const client = await world.connect(dn, await world.login(dn));
    secrets = [await service(world, "add notes https://a.example"), await service(world, "rotate notes")];
    await service(world, "add other https://a.example");
    grants = { old: await ask(client), foreign: await ask(client, "other") };
    await service(world, "promote notes");
    grants.new = await ask(client);
    expect(world.auditText()).not.toContain(secrets[0]);
    await world.close();

    const app = express().use("/api", requireServiceToken({ masterSecret: secrets, now: clock.now }), express.json());
    app.use((request, response) => response.json({ dn: response.locals.serviceUser.dn, body: request.body }));
    const server = await serveHttp(app, "127.0.0.1", 0);
    onCleanUp(server.close);
    base = `http://127.0.0.1:${server.port}`;
  });

  test.each(["HMAC-SHA1", "HMAC-SHA256"])("pass with %s, once", async (method) => {
    const options = { signature_method: method, realm: "Notes" };
    const requests = await sign([
      { options },
      { options, ...JSON_BODY },
      { options, ...FORM_BODY },
      { options: { signature_type: "QUERY" } },
    ]);
    const answers = await Promise.all(requests.map(send));
    expect(answers.map(({ json }) => json)).toEqual([
      { dn },
      { dn, body: { text: "é" } },
      { dn, body: { a: ["2", "1"], b: "é x", c: "" } },
      { dn },
    ]);
    for (const request of requests)
      expect(await send(request)).toMatchObject({ status: 401, json: { detail: "the nonce has been used" } });
  });

  test("fail when anything is altered", async () => {
    const [plain, json, form] = await sign([{}, JSON_BODY, FORM_BODY]);
    const altered = [
      { ...plain, method: "DELETE" },
      { ...plain, url: plain.url.replace("/a%20b", "/c") },
      { ...plain, url: `${plain.url}&admin=1` },
      { ...plain, headers: { ...plain.headers, Host: "elsewhere.example" } },
      { ...plain, headers: { Authorization: plain.headers.Authorization.replace(/nonce="/, "$&1") } },
      { ...plain, headers: {} },
      { ...plain, method: "GET", body: "unsigned" },
      { ...json, body: '{"text":"e"}' },
      { ...json, body: "" },
      { ...form, body: `${form.body}&a=3` },
      { ...form, headers: { ...form.headers, "Content-Type": "text/plain" } },
    ];
    expect(await Promise.all(altered.map(async (request) => (await send(request)).status))).toEqual(
      altered.map(() => 401),
    );
    expect(await Promise.all([plain, json, form].map(verdict))).toEqual(["passed", "passed", "passed"]);
  });

  test("fail with a stale timestamp, PLAINTEXT, a wrong secret or another service's token", async () => {
    const at = (seconds) => ({ options: { timestamp: String(Math.floor(Date.now() / 1000) + seconds) } });
    const requests = [
      ...(await sign([at(-90), at(90), { options: { signature_method: "PLAINTEXT" } }, { secret: secrets[0] }])),
      ...(await sign([{}], grants.foreign)),
    ];
    expect((await Promise.all(requests.map(verdict))).join("|")).toMatch(
      /^[^|]*stale\|[^|]*stale\|.*HMAC-SHA1.*\|.*signature is wrong\|.*not for this service$/,
    );
  });

  const verify = (verifier, { method, url, headers }) =>
    verifier.verify({ method, url, headers: { authorization: headers.Authorization } });

  test("pass under either secret during a rotation, and only under the new one after it", async () => {
    const [[old], [fresh]] = [await sign([{}]), await sign([{}], grants.new)];
    expect([await verdict(old), await verdict(fresh)]).toEqual(["passed", "passed"]);
    const verifier = new ServiceVerifier({ masterSecret: secrets[1] });
    expect(verify(verifier, fresh).dn).toBe(dn);
    expect(() => verify(verifier, old)).toThrow("not for this service");
    expect(() => new ServiceVerifier({ masterSecret: undefined })).toThrow(TypeError);
  });

  test("are refused when the nonce memory is full, never replayed, and it empties with time", async () => {
    const own = new TestClock();
    const verifier = new ServiceVerifier({ masterSecret: secrets, maxNonces: 8, now: own.now });
    const later = { options: { timestamp: String(Math.floor(Date.now() / 1000) + 100), nonce: randomUUID() } };
    const [first, second, third, fourth] = await sign([{}, {}, {}, later]);
    for (const request of [first, second]) verify(verifier, request);
    expect(() => verify(verifier, third)).toThrow("too many requests");
    expect(() => verify(verifier, first)).toThrow("nonce has been used");
    own.advance(100);
    expect(verify(verifier, fourth).dn).toBe(dn);
    own.advance(-100);
    expect(() => verify(verifier, first)).toThrow("stale");
  });

  test("fail once the token has expired", async () => {
    clock.advance(1801);
    const [request] = await sign([{ options: { timestamp: String(Math.floor(clock.now() / 1000)) } }]);
    expect(await verdict(request)).toBe("the token has expired");
  });
});
