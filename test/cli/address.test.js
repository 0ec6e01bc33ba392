import { afterAll, expect, test } from "vitest";
import { fernbind, serve } from "../support/command.js";
import { PASSWORD } from "../support/front.js";
import { cleanUp, temporaryFolder } from "../support/system.js";

afterAll(cleanUp);

test("every admin command finds the folder's server on whatever ports it has, and none once it has stopped", async () => {
  const folder = temporaryFolder();
  const server = await serve(["--dir", folder]);
  const run = (line, env) =>
    fernbind([...line.split(" "), "--dir", folder], { env: { FERNBIND_PASSWORD: PASSWORD, ...env } });
  await run("user add ann");
  const FERNBIND_TOKEN = (await run("token issue ann")).stdout.trim();
  for (const line of [
    ...["token inspect", "token revoke", "token revoke ann", "token revoke --all"],
    ...[
      "user passwd ann",
      "user lock ann",
      "user unlock ann",
      "user list",
      "invite",
      "invite --host",
      "reset-link ann",
    ],
    ...["user show ann", "user edit ann --name Ann", "user rename ann anna", "assign-numbers", "invite --sssd"],
    ...["add a", "list", "add-member a anna", "show a", "remove-member a anna", "rename a b", "delete b --yes"].map(
      (rest) => `group ${rest}`,
    ),
    ...["add wiki", "list", "rotate wiki", "delete wiki --yes"].map((rest) => `account ${rest}`),
    ...["user delete anna --yes", "config add fernbind-self-writable l", "config remove fernbind-self-writable l"],
    ...["config get", "config set passwordMinLength 9", "keys list", "keys rotate", "service list"],
    ...["add", "nodes"].map((verb) => `service ${verb} notes https://notes.example.com`),
    ...["rotate", "promote", "remove"].map((verb) => `service ${verb} notes`),
  ]) {
    const { code, output } = await run(line, { FERNBIND_TOKEN });
    expect(code, `${line}: ${output}`).toBe(0);
  }
  expect((await run("user list", { FERNBIND_LDAP_PORT: "0", FERNBIND_HOST: "0.0.0.0" })).code).toBe(0);
  await server.stop("SIGKILL");
  expect(await run("invite --host")).toMatchObject({
    code: 3,
    stderr: expect.stringContaining("no server is running"),
  });
}, 120_000);
