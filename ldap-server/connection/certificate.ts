/** The front's TLS certificate. */
import { X509Certificate } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { isIP } from "node:net";
import { hostname } from "node:os";
import { createSecureContext, type SecureContext } from "node:tls";
import { writeFileAtomically } from "../../dse/atomic-file.js";
import { type Config, ConfigError } from "../../dse/config.js";
import { messageOf } from "../../protocol/result.js";

const SELF_SIGNED_DAYS = 825;

export function loadCertificate(config: Config): SecureContext {
  const [certificate, key] = paths(config);
  if (existsSync(certificate) !== existsSync(key)) {
    const [there, missing] = existsSync(key) ? [key, certificate] : [certificate, key];
    throw new ConfigError(
      `${there} is there but ${missing} is not; put it back, or remove both for a new self-signed pair`,
    );
  }
  try {
    const pem = readFileSync(key, "utf8");
    if (/^(-----BEGIN |Proc-Type: 4,)ENCRYPTED/m.test(pem))
      throw new Error(
        'the key is encrypted with a passphrase; save it without one, by "openssl pkey -in OLD -out NEW"',
      );
    return createSecureContext({ cert: readFileSync(certificate), key: pem, minVersion: "TLSv1.2" });
  } catch (error) {
    throw new ConfigError(`cannot use the certificate ${certificate} with the key ${key}: ${messageOf(error)}`);
  }
}

/** As PEM, for clients to trust. Undefined if an authority has signed it. */
export function selfSignedCertificate(config: Config): string | undefined {
  const certificate = new X509Certificate(readFileSync(paths(config)[0]));
  return certificate.verify(certificate.publicKey) ? certificate.toString() : undefined;
}

/** Makes a self-signed pair if there is neither a certificate nor a key. */
export async function ensureCertificate(config: Config): Promise<void> {
  const [certificate, key] = paths(config);
  if (existsSync(certificate) || existsSync(key)) return;
  const { generate } = await import("selfsigned");
  const names = new Set(["localhost", "127.0.0.1", "::1", hostname(), config.settings.host]);
  for (const wildcard of ["0.0.0.0", "::"]) names.delete(wildcard);
  const altNames = [...names].map((name) =>
    isIP(name) ? { type: 7 as const, ip: name } : { type: 2 as const, value: name },
  );
  const pair = await generate([{ name: "commonName", value: hostname().slice(0, 64) }], {
    keyType: "ec",
    algorithm: "sha256",
    notBeforeDate: new Date(Date.now() - 3_600_000),
    notAfterDate: new Date(Date.now() + SELF_SIGNED_DAYS * 86_400_000),
    extensions: [
      { name: "basicConstraints", cA: false },
      { name: "extKeyUsage", serverAuth: true },
      { name: "subjectAltName", altNames },
    ],
  });
  writeFileAtomically(key, [pair.private]);
  writeFileAtomically(certificate, [pair.cert, "\n"], { mode: 0o644 });
}

function paths(config: Config): [string, string] {
  return [config.path(config.settings.tlsCertificate), config.path(config.settings.tlsKey)];
}
