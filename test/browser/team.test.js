// A new admin sets up a team and removes a leaver, in Chromium, on a server that has just had its first start.
import { afterAll, expect, test } from "vitest";
import { expectSound, launchBrowser, logIn, submit } from "../support/browser.js";
import { fernbind, serve } from "../support/command.js";
import { PASSWORD } from "../support/front.js";
import { bindCode } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { cleanUp, temporaryFolder } from "../support/system.js";

afterAll(cleanUp);

test.skipIf(lacks("chromium"))(
  "from the first start to a team with an app and a host, and a leaver's removal",
  async () => {
    const folder = temporaryFolder();
    const server = await serve(["--dir", folder, "--suffix", "acme.org"]);
    const browser = await launchBrowser();
    const [page, guest] = [await browser.newPage(), await browser.newPage()];
    const follow = (name) =>
      Promise.all([page.waitForEvent("load"), page.getByRole("link", { name, exact: true }).click()]);
    const seen = async (state) => {
      await expectSound(page, state);
      expect(await page.locator("main").innerText(), state).not.toMatch(/\bDN\b|dc=|Parent entry/);
    };
    const mine = { "Your password": server.demoPassword };

    await page.goto(server.shown("Admin pages"));
    await page.getByText("Forgot your password?").click();
    expect(await page.locator("main").innerText()).toContain("Ask an admin");
    await logIn(page, "demo", server.demoPassword);
    expect(await page.textContent("main")).toContain("Set up your team");
    await seen("team-first");
    await page.setViewportSize({ width: 360, height: 640 });
    expect(
      await page.evaluate(
        "new Set([...document.querySelectorAll('header nav a')].filter((a) => a.offsetWidth).map((a) => a.offsetTop)).size",
      ),
    ).toBe(1);

    await follow("Groups");
    expect(await submit(page, "Add group", { Name: "a,b", "What it is for (optional)": "Everyone" })).toMatch(
      /cannot have a colon/,
    );
    await seen("groups-refused");
    await submit(page, "Add group", { Name: "staff" });
    expect(await page.textContent("main")).toContain("Everyone");
    await follow("Groups");
    await submit(page, "Add group", { Name: "developers" });

    await follow("People");
    await follow("Invite a person or a host");
    await page.getByLabel("developers").check();
    await seen("invite");
    expect(await submit(page, "Create invitation", mine)).toMatch(/works only on the server's own machine/);
    await guest.goto(await page.textContent(".secret"));
    expect(await guest.textContent("main")).toContain("At least 8 characters, and not one of the commonest passwords.");
    const join = (secret) =>
      submit(guest, "Create account", {
        Username: "zoe",
        "Full name": "Zoe Muler",
        "New password": secret,
        "New password again": secret,
      });
    expect(await join("password1")).toMatch(/commonest/);
    await join(PASSWORD);
    expect(await submit(guest, "Save", { "Full name": "Zoë Müller" })).toBe("Your profile is saved.");

    await follow("People");
    await follow("Add a person");
    await page.getByLabel("admins").check();
    expect(await submit(page, "Add person", { Username: "zoe", "Full name": "Bob Stone" })).toMatch(
      /already belongs to Zoë Müller/,
    );
    await seen("new-user-refused");
    await submit(page, "Add person", { Username: "bob" });
    expect(await submit(page, "Save", { Email: "bob", "End date": "2999-12-31" })).toMatch(/not an email address/);
    expect(await page.getByLabel("End date").inputValue()).toBe("2999-12-31");
    await submit(page, "Save", { Email: "bob@acme.org" });
    await submit(page, "Rename", { Username: "bstone" });
    expect(await page.locator(".facts").first().innerText()).toMatch(/bstone[^]*Admin/);
    await seen("person");

    await follow("Groups");
    await follow("staff");
    expect(await page.locator("datalist option").evaluateAll((all) => all.map(({ value }) => value))).toContain(
      "group:developers",
    );
    for (const member of ["group:developers", "bstone"]) await submit(page, "Add", { "Add a member": member });
    await seen("group");
    await guest.reload();
    expect(await guest.locator(".tag").allTextContents()).toEqual(["developers", "staff"]);

    await follow("Services and hosts");
    await submit(page, "Add service account", { "The app's name": "gitea", ...mine });
    await expectSound(page, "service-account");
    const [, dn, password] = await page.locator(".value").allTextContents();
    expect(await bindCode(server.url, dn, password)).toBe(0);
    await follow("Services and hosts");
    await follow("Invite a host");
    await submit(page, "Create invitation", mine);
    await expectSound(page, "host-invitation");
    const host = await browser.newPage();
    await host.goto(/url = "(.*?)"/.exec(await page.textContent(".secret"))[1]);
    await submit(host, "Enrol host", { "Host name": "web1.acme.org" });
    expect(await host.textContent("main")).toContain("ldap_search_base = dc=acme,dc=org");
    await follow("Services and hosts");
    expect(await page.locator(".rows strong").allTextContents()).toEqual(["gitea", "web1.acme.org"]);
    await seen("accounts");
    await follow("Delete gitea");
    await submit(page, "Delete");
    expect(await bindCode(server.url, dn, password)).toBe(49);

    // From here on every login is too old for a lasting change, until the password is given again.
    await fernbind(["config", "set", "fernbind-recent-login-secs", "3", "--dir", folder]);
    await follow("People");
    await submit(page, "Find", { "Name, username or email": "muller" });
    await follow("Zoë Müller");
    await follow("Delete this person");
    await seen("delete");
    expect(await bindCode(server.url, "zoe", PASSWORD)).toBe(0);
    await submit(page, "Delete");
    await seen("recent-login");
    expect(await submit(page, "Confirm and continue", mine)).toBe("It is deleted.");
    await guest.reload();
    expect([await guest.textContent("h1"), await bindCode(server.url, "zoe", PASSWORD)]).toEqual(["Log in", 49]);
  },
  180_000,
);
