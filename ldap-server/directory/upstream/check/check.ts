/** Tries, on one upstream server, everything that the front, the portal and the commands will need there. */
import { createHash, randomBytes } from "node:crypto";
import { peopleBase } from "../../../../dse/places.js";
import type { Settings } from "../../../../dse/settings.js";
import { Dn } from "../../../../protocol/dn.js";
import { type Entry, textOf } from "../../../../protocol/entry.js";
import { reasonOf, type Result, ResultCode } from "../../../../protocol/result.js";
import { isLoopback, parseLdapUrl } from "../../../../transport/address.js";
import type { Channel } from "../../../../transport/channel.js";
import { ACCOUNT_ATTRIBUTES, readAccount } from "../../account.js";
import { bindProblem, WRONG_PASSWORD } from "../bind-problem.js";
import { ServiceAccount } from "../service-account.js";
import { failed, type Inspection, type Need, ok, type Verdict, warning } from "./need.js";
import { endedAccounts, lockPolicy, resets, servicePolicy } from "./needs-policies.js";
import { admins, links, machines, ownEntries, profiles, sshKeys } from "./needs-portal.js";
import { indexes, limits, referrals } from "./needs-searches.js";
import { numbers, passwordTimes, proxy, state, users } from "./needs-tokens.js";
import { Ds389Remedies } from "./remedies-389.js";
import { OpenLdapRemedies } from "./remedies-openldap.js";
import { container, type Remedies, serviceAccount } from "./remedies.js";
import { Site } from "./site.js";
import { asComment, formatSteps, type Step } from "./steps.js";

export interface Finding {
  readonly check: string;
  readonly status: Verdict["status"];
  readonly detail: string;
  readonly ldif?: string;
}

export interface CheckOptions {
  readonly caFile: string | undefined;
  /** Try one-time links for real, by creating a user and deleting it again. */
  readonly links?: boolean;
  /** A username or DN to make an admin. */
  readonly admin?: string;
  /** Leave the optional rights out. */
  readonly minimal?: boolean;
}

export interface Checked {
  readonly findings: Finding[];
  /** All that is missing, in order; empty if no LDIF helps. It may hold a hash of the service account's password. */
  readonly ldif: string;
}

const FOR_TOKENS = [users, proxy, state, passwordTimes, endedAccounts, lockPolicy, servicePolicy, referrals, numbers];
/** These are tried as a user, so they need the proxy right. */
const AS_USERS = [ownEntries, profiles, sshKeys, admins, machines, limits];
const NEEDS: Need[] = [...FOR_TOKENS, ...AS_USERS, links, resets, indexes];
/** Stands for the password wherever a remedy is shown in a report. Nothing matches it. */
const NO_PASSWORD = "{CRYPT}!";

export async function checkUpstream(url: string, settings: Settings, options: CheckOptions): Promise<Checked> {
  const service = new ServiceAccount({ ...settings, upstreamUrls: [url] }, options.caFile);
  const run = new Run(url, settings, service, options);
  try {
    await service.endpoints.connect((anonymous) => run.all(anonymous).finally(() => anonymous.close()));
  } catch (error) {
    run.unreachable(reasonOf(error));
  } finally {
    await service.close();
  }
  return { findings: run.findings, ldif: run.ldif() };
}

class Run {
  readonly findings: Finding[] = [];
  private readonly steps: Step[] = [];
  private mend?: Remedies;

  constructor(
    private readonly url: string,
    private readonly settings: Settings,
    private readonly service: ServiceAccount,
    private readonly options: CheckOptions,
  ) {}

  async all(anonymous: Channel): Promise<void> {
    const { service, settings, options } = this;
    const bound = await service.endpoints.connect((channel) => service.bind(channel).finally(() => channel.close()));
    const isBound = bindProblem(bound) === undefined;
    const site = new Site(settings, service, (request) => (isBound ? service : anonymous).search(request));
    await site.identify();
    const mend = (this.mend = site.kind === "OpenLDAP" ? new OpenLdapRemedies(site) : new Ds389Remedies(site));
    const isKnown = site.rootDse !== undefined || site.kind === "389-DS";
    this.note(
      "reach",
      ok(isKnown ? `${site.kind} answers` : "a server answers; it hides its kind, so OpenLDAP is assumed"),
    );
    if (!this.checkTls(site, mend, bound)) return;
    await site.survey(isBound);
    const dn = options.admin === undefined ? undefined : await this.findAdmin(site, options.admin, isBound);
    const newAdmin = dn ? { dn, uid: Dn.parse(dn).rdn[0]?.value ?? "" } : undefined;
    const inspection = { site, mend, newAdmin, triesLinks: options.links === true };
    if (!isBound) return this.withoutAccount(inspection, bound);
    this.note("service bind", ok(service.dn.text));
    await this.inspect(inspection);
  }

  unreachable(reason: string): void {
    const hint = /StartTLS/.test(reason)
      ? "give the server a certificate"
      : /certificate/i.test(reason) && "see fernbind-upstream-ca-file";
    this.note(hint ? "TLS" : "reach", failed(hint ? `${reason}; ${hint}` : reason));
  }

  ldif(): string {
    if (this.mend === undefined || this.steps.length === 0) return "";
    const head = [
      `What ${this.url} lacks for Fernbind. Read it, and apply it ${this.mend.command.replace("URL", this.url)}`,
      'Apply it only once. A record that is refused as a duplicate does no harm. Then run "fernbind check".',
    ];
    return `${head.map(asComment).join("\n")}\n\n${formatSteps(this.mend.around(this.steps))}\n`;
  }

  /** Finds the user whom `--admin` names. An unused name in the admin group would make an admin of whoever takes it. */
  private async findAdmin(site: Site, name: string, isBound: boolean): Promise<string | undefined> {
    const found = await site.dnOf(name);
    if (found !== undefined) return found;
    if (isBound || name === "" || (site.kind === "OpenLDAP" && site.users.length > 0))
      return void this.note("new admin", failed("--admin names no single user of the directory"));
    const guess = Dn.tryParse(name)?.rdns.length ? name : peopleBase(this.settings).child("uid", name).text;
    this.note("new admin", warning(`${guess} cannot be seen yet; make sure that it exists before you apply the file`));
    return guess;
  }

  private checkTls({ kind }: Site, mend: Remedies, bound: Result): boolean {
    const cure = "use an ldaps:// URL or fernbind-upstream-start-tls, with fernbind-upstream-ca-file";
    const isDemanded = bound.code === ResultCode.confidentialityRequired || /minimum ssf/i.test(bound.message ?? "");
    if (isDemanded) this.note("TLS", failed(`the server demands TLS; ${cure}`));
    else if (this.service.endpoints.usesTls(this.url)) this.note("TLS", ok("the certificate is trusted"));
    else if (kind === "389-DS")
      this.note("TLS", warning("389-DS changes passwords only over TLS; set fernbind-upstream-ca-file"));
    else if (isLoopback(parseLdapUrl(this.url).host)) this.note("TLS", ok("not used on loopback"));
    // The admin must supply a certificate first, so this remedy is left out of the file that is ready to apply.
    else this.note("TLS", warning("passwords cross the network in clear text", mend.tls()), []);
    return !isDemanded;
  }

  private async withoutAccount(inspection: Inspection, bound: Result): Promise<void> {
    const { site, mend } = inspection;
    const { dn } = this.service;
    const own = await site.read(dn, ["pwdAccountLockedTime"]);
    // OpenLDAP tells of a lock in a bind only if it is set up to.
    const problem =
      own && textOf(own, "pwdAccountLockedTime")
        ? "it is locked, or locked out after wrong passwords"
        : bindProblem(bound);
    const mayBeNew = own === undefined && problem === WRONG_PASSWORD;
    const rest = mayBeNew
      ? [...container(site, peopleBase(this.settings)), ...this.needs().flatMap((need) => need.onStock(inspection))]
      : [];
    const steps = (hash: string): Step[] => [
      ...(mayBeNew ? serviceAccount(site) : []),
      ...mend.exemption(),
      ...mend.revival(hash),
      ...rest,
    ];
    const detail = `the bind as ${dn.text} got result ${bound.code}: ${mayBeNew ? `the account does not exist yet, or ${problem}` : problem}`;
    const shown = mayBeNew ? serviceAccount(site) : [];
    this.note("service bind", failed(detail, shown), steps(this.passwordHash(site) ?? NO_PASSWORD));
  }

  private async inspect(inspection: Inspection): Promise<void> {
    const { site } = inspection;
    const base = peopleBase(this.settings);
    const sample = site.users[0] ?? (await site.read(base, ACCOUNT_ATTRIBUTES));
    if (!sample || [sample, ...site.users].some(isUnusable)) {
      const detail = `no entry under ${base.text} (fernbind-people-base) can be read with its unique ID and creation time`;
      const all = [...container(site, base), ...this.needs().flatMap((need) => need.onStock(inspection))];
      return this.note("users", failed(detail, [...container(site, base), ...users.onStock(inspection)]), all);
    }
    for (const need of this.needs()) {
      if (
        AS_USERS.includes(need) &&
        this.findings.some(({ check, status }) => check === proxy.check && status === "failed")
      ) {
        this.note(
          need.check,
          { status: "skipped", detail: "it is tried with the proxy right" },
          need.onStock(inspection),
        );
        continue;
      }
      const verdict = await need.inspect(inspection, sample);
      if (verdict) this.note(need.check, verdict);
    }
  }

  private needs(): Need[] {
    return NEEDS.filter(({ isOptional }) => !isOptional || !this.options.minimal);
  }

  /** Hashes the service account's password, in a salted scheme that the server has without any module. */
  private passwordHash({ kind }: Site): string | undefined {
    const { upstreamPassword } = this.settings;
    if (upstreamPassword === undefined) return undefined;
    const [salt, scheme, algorithm] = [
      randomBytes(8),
      ...(kind === "OpenLDAP" ? ["SSHA", "sha1"] : ["SSHA512", "sha512"]),
    ] as [Buffer, string, string];
    return `{${scheme}}${Buffer.concat([createHash(algorithm).update(upstreamPassword).update(salt).digest(), salt]).toString("base64")}`;
  }

  private note(check: string, { status, detail, steps = [] }: Verdict, forFile = steps): void {
    this.findings.push({ check, status, detail, ldif: formatSteps(steps) || undefined });
    this.steps.push(...forFile);
  }
}

function isUnusable(entry: Entry): boolean {
  const { id, createdAt } = readAccount(Dn.parse(entry.dn), entry);
  return id === undefined || createdAt === 0;
}
