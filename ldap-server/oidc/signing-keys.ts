/**
 * The RSA keys that sign ID tokens. Each key of the token ring has one, kept as a state record and sealed under that
 * key. So fronts that share the ring share the RSA keys, and a rotation or an emergency stop replaces them too.
 */
import { createPrivateKey, createPublicKey, generateKeyPair, type KeyObject } from "node:crypto";
import { promisify } from "node:util";
import type { JWTPayload } from "jose";
import type { Key } from "../../dse/keys.js";
import { onFirstUse } from "../../protocol/first-use.js";
import type { Clock } from "../clock.js";
import type { StateStore } from "../directory/directory.js";
import { stateUnavailable } from "../directory/state.js";
import { open, seal } from "../tokens/fernet.js";
import type { Tokens } from "../tokens/tokens.js";

const ALGORITHM = "RS256";
const loadJose = onFirstUse(() => import("jose"));

interface SigningKey {
  readonly sealed: string;
  readonly privateKey: KeyObject;
  readonly jwk: Record<string, string>;
}

const ownerOf = ({ fingerprint }: Key): string => `key.${fingerprint}`;

export class SigningKeys {
  private readonly opened = new WeakMap<Key, SigningKey>();
  private readonly making = new Map<string, Promise<void>>();

  constructor(
    private readonly store: StateStore,
    private readonly tokens: Tokens,
    private readonly clock: Clock,
  ) {}

  async sign(claims: JWTPayload): Promise<string> {
    const { privateKey, jwk } = await this.ensure(this.tokens.ring.primary);
    const { SignJWT } = await loadJose();
    return new SignJWT(claims).setProtectedHeader({ alg: ALGORITHM, typ: "JWT", kid: jwk.kid }).sign(privateKey);
  }

  /** The key in use, the next one, and earlier ones until their tokens have ended. */
  async published(): Promise<{ keys: Record<string, string>[] }> {
    return { keys: (await this.all()).map(({ jwk }) => jwk) };
  }

  /** The claims of an ID token that one of those keys has signed, be it expired or not. */
  async read(idToken: string): Promise<JWTPayload | undefined> {
    const { compactVerify, decodeJwt } = await loadJose();
    for (const { privateKey } of await this.all()) {
      const isOurs = await compactVerify(idToken, createPublicKey(privateKey), { algorithms: [ALGORITHM] }).catch(
        () => undefined,
      );
      if (isOurs) return decodeJwt(idToken);
    }
    return undefined;
  }

  private async all(): Promise<SigningKey[]> {
    const { primary, settings } = this.tokens.ring;
    const retired = settings.retiredKeys
      .filter(({ until }) => until > this.clock.now())
      .map(({ key }) => this.find(key));
    const current = [primary, ...(settings.stagedKey ? [settings.stagedKey] : [])].map((key) => this.ensure(key));
    return (await Promise.all([...current, ...retired])).filter((key) => key !== undefined);
  }

  /** Of two fronts that make one at once, the first to add its record wins, and both use that. */
  private async ensure(key: Key): Promise<SigningKey> {
    const known = await this.find(key);
    if (known) return known;
    const { fingerprint: id } = key;
    const making = this.making.get(id) ?? this.make(key).finally(() => this.making.delete(id));
    this.making.set(id, making);
    await making;
    const made = await this.find(key, true);
    if (made === undefined) throw stateUnavailable("the signing key that was written cannot be found");
    return made;
  }

  private async make(key: Key): Promise<void> {
    const { privateKey } = await promisify(generateKeyPair)("rsa", { modulusLength: 2048 });
    const sealed = seal(
      key.derive("signing-key"),
      privateKey.export({ type: "pkcs8", format: "der" }),
      this.clock.now(),
    );
    await this.store.add({ kind: "signing-key", owner: ownerOf(key), id: key.fingerprint, sealed });
  }

  /** The record is looked at each time, as replication may have replaced it with another front's. */
  private async find(key: Key, fresh?: boolean): Promise<SigningKey | undefined> {
    const [record] = (await this.store.of(ownerOf(key), fresh)).records;
    if (record?.kind !== "signing-key") return undefined;
    const known = this.opened.get(key);
    if (known?.sealed === record.sealed) return known;
    const der = open([key.derive("signing-key")], record.sealed)?.payload;
    if (der === undefined) throw stateUnavailable(`the signing key ${key.fingerprint} is damaged; rotate the keys`);
    const privateKey = createPrivateKey({ key: der, type: "pkcs8", format: "der" });
    const { n = "", e = "" } = createPublicKey(privateKey).export({ format: "jwk" });
    const jwk = {
      kty: "RSA",
      use: "sig",
      alg: ALGORITHM,
      kid: await (await loadJose()).calculateJwkThumbprint({ kty: "RSA", n, e }),
      n,
      e,
    };
    const found = { sealed: record.sealed, privateKey, jwk };
    this.opened.set(key, found);
    return found;
  }
}
