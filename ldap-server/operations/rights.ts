/** What each operation needs of its caller. `gate.ts` enforces it, before the operation and again as it writes. */
import { ResultCode } from "../../protocol/result.js";
import type { Identity } from "../identity.js";

export interface Needs {
  /** The kinds of bind that may ask, and what the others are told. */
  readonly credentials: Credentials;
  /** The request carries a secret, so it needs TLS, unless it comes over loopback or that rule is switched off. */
  readonly tls?: true;
  /** The caller must have an entry in the directory, which the root DN and an upstream's manager lack. */
  readonly entry?: true;
  /** The caller must not be bound with a read-only app password or access token. */
  readonly writeScope?: true;
  readonly admin?: true;
  /** A bind with a password counts only while that is still the password. */
  readonly currentPassword?: true;
  /** The caller's password must not be one that the directory wants changed first. */
  readonly settledPassword?: true;
  /** A login token must be younger than fernbind-recent-login-secs, because what this does outlasts the token. */
  readonly recentLogin?: "everyone" | "admins";
}

interface Credentials {
  readonly kinds: readonly Identity["kind"][];
  readonly code: number;
  readonly message: string;
}

const only = (
  kinds: Credentials["kinds"],
  message: string,
  code: number = ResultCode.unwillingToPerform,
): Credentials => ({
  kinds,
  code,
  message,
});
const FORBIDDEN = ResultCode.insufficientAccessRights;

const anyone = only(["anonymous", "root", "password", "token", "app-password", "delegated"], "");
const bound = only(["root", "password", "token", "app-password", "delegated"], "bind first");
const user = only(["password", "token", "app-password"], "bind as a user of the directory first");
const userPassword = only(["password"], "this needs a bind with a user's password");
const anyPassword = only(["root", "password"], userPassword.message);
const root = only(["root"], "only the root DN may do this, or use cn=config", FORBIDDEN);
const noToken = only(
  ["anonymous", "root", "password"],
  "with a token you can change only your own password, and only by Password Modify with the old one",
  FORBIDDEN,
);

const writes = { writeScope: true, currentPassword: true } as const;
const mints = { ...writes, entry: true, settledPassword: true } as const;

const registers = { credentials: anyPassword, ...writes, settledPassword: true, admin: true } as const;

/** Where `anyone` may read or write entries, the directory's own access rules then decide. */
export const RIGHTS = {
  anonymousBind: { credentials: anyone },
  bind: { credentials: anyone, tls: true },
  startTls: { credentials: anyone },
  whoAmI: { credentials: anyone },
  session: { credentials: bound },
  loginHelp: { credentials: anyone },
  health: { credentials: anyone },
  abilities: { credentials: user, entry: true },

  read: { credentials: anyone },
  editProfile: { credentials: anyone, ...writes },
  writeOwnEntry: { credentials: anyone, ...writes, recentLogin: "admins" },
  write: { credentials: anyone, ...writes, recentLogin: "everyone" },
  writePassword: { credentials: noToken, ...writes },
  passwordModify: { credentials: bound, ...writes },
  relayedExtension: { credentials: anyone, currentPassword: true },
  readConfig: { credentials: root, currentPassword: true },
  writeConfig: { credentials: root, ...writes },

  tokenRequest: { credentials: userPassword, ...mints },
  createAppPassword: { credentials: userPassword, ...mints },
  serviceToken: { credentials: user, ...mints },
  listAppPasswords: { credentials: user, entry: true },
  inspectToken: { credentials: anyone, admin: true },
  accountStatus: { credentials: anyone, admin: true },

  /**
   * This row covers every request that brings a challenge. The caller need not be bound, because the challenge stands
   * for the password bind and is checked as that bind would be.
   */
  answerChallenge: { credentials: anyone, tls: true },
  beginFactor: { credentials: userPassword, ...writes, entry: true },
  confirmFactor: { credentials: userPassword, ...writes, entry: true },
  removeFactor: { credentials: userPassword, ...mints },
  resetFactor: { credentials: anyPassword, ...writes, settledPassword: true, admin: true },
  history: { credentials: user, entry: true },
  othersHistory: { credentials: anyone, admin: true },
  endLogin: { credentials: user, ...writes, entry: true },

  logout: { credentials: anyone, tls: true },
  revokeOwnCredential: { credentials: bound },
  revoke: { credentials: user, ...writes, entry: true },
  revokeAppPassword: { credentials: user, ...writes, entry: true },
  revokeToken: { credentials: bound, ...writes },
  revokeUser: { credentials: anyone, ...writes, admin: true },
  revokeEverything: { credentials: root, ...writes },

  beginOutsideLogin: { credentials: anyone, tls: true },
  beginLink: { credentials: userPassword, ...mints },
  finishOutside: { credentials: anyone, tls: true },
  listIdentities: { credentials: user, entry: true },
  unlinkIdentity: { credentials: user, ...writes, entry: true },

  listApps: { credentials: anyone, admin: true },
  myApps: { credentials: user, entry: true },
  addApp: registers,
  editApp: registers,
  removeApp: registers,
  /** Anyone may ask, but the operation gives a code only to a connection that is bound with a login token. */
  authorize: { credentials: anyone },
  exchangeCode: { credentials: anyone, tls: true },
  userInfo: { credentials: anyone, tls: true },
  signingKeys: { credentials: anyone },
  checkLogout: { credentials: anyone },

  mintLink: { credentials: anyPassword, ...writes, settledPassword: true, admin: true },
  inspectLink: { credentials: anyone, tls: true },
  redeemLink: { credentials: anyone, tls: true },
} as const satisfies Record<string, Needs>;

export type Action = keyof typeof RIGHTS;
