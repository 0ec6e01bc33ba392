/** Wires the front together, and runs it: listening, reloading, upkeep, shutting down. */
import { Config, dsePath } from "../dse/config.js";
import { SETTINGS, type Written } from "../dse/settings.js";
import { messageOf, reasonOf } from "../protocol/result.js";
import { listeningOn } from "../transport/address.js";
import { Audit } from "./audit.js";
import { Clock } from "./clock.js";
import { ensureCertificate, loadCertificate } from "./connection/certificate.js";
import { Listener } from "./connection/listener.js";
import { openDirectory } from "./directory/open.js";
import { UnixNumbers } from "./directory/unix-numbers.js";
import { Factors } from "./factor/factors.js";
import { lockFolder } from "./folder-lock.js";
import { History } from "./history/history.js";
import { Metrics } from "./metrics.js";
import { SigningKeys } from "./oidc/signing-keys.js";
import type { Services } from "./operations/call.js";
import { Identities } from "./outside/identities.js";
import { Providers } from "./outside/providers.js";
import { Hasher } from "./passwords/hasher.js";
import { hashPasswordNow, isHash } from "./passwords/schemes.js";
import { Throttle } from "./passwords/throttle.js";
import { Turns } from "./passwords/turns.js";
import { AppPasswords } from "./tokens/app-passwords.js";
import { Revocations } from "./tokens/revocations.js";
import { Tokens } from "./tokens/tokens.js";

export interface FrontOptions {
  readonly folder: string;
  /** From flags and variables. A root password is in clear text. */
  readonly overrides?: Written;
  readonly now?: () => number;
  readonly warn: (message: string) => void;
}

const UPKEEP_INTERVAL = 5 * 60_000;

export class Front {
  private readonly upkeepTimer = setInterval(
    () => this.services.clock.isSteady() && void this.upkeep(),
    UPKEEP_INTERVAL,
  ).unref();
  private readonly reportedAsIgnored = new Set<string>();

  private constructor(
    readonly services: Services,
    readonly listener: Listener,
    private readonly unlock: () => void,
  ) {}

  get ports(): Services["ports"] {
    return this.services.ports;
  }

  static async start({ folder, overrides = {}, now, warn }: FrontOptions): Promise<Front> {
    const unlock = lockFolder(folder);
    let front: Front | undefined;
    try {
      const clock = new Clock(now);
      const rootPassword = overrides.rootPassword?.map((password) => hashPasswordNow(Buffer.from(password)));
      const config = new Config(folder, { ...overrides, ...(rootPassword && { rootPassword }) }, clock.now);
      await ensureCertificate(config);
      const secureContext = loadCertificate(config);
      const services = await wire(config, clock, warn);
      front = new Front(services, new Listener(services, secureContext), unlock);
      front.tidySettings();
      const { host, ldapPort, ldapsPort } = config.settings;
      const { listener } = front;
      front.ports.ldap = await listeningOn(host, (address) => listener.listen(address, ldapPort, false));
      front.ports.ldaps = await listeningOn(host, (address) => listener.listen(address, ldapsPort, true));
      return front;
    } catch (error) {
      if (front) await front.close();
      else unlock();
      throw error;
    }
  }

  /** Rereads dse.ldif and the certificate, and reopens the audit log. Whichever fails stays as it was. */
  reload(): void {
    const { config, audit, warn } = this.services;
    const attempt = (what: string, step: () => void): void => {
      try {
        step();
      } catch (error) {
        warn(`keeping the old ${what}: ${messageOf(error)}`);
      }
    };
    attempt("settings", () => {
      const changed = config.update({}).map((key) => SETTINGS[key]);
      this.tidySettings();
      if (changed.length > 0)
        audit.record("config", { operation: "reload", attributes: changed.map(({ name }) => name) });
      const list = changed.map(({ name, needsRestart }) => (needsRestart ? `${name} (at the next start)` : name));
      warn(`reloaded ${dsePath(config.folder)}; changed: ${list.join(", ") || "nothing"}`);
    });
    attempt("certificate", () => (this.listener.secureContext = loadCertificate(config)));
    attempt("audit log", () => audit.reopen());
  }

  /** Removes keys and records that can no longer matter. */
  async upkeep(): Promise<void> {
    const { config, revocations, warn } = this.services;
    const report = (error: unknown): void => warn(`upkeep will be tried again later: ${reasonOf(error)}`);
    await this.services.factors
      .learn()
      .then(() => revocations.prune())
      .catch(report);
    try {
      config.dropExpiredKeys();
    } catch (error) {
      report(error);
    }
  }

  async close(): Promise<void> {
    clearInterval(this.upkeepTimer);
    await this.listener.close();
    await this.services.history.close();
    await this.services.directory.close();
    this.services.audit.close();
    this.unlock();
  }

  /** After the file was read: hashes a root password that was typed in, and names what is not used, once. */
  private tidySettings(): void {
    const { config, warn } = this.services;
    const [rootPassword] = config.file.written.rootPassword ?? [];
    if (rootPassword !== undefined && !isHash(rootPassword)) {
      config.update({ rootPassword: [hashPasswordNow(Buffer.from(rootPassword))] });
    }
    const ignored = config.file.ignored.filter((name) => !this.reportedAsIgnored.has(name));
    for (const name of ignored) this.reportedAsIgnored.add(name);
    if (ignored.length > 0) warn(`${dsePath(config.folder)}: not used by Fernbind, and ignored: ${ignored.join(", ")}`);
  }
}

async function wire(config: Config, clock: Clock, warn: Services["warn"]): Promise<Services> {
  const audit = new Audit(config, clock, warn);
  const hasher = new Hasher();
  const directory = await openDirectory(config, clock, hasher, warn);
  const revocations = new Revocations(directory.state, clock);
  const appPasswords = new AppPasswords(directory.state, clock);
  const tokens = new Tokens(config, clock, directory, revocations, appPasswords);
  const throttle = new Throttle(clock);
  return {
    config,
    clock,
    directory,
    tokens,
    revocations,
    appPasswords,
    factors: new Factors(config, directory, clock, warn),
    history: new History(config, directory.state, clock, warn),
    identities: new Identities(config, directory, clock, warn),
    providers: new Providers(),
    signingKeys: new SigningKeys(directory.state, tokens, clock),
    hasher,
    throttle,
    turns: new Turns(),
    unixNumbers: new UnixNumbers(config, directory),
    ports: { ldap: 0, ldaps: 0 },
    audit,
    metrics: new Metrics(),
    warn,
  };
}
