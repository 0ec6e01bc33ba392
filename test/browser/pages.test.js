// Each page's main path and main failure, in Chromium.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { expectSound, launchBrowser, logIn, submit } from "../support/browser.js";
import { ADMINS, GROUPS, PASSWORD, startFront } from "../support/front.js";
import { must } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { startPortal } from "../support/portal.js";
import { sshKey } from "../support/ssh.js";
import { cleanUp, freePort } from "../support/system.js";

const NEXT = "second pass-word 2";

describe.skipIf(lacks("chromium", "openssh-client"))("the portal", () => {
  let world, portal, browser;
  beforeAll(async () => {
    world = await startFront();
    portal = await startPortal(world.url);
    browser = await launchBrowser();
    await must(world.root.add(`cn=botanists,${GROUPS}`, { objectClass: "groupOfNames" }));
  });
  afterAll(cleanUp);

  async function open(path, user) {
    const page = await browser.newPage();
    await page.goto(portal.base + path);
    if (user) await logIn(page, user.uid, PASSWORD);
    return page;
  }
  const isLoggedIn = async (page) => (await page.goto(portal.base).then(() => page.textContent("h1"))) !== "Log in";

  test("login works from the keyboard alone, and a refusal keeps the name", async () => {
    const { uid } = await world.addUser();
    const page = await open("/");
    await expectSound(page, "login");
    expect(await logIn(page, uid, "wrong")).toMatch(/username or password is wrong/);
    await expectSound(page, "login-refused");
    await page.keyboard.type(PASSWORD);
    await Promise.all([page.waitForEvent("load"), page.keyboard.press("Enter")]);
    expect(await submit(page, "Log out")).toBe("You are logged out.");
    expect(await isLoggedIn(page)).toBe(false);
  });

  test("profile: an edit is saved, and a refused one keeps what was typed", async () => {
    const taken = await world.addUser();
    const user = await world.addUser({ uid: "demo", cn: "Demo User", givenName: "Demo", mail: "demo@example.com" });
    await must(world.root.modify(`cn=botanists,${GROUPS}`, ["add", "member", user.dn]));
    const page = await open("/", user);
    expect(await page.textContent("main")).toMatch(/botanists.*It ends on \d+ \w+ \d{4}/);
    await expectSound(page, "profile");
    await must(world.root.replace(user.dn, "description", ["two\nlines", "more"]));
    await page.reload();

    const name = '李 <b>"Zoë"</b>, *';
    expect(await submit(page, "Save", { "Display name": name, Email: taken.mail })).toBe(
      "That mail is already in use.",
    );
    expect([await page.getByLabel("Display name").inputValue(), await page.getByLabel("Email").inputValue()]).toEqual([
      name,
      taken.mail,
    ]);
    await expectSound(page, "profile-refused");
    expect(await submit(page, "Save", { Email: "zoe@example.com" })).toBe("Your profile is saved.");
    expect(await page.textContent("h1")).toBe(name);
    expect(await world.root.read(user.dn)).toMatchObject({
      mail: ["zoe@example.com"],
      description: ["two\nlines", "more"],
    });
  });

  test("password: shows the directory's reason, keeps this browser in and signs the others out", async () => {
    const user = await world.addUser();
    const [page, other] = [await open("/password", user), await open("/", user)];
    const change = (old, fresh, again = fresh) =>
      submit(page, "Change password", { "Current password": old, "New password": fresh, "New password again": again });
    expect(await change("wrong", NEXT)).toBe("The old password is wrong.");
    expect(await change(PASSWORD, NEXT, "a slip")).toBe("The two new passwords differ.");
    expect(await change(PASSWORD, "short")).toBe("A password must be at least 8 characters long.");
    await expectSound(page, "password-refused");
    expect(await change(PASSWORD, NEXT)).toMatch(/password is changed/);
    expect([await isLoggedIn(page), await isLoggedIn(other)]).toEqual([true, false]);
    await expectSound(other, "login-expired");
  });

  test("a user whose password must be changed is led there from login, and then on", async () => {
    const page = await open("/ssh-keys", await world.addUser({ pwdReset: "TRUE" }));
    await expectSound(page, "password-expired");
    const change = (old) =>
      submit(page, "Change password", { "Current password": old, "New password": NEXT, "New password again": NEXT });
    expect(await change("wrong")).toBe("The password is wrong.");
    await change(PASSWORD);
    expect(await page.textContent("h1")).toBe("SSH keys");
  });

  test("SSH keys: a public key is added and removed, and a private one is refused and not echoed", async () => {
    const page = await open("/ssh-keys", await world.addUser());
    const { line, privateKey, fingerprint } = await sshKey();
    expect(await submit(page, "Add key", { "Public key": privateKey })).toMatch(/private key/);
    expect((await page.content()) + world.auditText()).not.toContain(privateKey.split("\n")[2]);
    await expectSound(page, "ssh-keys-refused");
    await submit(page, "Add key", { "Public key": line.replace(/.{40}/, "$&\n") });
    expect(await page.locator(".rows li").textContent()).toBe(`ann@work laptopssh-ed25519${fingerprint}Remove`);
    await expectSound(page, "ssh-keys");
    await submit(page, "Remove ann@work laptop");
    expect(await page.textContent("main")).toContain("no keys yet");
  });

  test("app passwords: created with the password, shown once, and revoked", async () => {
    const user = await world.addUser();
    const page = await open("/app-passwords", user);
    expect(await submit(page, "Create app password", { "What it is for": "Mail", "Your password": "wrong" })).toBe(
      "The password is wrong.",
    );
    await expectSound(page, "app-passwords-refused");
    await submit(page, "Create app password", { "Your password": PASSWORD });
    const secret = await page.textContent(".secret");
    expect(await world.bindCode(user.uid, secret)).toBe(0);
    await expectSound(page, "app-passwords-created");
    await page.goto(`${portal.base}/app-passwords`);
    expect(await page.content()).not.toContain(secret);
    await submit(page, "Revoke Mail");
    expect(await world.bindCode(user.uid, secret)).toBe(49);
  });

  test("sign out everywhere ends the other browser too", async () => {
    const user = await world.addUser();
    const [page, other] = [await open("/", user), await open("/", user)];
    expect(await submit(page, "Sign out everywhere")).toMatch(/signed out everywhere/);
    expect(await isLoggedIn(other)).toBe(false);
  });

  test("an admin finds a user, changes groups, signs out, locks and unlocks", async () => {
    const [admin, target] = [await world.addUser(), await world.addUser({ cn: "Zoë <i>Müller</i>" })];
    await must(world.root.modify(ADMINS, ["add", "member", admin.dn]));
    for (let count = 0; count < 22; count++)
      await world.addUser({ cn: `Sample ${count}`, userPassword: "{SHA}qvTGHdzF6KLavt4PO0gs2a6pQ00=" });
    const [page, theirs] = [await open("/users", admin), await open("/users", target)];
    expect(await theirs.textContent("h1")).toBe("Not allowed");
    await expectSound(theirs, "not-allowed");
    await page.getByRole("link", { name: "Next" }).click();
    await page.getByRole("link", { name: "Previous" }).waitFor();
    await expectSound(page, "users");
    await submit(page, "Find", { "Name, username or email": "MÜLLER" });
    await page.getByRole("link", { name: "Zoë <i>Müller</i>" }).click();

    expect(await submit(page, "Add", { "Add to a group": "nothing" })).toBe("There is no such group.");
    await submit(page, "Add", { "Add to a group": "botanists" });
    expect((await world.root.read(target.dn, "memberOf")).memberOf).toEqual([`cn=botanists,${GROUPS}`]);
    await submit(page, "Sign out everywhere");
    expect(await isLoggedIn(theirs)).toBe(false);
    await submit(page, "Lock account");
    expect(await world.bindCode(target.dn, PASSWORD)).toBe(49);
    await expectSound(page, "user");
    await submit(page, "Unlock account");
    await submit(page, "Remove botanists");
    expect([await world.bindCode(target.dn, PASSWORD), await world.root.read(target.dn, "memberOf")]).toEqual([
      0,
      { dn: target.dn },
    ]);
  });

  test("an invitation and a reset link are made by an admin, and each works once", async () => {
    const admin = await world.addUser();
    await must(world.root.modify(ADMINS, ["add", "member", admin.dn]));
    const [page, guest] = [await open("/invite", admin), await browser.newPage()];
    const referrers = [];
    guest.on("request", (request) => referrers.push(request.headers().referer));
    expect(await submit(page, "Create invitation", { "Your password": "wrong" })).toBe("The password is wrong.");
    await expectSound(page, "invite-refused");
    await submit(page, "Create invitation", { "Your password": PASSWORD });
    await expectSound(page, "invitation");
    const invitation = await page.textContent(".secret");

    await guest.goto(invitation);
    const passwords = (secret) => ({ "New password": secret, "New password again": secret });
    expect(
      await submit(guest, "Create account", { Username: admin.uid, "Full name": "Fern Gully", ...passwords(PASSWORD) }),
    ).toMatch(/is taken/);
    await expectSound(guest, "enrol-refused");
    expect(await submit(guest, "Create account", { Username: "Fern", ...passwords(PASSWORD) })).toMatch(/Welcome/);
    expect(await guest.textContent("h1")).toBe("Fern Gully");

    await page.goto(`${portal.base}/users/fern`);
    await submit(page, "Create reset link", { "Your password": PASSWORD });
    await page.goto(await page.textContent(".secret"));
    await expectSound(page, "reset");
    await submit(page, "Set password", passwords(NEXT));
    expect([await page.textContent("h1"), await isLoggedIn(guest)]).toEqual(["Fern Gully", false]);
    await guest.goto(invitation);
    expect(await guest.textContent("main")).toContain("This link has been used already.");
    await expectSound(guest, "link-used");
    expect(referrers.join()).not.toContain("/enrol/");
  });

  test("a directory that is down gives a calm page", async () => {
    const page = await browser.newPage();
    await page.goto((await startPortal(`ldap://127.0.0.1:${await freePort()}`)).base);
    await logIn(page, "a", "b");
    expect(await page.textContent("h1")).toBe("Back in a moment");
    await expectSound(page, "unavailable");
  });
});
