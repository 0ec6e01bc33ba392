import { afterAll, expect, test } from "vitest";
import { launchBrowser, logIn } from "../support/browser.js";
import { serve } from "../support/command.js";
import { lacks } from "../support/needs.js";
import { cleanUp, freePort, temporaryFolder } from "../support/system.js";

afterAll(cleanUp);

test.skipIf(lacks("chromium"))("a login outlives its portal and a restart of the front", async () => {
  const frontArguments = ["--only", "ldap", "--dir", temporaryFolder(), "--ldap-port", String(await freePort())];
  const front = await serve(frontArguments);
  const startPortal = () => serve(["--only", "portal", "--ldap-url", front.url], { cwd: temporaryFolder() });
  const [first, second] = [await startPortal(), await startPortal()];

  const page = await (await launchBrowser()).newPage();
  await page.goto(first.portal);
  await logIn(page, "demo", front.demoPassword);
  expect(await page.locator("h1").textContent()).toBe("Demo User");

  await first.stop("SIGKILL");
  await front.stop("SIGKILL");
  expect((await page.goto(second.portal)).status()).toBe(503);
  await serve(frontArguments);
  await page.reload();
  expect(await page.locator("h1").textContent()).toBe("Demo User");
});
