/** What happens to userPassword values on their way into the store. */
import type { Change } from "../../../protocol/requests.js";
import { LdapError, ResultCode } from "../../../protocol/result.js";
import { describe } from "../../../protocol/schema/attributes.js";
import { checkNewPassword, type Hasher, MAX_PASSWORDS_PER_ENTRY as MAX_PASSWORDS } from "../../passwords/hasher.js";
import { isHash, isVerifiable } from "../../passwords/schemes.js";
import { forbidden } from "../refusals.js";

export interface PasswordWriter {
  readonly hasher: Hasher;
  readonly minimumLength: number;
  readonly isAdmin: boolean;
  /** The entry's hashes, if it is the writer's own. */
  readonly ownHashes: readonly string[] | undefined;
}

/** The same changes, with each clear-text password replaced by a hash. */
export async function hashPasswords(changes: readonly Change[], writer: PasswordWriter): Promise<Change[]> {
  const isPassword = ({ name }: Change): boolean => describe(name).type.key === "userpassword";
  if (changes.filter(isPassword).flatMap(({ values }) => values).length > MAX_PASSWORDS) {
    throw new LdapError(ResultCode.constraintViolation, `a request can hold at most ${MAX_PASSWORDS} passwords`);
  }
  const hashed: Change[] = [];
  for (const change of changes) {
    const convert = change.operation === "delete" ? storedHashOf : newHashOf;
    const values = isPassword(change) ? Promise.all(change.values.map((value) => convert(value, writer))) : undefined;
    hashed.push(values ? { ...change, values: await values } : change);
  }
  return hashed;
}

async function newHashOf(value: Buffer, { hasher, minimumLength, isAdmin }: PasswordWriter): Promise<Buffer> {
  if (!isHash(value.toString())) {
    checkNewPassword(value, minimumLength);
    return Buffer.from(await hasher.hash(value));
  }
  // A ready hash would get round the minimum length, and could name any cost.
  if (!isAdmin) throw new LdapError(ResultCode.constraintViolation, "send the password itself, not a hash of it");
  if (isVerifiable(value.toString())) return value;
  throw new LdapError(ResultCode.constraintViolation, "that password scheme is not supported");
}

/** Clients change a password by deleting the old one and adding the new. On another's entry that would be a probe. */
async function storedHashOf(value: Buffer, { hasher, ownHashes }: PasswordWriter): Promise<Buffer> {
  if (ownHashes === undefined) throw forbidden("replace or delete userPassword as a whole");
  const hash = await hasher.verify(value, ownHashes);
  if (hash === undefined) throw new LdapError(ResultCode.noSuchAttribute, "the old password is wrong");
  return Buffer.from(hash);
}
