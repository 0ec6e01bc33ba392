/** Password hashes: argon2id for new ones, and the schemes that entries from OpenLDAP and 389-DS come with. */
import { createHash, pbkdf2, timingSafeEqual } from "node:crypto";
import { promisify } from "node:util";
import * as argon2 from "@node-rs/argon2";
import { LdapError } from "../../protocol/result.js";
import { onFirstUse } from "../../protocol/first-use.js";
import { shaCryptChecksums } from "./sha-crypt.js";

/** OWASP's baseline for argon2id, which is the library's default algorithm. */
const COST = { memoryCost: 19456, timeCost: 2, parallelism: 1 };
const PREFIX = "{ARGON2}";
const SCHEME = /^\{([\w.-]+)\}(.*)$/s;

type Verifier = (password: Buffer, encoded: string) => boolean | Promise<boolean>;

const deriveKey = promisify(pbkdf2);
const same = (left: Buffer, right: Buffer): boolean => left.length === right.length && timingSafeEqual(left, right);

/** base64(digest(password, salt), salt); without a salt for the unsalted schemes. */
function digest(algorithm: string): Verifier {
  return (password, encoded) => {
    const bytes = Buffer.from(encoded, "base64");
    const length = createHash(algorithm).digest().length;
    const computed = createHash(algorithm).update(password).update(bytes.subarray(length)).digest();
    return same(computed, bytes.subarray(0, length));
  };
}

async function matchesPbkdf2(
  password: Buffer,
  salt: Buffer,
  rounds: number,
  hash: Buffer,
  algorithm: string,
): Promise<boolean> {
  return hash.length >= 16 && same(await deriveKey(password, salt, rounds, hash.length, algorithm), hash);
}

/** rounds$salt$hash. OpenLDAP writes `.` where 389-DS writes `+`. */
function textPbkdf2(algorithm: string): Verifier {
  return (password, encoded) => {
    const [rounds, salt = "", hash = ""] = encoded.replaceAll(".", "+").split("$");
    return matchesPbkdf2(password, Buffer.from(salt, "base64"), Number(rounds), Buffer.from(hash, "base64"), algorithm);
  };
}

/** 389-DS's older form: base64 of the rounds (4 bytes), the salt (64) and the hash. */
const binaryPbkdf2: Verifier = (password, encoded) => {
  const bytes = Buffer.from(encoded, "base64");
  return matchesPbkdf2(password, bytes.subarray(4, 68), bytes.readUInt32BE(0), bytes.subarray(68), "sha256");
};

const BCRYPT = /^\$2[aby]\$/;
const SHA_CRYPT = /^\$[56]\$/;

const MD5_CRYPT = /^\$1\$[^$]{1,8}\$[./\w]{22}$/;

const loadBcrypt = onFirstUse(() => import("@node-rs/bcrypt"));
const loadMd5 = onFirstUse(() => import("apache-md5"));

const bcrypt: Verifier = async (password, encoded) => (await loadBcrypt()).verify(password, encoded);

const crypt: Verifier = async (password, encoded) => {
  if (BCRYPT.test(encoded)) return bcrypt(password, encoded);
  if (SHA_CRYPT.test(encoded)) return same(...(await shaCryptChecksums(password, encoded)));
  const { default: md5Package } = await loadMd5();
  // Its types declare a default export, where the module is itself the function.
  const md5Crypt = md5Package as unknown as typeof md5Package.default;
  // The package takes each character for one byte.
  return same(Buffer.from(md5Crypt(password.toString("latin1"), encoded)), Buffer.from(encoded));
};

const VERIFIERS = new Map<string, Verifier>([
  ["ARGON2", (password, encoded) => argon2.verify(encoded, password)],
  ["CRYPT", crypt],
  ["BCRYPT", bcrypt],
  ["MD5", digest("md5")],
  ["SMD5", digest("md5")],
  ["PBKDF2", textPbkdf2("sha1")],
  ["PBKDF2_SHA256", binaryPbkdf2],
  ...["1", "256", "512"].map((bits) => [`PBKDF2-SHA${bits}`, textPbkdf2(`sha${bits}`)] as const),
  ...["", "256", "384", "512"].flatMap((bits) =>
    [`SHA${bits}`, `SSHA${bits}`].map((name) => [name, digest(`sha${bits || 1}`)] as const),
  ),
]);

function verifierOf(stored: string): ((password: Buffer) => ReturnType<Verifier>) | undefined {
  const [, scheme = "", encoded = ""] = SCHEME.exec(stored) ?? [];
  const verifier = VERIFIERS.get(scheme.toUpperCase());
  if (scheme.toUpperCase() === "CRYPT" && ![BCRYPT, SHA_CRYPT, MD5_CRYPT].some((form) => form.test(encoded)))
    return undefined;
  return verifier && ((password) => verifier(password, encoded));
}

/** Schemes of other servers that can't be verified here. Taking one for clear text would make the hash a password. */
const FOREIGN_SCHEME =
  /^\{(crypt|s?md5|ns-mta-md5|apr1|bsdmd5|sasl|kerberos|k5key|unix|gost_yescrypt|totp\w*|[\w-]*(sha|pbkdf|crypt|argon)[\w-]*)\}/i;
/** Rarer schemes, and any scheme behind a lock mark or a stray space. */
const RARE_SCHEME = /^(\{(md[24]|radius|nt|ntlm|lanman|ldap)\}|(\*(LK|LOCKED)\*|[!*\s]+)\{[\w.-]+\})/i;
/** The output of crypt(3), of a PHC library or of Django, without a scheme, and perhaps with a lock mark before it. */
const BARE_HASH =
  /^(\*(LK|LOCKED)\*|[!*\s]*)(\$[\w,=-]{1,20}|(pbkdf2_sha\d+|argon2|bcrypt(_sha256)?|scrypt))\$[\w.,=+/$-]{20,}$/;
/** What /etc/shadow and its relatives write for an account without a password, and what tools print in place of one. */
const NO_PASSWORD = /^([!*]+|\*[01]|x|NP|\*(LK|NP|LOCKED)\*|!locked!?)$/;

/** Whether a value stands in the place of a password, so that knowing it must never be enough to log in. */
export function isStandIn(value: string): boolean {
  return RARE_SCHEME.test(value) || BARE_HASH.test(value) || NO_PASSWORD.test(value);
}

export function isHash(value: string): boolean {
  return verifierOf(value) !== undefined || FOREIGN_SCHEME.test(value) || isStandIn(value);
}

/**
 * The password in an imported value, if that is clear text. A value that starts with any other `{scheme}` than those
 * for clear text counts as a hash, even if the scheme is unknown here.
 */
export function clearTextIn(value: Buffer): Buffer | undefined {
  const text = value.toString("latin1");
  const marked = /^\{(clear|cleartext|plain)\}/i.exec(text)?.[0].length ?? 0;
  return marked === text.length || (!marked && (isHash(text) || SCHEME.test(text)))
    ? undefined
    : value.subarray(marked);
}

export function isVerifiable(stored: string): boolean {
  return verifierOf(stored) !== undefined;
}

export function isCurrentHash(stored: string): boolean {
  return stored.startsWith(`${PREFIX}$argon2id$`);
}

/** False for a hash that is damaged or of an unknown scheme. */
export async function verifyPassword(password: Buffer, stored: string): Promise<boolean> {
  try {
    return (await verifierOf(stored)?.(password)) ?? false;
  } catch (error) {
    if (error instanceof LdapError) throw error;
    return false;
  }
}

export async function hashPassword(password: Buffer): Promise<string> {
  return PREFIX + (await argon2.hash(password, COST));
}

/** Blocks the event loop: for import and start-up only. */
export function hashPasswordNow(password: Buffer): string {
  return PREFIX + argon2.hashSync(password, COST);
}
