import axe from "axe-core";
import { chromium } from "playwright-core";
import { expect } from "vitest";
import { findProgram } from "./needs.js";
import { onCleanUp } from "./system.js";

export async function launchBrowser(...args) {
  const quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];
  const browser = await chromium.launch({ executablePath: findProgram("chromium"), args: [...quiet, ...args] });
  onCleanUp(() => browser.close());
  return browser;
}

export function logIn(page, username, password) {
  return submit(page, "Log in", { "Username or email": username, Password: password });
}

const LOOKS = [
  { name: "wide-light", viewport: { width: 1100, height: 700 }, colorScheme: "light" },
  { name: "narrow-dark", viewport: { width: 360, height: 640 }, colorScheme: "dark" },
];

/**
 * The page as it stands, on a desktop in light and on a phone in dark: no serious axe-core finding, no script, and
 * no sideways scrolling. With SCREENSHOTS set to a folder, it saves a picture of each there.
 */
export async function expectSound(page, state) {
  await page.waitForLoadState();
  await page.evaluate(axe.source);
  for (const { name, viewport, colorScheme } of LOOKS.toReversed()) {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    const { violations } = await page.evaluate("axe.run()");
    const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
    expect(
      serious.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
      `${state}, ${name}`,
    ).toEqual([]);
    expect(
      await page.evaluate("[document.scripts.length, document.documentElement.scrollWidth <= innerWidth]"),
      state,
    ).toEqual([0, true]);
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/${state}.${name}.png`, fullPage: true });
  }
}

/** Fills fields by their labels, presses a button, and returns the banner of the page that follows. */
export async function submit(page, button, values = {}) {
  for (const [label, value] of Object.entries(values)) await page.getByLabel(label, { exact: true }).fill(value);
  await Promise.all([page.waitForEvent("load"), page.getByRole("button", { name: button, exact: true }).click()]);
  return (await page.locator(".banner").allTextContents()).join();
}
