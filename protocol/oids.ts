/** Fernbind's own arc, derived from a UUID (ITU-T X.667). */
export const FERNBIND_ARC = "2.25.257247811120793207922908625228611045362";

export const ExtensionOid = {
  tokenRequest: "2.16.840.1.113730.3.5.14",
  tokenResponse: "2.16.840.1.113730.3.5.15",
  revoke: "2.16.840.1.113730.3.5.16",
  whoAmI: "1.3.6.1.4.1.4203.1.11.3",
  passwordModify: "1.3.6.1.4.1.4203.1.11.1",
  startTls: "1.3.6.1.4.1.1466.20037",
  noticeOfDisconnection: "1.3.6.1.4.1.1466.20036",
} as const;

export const ControlOid = {
  pagedResults: "1.2.840.113556.1.4.319",
  manageDsaIt: "2.16.840.1.113730.3.4.2",
  passwordPolicy: "1.3.6.1.4.1.42.2.27.8.5.1",
  passwordExpired: "2.16.840.1.113730.3.4.4",
  proxiedAuthorization: "2.16.840.1.113730.3.4.18",
  effectiveRights: "1.3.6.1.4.1.42.2.27.9.5.2",
  sessionTracking: "1.3.6.1.4.1.21008.108.63.1",
  /** On a bind: the secret is a token or an app password, so never try it as a password. */
  tokenOnly: `${FERNBIND_ARC}.2.1`,
  /** On a bind: the name comes from a login form, so it may be a user's but never a root DN or a service's own. */
  usersOnly: `${FERNBIND_ARC}.2.2`,
  /** On a refusal: the token is good, but too old for this. One from a new login would do. */
  recentLoginNeeded: `${FERNBIND_ARC}.2.3`,
  /** On a bind: the code, apart from the password. On its refusal: what the second factor still needs. */
  secondFactor: `${FERNBIND_ARC}.2.4`,
  /** On a token bind: answer with who the user is and which groups they are in, to spare the searches. */
  profile: `${FERNBIND_ARC}.2.5`,
} as const;
