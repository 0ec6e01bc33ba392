import { PASSWORD } from "./front.js";
import { must } from "./ldap.js";
import { mustRun } from "./system.js";

/** Debian's oathtool stands in for a phone. */
export async function codeAt(secret, milliseconds) {
  return (
    await mustRun("oathtool", ["--totp", "--base32", "--now", `@${Math.floor(milliseconds / 1000)}`, "-"], {
      input: secret,
    })
  ).trim();
}

/** A code that has not been used: it moves the clock on by one step. */
export function nextCode({ clock }, secret) {
  clock.advance(30);
  return codeAt(secret, clock.now());
}

/** Gives a user a second factor. */
export async function enrol(world, user) {
  const client = await world.connect(user.dn, PASSWORD);
  const { secret } = (await must(client.own("beginFactor"))).json;
  const { recoveryCodes, login } = (await must(client.own("confirmFactor", { code: await nextCode(world, secret) })))
    .json;
  return { ...user, secret, recoveryCodes, token: login.token, code: () => nextCode(world, secret) };
}
