// npm run soak [-- MINUTES]: mixed load on one server with a 256 MB heap. Fails on any error, or if memory keeps growing.
// Needs cc and wrk.
import { setTimeout as sleep } from "node:timers/promises";
import { Fernbind } from "../../dist/client/index.js";
import { encodeCredential } from "../../dist/portal/http/cookie.js";
import { credentialsFile, httpLoad, ldapLoad, median, megabytes } from "../bench/measure.js";
import { dnOf, PASSWORD, range } from "../bench/population.js";
import { fernbindWith, USERS } from "../bench/servers.js";
import { cleanUp } from "../support/system.js";
import { featureSteps, SPARE_USERS } from "./soak-features.js";

const minutes = Number(process.argv[2] ?? 10);
const ALLOWED_GROWTH = 1.1;

try {
  process.env.NODE_OPTIONS = "--max-old-space-size=256";
  const server = await fernbindWith(USERS + SPARE_USERS);
  const sessions = range(USERS).map(server.mint);
  const [tokens, passwords] = [sessions, range(USERS).map((index) => [dnOf(index), PASSWORD])].map(credentialsFile);
  const cookies = sessions.map(([dn, token]) => `fernbind=${encodeCredential({ dn, token })}`);
  const client = new Fernbind({ url: server.url, timeout: 10_000 });
  const end = Date.now() + minutes * 60_000;
  const repeat = async (step) => {
    for (let turn = 0; Date.now() < end; turn++) await step(turn);
  };
  const features = await featureSteps(server, client);
  const samples = [];
  let [operations, rounds] = [0, 0];

  await Promise.all([
    repeat(async (turn) => {
      const [mode, file] = [
        ["bind", tokens],
        ["cycle", tokens],
        ["search", tokens],
        ["issue", passwords],
      ][turn % 4];
      operations += (await ldapLoad(mode, server.port, file, mode === "issue" ? 1 : 3)).done;
    }),
    repeat((turn) => httpLoad(server.portal + ["/auth", "/", "/api/v1/me"][turn % 3], cookies, 3)),
    repeat(async (turn) => {
      const login = await client.login(dnOf(turn % USERS), PASSWORD);
      await client.withToken(login, (session) =>
        session.modify(login.dn, [{ operation: "replace", name: "description", values: `${turn}` }]),
      );
      await client.logout(login);
      await client.login(`nobody${turn}`, "wrong").catch(() => {});
    }),
    ...features.map((step) => repeat((turn) => step(turn).then(() => rounds++))),
    // Without the database's pages, which the system maps in and can drop at will.
    repeat(() => sleep(2000).then(() => samples.push(megabytes(server.pid, "RssAnon")))),
  ]);

  const fifths = range(5).map((part) =>
    median(samples.slice((part * samples.length) / 5, ((part + 1) * samples.length) / 5)),
  );
  console.log(
    `${minutes} minutes, ${operations} LDAP operations beside the portal's, ${rounds} uses of other features; memory by fifths: ${fifths.map(Math.round).join(", ")} MB`,
  );
  if (server.stderr) throw new Error(`the server complained: ${server.stderr}`);
  if (fifths[4] > fifths[1] * ALLOWED_GROWTH) throw new Error("memory grew after the warm-up");
} finally {
  await cleanUp();
}
