// Relying parties that others wrote, through Chromium. The first is the example of docs/developing.md.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { apacheBasics } from "../support/apache-config.js";
import { expectSound, launchBrowser, logIn, submit } from "../support/browser.js";
import { enrol } from "../support/factor.js";
import { PASSWORD, startFront } from "../support/front.js";
import { lacks } from "../support/needs.js";
import { addApp, startProvider } from "../support/oidc.js";
import { cleanUp, freePort, PROJECT, start, temporaryFolder, whenListening } from "../support/system.js";

describe.skipIf(lacks("chromium", "oathtool", "apache2", "libapache2-mod-auth-openidc"))("relying parties", () => {
  let world, portal, browser;

  beforeAll(async () => {
    world = await startFront();
    [portal, browser] = [await startProvider(world), await launchBrowser()];
  });
  afterAll(cleanUp);

  /** The front's clock stays near the apps' own, so it is set back after each new code. */
  async function visit(url, hasFactor) {
    const page = await (await browser.newContext()).newPage();
    world.clock.advance(-30);
    const added = await world.addUser();
    const user = hasFactor ? await enrol(world, added) : added;
    const code = await user.code?.();
    world.clock.offset = 0;
    await page.goto(url);
    await logIn(page, user.uid, PASSWORD);
    if (hasFactor) await submit(page, "Log in", { Code: code });
    return { page, user };
  }

  test("an admin registers the manual's example, which reads the user's entry with openid-client's token until logout", async () => {
    const [port, folder] = [await freePort(), temporaryFolder()];
    const admin = await (await browser.newContext()).newPage();
    await admin.goto(`${portal.base}/apps`);
    await logIn(admin, (await world.addAdmin()).uid, PASSWORD);
    await admin.getByLabel("Access to the directory").selectOption("read");
    const details = {
      Name: "Notes",
      "Redirect URIs, one on each line": "http://notes.example.com/",
      "Your password": PASSWORD,
    };
    expect(await submit(admin, "Add app", details)).toContain("must use https");
    await expectSound(admin, "apps");
    await submit(admin, "Add app", {
      "Redirect URIs, one on each line": `http://localhost:${port}/back`,
      "Your password": PASSWORD,
    });
    const [ISSUER, CLIENT_ID, CLIENT_SECRET] = await admin.locator("code.value").allTextContents();
    await admin.goto(`${portal.base}/apps/${CLIENT_ID}`);
    await admin.getByLabel("admins").check();
    await submit(admin, "Save", { "Your password": PASSWORD });
    await expectSound(admin, "app");
    expect(await admin.getByLabel("admins").isChecked()).toBe(true);
    await admin.getByLabel("admins").uncheck();
    await submit(admin, "Save", { "Your password": PASSWORD });

    const manual = readFileSync(join(PROJECT, "docs/developing.md"), "utf8");
    const example = /^### Act in the directory with an access token\n[^]*?```js\n([^]*?)```/m.exec(manual)[1];
    mkdirSync(join(folder, "node_modules"));
    for (const [name, path] of [
      ["fernbind", ""],
      ["openid-client", "node_modules/openid-client"],
    ])
      symlinkSync(join(PROJECT, path), join(folder, "node_modules", name));
    writeFileSync(join(folder, "app.mjs"), example.replaceAll("3000", port));
    start(process.execPath, ["app.mjs"], {
      cwd: folder,
      env: { ISSUER, CLIENT_ID, CLIENT_SECRET, LDAP_URL: world.url },
    });
    await whenListening(port);

    for (const hasFactor of [false, true]) {
      const { page, user } = await visit(`http://localhost:${port}/login`, hasFactor);
      expect(await page.textContent("body")).toBe(`Your address is ${user.mail}.`);
      await page.goto(`${portal.base}/oidc/logout`);
      await expectSound(page, "app-logout");
      await submit(page, "Log out");
      await page.goto(`http://localhost:${port}/`);
      expect(await page.textContent("body")).toContain("Your login has ended");
    }
  }, 120_000);

  test("Apache's mod_auth_openidc logs in, with a second factor too, and logs out", async () => {
    const [port, folder] = [await freePort(), temporaryFolder()];
    const site = `http://localhost:${port}`;
    const app = await addApp(world, { redirectUris: [`${site}/inside/back`], logoutUris: [`${site}/goodbye`] });
    mkdirSync(join(folder, "site/inside"), { recursive: true });
    for (const name of ["inside/page", "goodbye"]) writeFileSync(join(folder, "site", name), name);
    writeFileSync(
      join(folder, "httpd.conf"),
      `${apacheBasics(folder, port, ["headers", "auth_openidc"])}
      OIDCProviderMetadataURL ${portal.base}/.well-known/openid-configuration
      OIDCClientID ${app.client_id}
      OIDCClientSecret ${app.client_secret}
      OIDCRedirectURI ${site}/inside/back
      OIDCCryptoPassphrase "only for this test"
      OIDCScope "openid profile groups"
      OIDCPKCEMethod S256
      OIDCCookieSameSite On
      OIDCRemoteUserClaim preferred_username
      <Location /inside>
        AuthType openid-connect
        Require valid-user
        Header set X-Seen "%{OIDC_CLAIM_preferred_username}e %{OIDC_CLAIM_amr}e"
      </Location>`,
    );
    start("/usr/sbin/apache2", ["-d", folder, "-f", join(folder, "httpd.conf"), "-DFOREGROUND"], {
      detached: true,
      env: { no_proxy: "*" },
    });
    await whenListening(port);

    for (const hasFactor of [false, true]) {
      const { page, user } = await visit(`${site}/inside/page`, hasFactor);
      const seen = (await page.goto(`${site}/inside/page?again`)).headers()["x-seen"];
      expect(seen, readFileSync(join(folder, "error.log"), "utf8")).toBe(
        `${user.uid} ${hasFactor ? "pwd,otp,mfa" : "pwd"}`,
      );
      await page.goto(`${site}/inside/back?logout=${encodeURIComponent(`${site}/goodbye`)}`);
      expect(page.url()).toBe(`${site}/goodbye`);
      await page.goto(`${site}/inside/page?later`);
      expect(await page.textContent("h1")).toBe("Log in");
    }
  }, 120_000);
});
