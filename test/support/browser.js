import { chromium } from "playwright-core";
import { findProgram } from "./needs.js";
import { onCleanUp } from "./system.js";

export async function launchBrowser(...args) {
  const quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];
  const browser = await chromium.launch({ executablePath: findProgram("chromium"), args: [...quiet, ...args] });
  onCleanUp(() => browser.close());
  return browser;
}

export async function logIn(page, username, password) {
  await page.getByLabel("Username or email").fill(username);
  await page.getByLabel("Password", { exact: true }).fill(password);
  await page.getByRole("button", { name: "Log in" }).click();
  await page.waitForLoadState();
}
