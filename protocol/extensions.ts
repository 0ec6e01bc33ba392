/** The values of the standard extended operations: the token request and Password Modify. */
import { BerReader, integer, octets, optionalOctets, sequence } from "./ber.js";

export interface IssuedToken {
  /** In seconds. */
  lifetime: number;
  token: string;
}

export function encodeTokenRequest(lifetime: number | undefined): Buffer | undefined {
  return lifetime === undefined ? undefined : sequence([integer(lifetime)]);
}

/** The lifetime asked for. No value, an empty SEQUENCE and a lifetime that is not positive all ask for none. */
export function decodeTokenRequest(value: Buffer | undefined): number | undefined {
  if (!value?.length) return undefined;
  const reader = enterWhole(value);
  const lifetime = reader.tag === undefined ? 0 : reader.integer();
  reader.end();
  return lifetime > 0 ? lifetime : undefined;
}

export function encodeTokenResponse({ lifetime, token }: IssuedToken): Buffer {
  return sequence([integer(lifetime), octets(token)]);
}

export function decodeTokenResponse(value: Buffer = Buffer.alloc(0)): IssuedToken {
  const reader = enterWhole(value);
  return { lifetime: reader.integer(), token: reader.text() };
}

/** RFC 3062. */
export interface PasswordModify {
  user?: string;
  oldPassword?: Buffer;
  newPassword?: Buffer;
}

export function encodePasswordModify({ user, oldPassword, newPassword }: PasswordModify): Buffer {
  return sequence([optionalOctets(user, 0x80), optionalOctets(oldPassword, 0x81), optionalOctets(newPassword, 0x82)]);
}

export function decodePasswordModify(value: Buffer | undefined): PasswordModify {
  if (!value?.length) return {};
  const reader = enterWhole(value);
  const request = {
    user: reader.optionalBytes(0x80)?.toString(),
    oldPassword: reader.optionalBytes(0x81),
    newPassword: reader.optionalBytes(0x82),
  };
  reader.end();
  return request;
}

export function encodeGeneratedPassword(password: Buffer): Buffer {
  return sequence([octets(password, 0x80)]);
}

function enterWhole(value: Buffer): BerReader {
  const outer = new BerReader(value);
  const reader = outer.enter();
  outer.end();
  return reader;
}
