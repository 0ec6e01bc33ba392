// Code that is loaded on first use must survive a time in which sockets hold the process's file descriptors.
import { readdirSync } from "node:fs";
import { afterAll, expect, test } from "vitest";
import { ROOT_DN, ROOT_PASSWORD, serve } from "../support/command.js";
import { usersOf } from "../support/front.js";
import { connect, rawSocket } from "../support/ldap.js";
import { http } from "../support/portal.js";
import { cleanUp, eventually, temporaryFolder } from "../support/system.js";

const LIMIT = 300;

afterAll(cleanUp);

test("what is first asked for while descriptors are short is unavailable, and works once some are free", async () => {
  const server = await serve(["--dir", temporaryFolder()], { launcher: ["prlimit", `--nofile=${LIMIT}`] });
  const root = await connect(server.url, ROOT_DN, ROOT_PASSWORD);
  const free = () => LIMIT - readdirSync(`/proc/${server.pid}/fd`).length;
  const held = [];
  const attempts = async () => [
    (await http(`${server.portal}/login`)).status,
    (await http(`${server.portal}/api/v1/me`)).status,
    await usersOf(server.url, root)
      .addUser()
      .then(() => "added", String),
  ];

  for (let spare = free(); spare > 5; spare--) held.push(await rawSocket(server.port));
  await eventually(() => free() < 10);
  expect(await attempts()).toEqual([503, 503, expect.stringMatching(/52: the server is short of file descriptors/)]);
  await eventually(() => server.stderr.includes("raise the limit on open files"));
  // Just over the reserve that a load waits for, which must therefore be enough.
  for (const { socket } of held.splice(0, 135)) socket.destroy();
  await eventually(() => free() >= 138);
  expect(await attempts()).toEqual([200, 401, "added"]);
});
