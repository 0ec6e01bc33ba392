/** Tries, on one upstream server, everything that the front will need there. */
import { randomUUID } from "node:crypto";
import { peopleBase, stateBase } from "../../../dse/places.js";
import type { Settings } from "../../../dse/settings.js";
import { Dn } from "../../../protocol/dn.js";
import { type Entry, entryOf, textOf, textsOf } from "../../../protocol/entry.js";
import { parseFilter } from "../../../protocol/filter-text.js";
import type { Control } from "../../../protocol/message.js";
import { ControlOid } from "../../../protocol/oids.js";
import { personAttributes } from "../../../protocol/person.js";
import { type SearchRequest, searchRequest } from "../../../protocol/requests.js";
import { hasCode, reasonOf, requireSuccess, ResultCode } from "../../../protocol/result.js";
import { isLoopback, parseLdapUrl } from "../../../transport/address.js";
import type { Channel } from "../../../transport/channel.js";
import { generatePassword } from "../../passwords/hasher.js";
import { ACCOUNT_ATTRIBUTES, readAccount } from "../account.js";
import type { StateRecord } from "../state.js";
import { checkPolicies } from "./check-policies.js";
import { createEntry } from "./enrolment.js";
import { type Remedy, remedy, type ServerKind } from "./remedies.js";
import { proxyControl, ServiceAccount } from "./service-account.js";
import { UpstreamState } from "./upstream-state.js";

export interface Finding {
  readonly check: string;
  readonly status: "ok" | "skipped" | "warning" | "failed";
  readonly detail: string;
  readonly ldif?: string;
}

export interface CheckOptions {
  readonly caFile: string | undefined;
  /** Also try the opt-in rights for one-time links, by creating a user and deleting it again. */
  readonly links: boolean;
}

export async function checkUpstream(
  url: string,
  settings: Settings,
  { caFile, links }: CheckOptions,
): Promise<Finding[]> {
  const service = new ServiceAccount({ ...settings, upstreamUrls: [url] }, caFile);
  const inspection = new Inspection(url, settings, service);
  try {
    await inspection.run(links);
  } catch (error) {
    inspection.unreachable(reasonOf(error));
  } finally {
    await service.close();
  }
  return inspection.findings;
}

class Inspection {
  readonly findings: Finding[] = [];
  private kind: ServerKind = "OpenLDAP";

  constructor(
    private readonly url: string,
    private readonly settings: Settings,
    private readonly service: ServiceAccount,
  ) {}

  async run(links: boolean): Promise<void> {
    const anonymous = await this.service.endpoints.connect((channel) => Promise.resolve(channel));
    try {
      const request = searchRequest("", { scope: "base", attributes: ["*", "+"] });
      const [rootDse] = (await anonymous.search(request)).entries;
      if (rootDse && textOf(rootDse, "vendorVersion")?.startsWith("389")) this.kind = "389-DS";
      this.note(
        "reach",
        "ok",
        rootDse ? `${this.kind} answers` : "a server answers; it hides its kind, so OpenLDAP is assumed",
      );
      this.checkTls();
      if (!(await this.checkBind())) return;
      const user = await this.checkUsers();
      if (user) await this.checkProxy(user);
      await this.checkState(anonymous, user);
      if (user) await this.checkTimes(user);
      if (user) {
        const { kind, settings, service } = this;
        const canSee = (name: string): Promise<boolean> => this.canSee(user, name);
        this.findings.push(...(await checkPolicies({ kind, settings, service, user, canSee })));
      }
      if (links) await this.checkLinks();
      else
        this.note(
          "one-time links",
          "skipped",
          "they need the right to add users and set passwords; to opt in, run with --links",
        );
    } finally {
      anonymous.close();
    }
  }

  unreachable(reason: string): void {
    if (/StartTLS/.test(reason)) this.note("TLS", "failed", reason, "tls");
    else if (/certificate/i.test(reason)) this.note("TLS", "failed", `${reason}; see fernbind-upstream-ca-file`);
    else this.note("reach", "failed", reason);
  }

  private checkTls(): void {
    if (this.service.endpoints.usesTls(this.url)) return this.note("TLS", "ok", "the certificate is trusted");
    const needed = "389-DS changes passwords only over TLS; set fernbind-upstream-ca-file";
    if (this.kind === "389-DS") return this.note("TLS", "warning", needed);
    if (isLoopback(parseLdapUrl(this.url).host)) return this.note("TLS", "ok", "not used on loopback");
    this.note("TLS", "warning", "passwords cross the network in clear text", "tls");
  }

  private async checkBind(): Promise<boolean> {
    const { code } = await this.service.endpoints.connect((channel) =>
      this.service.bind(channel).finally(() => channel.close()),
    );
    const dn = this.service.dn.text;
    return this.judge(
      "service bind",
      code === ResultCode.success,
      dn,
      `the bind as ${dn} got result ${code}`,
      "account",
    );
  }

  /** Returns an entry to try the other things with: a user, or in a directory that has none yet, their parent. */
  private async checkUsers(): Promise<Entry | undefined> {
    const base = peopleBase(this.settings).text;
    const find = async (options: Partial<SearchRequest>): Promise<Entry | undefined> => {
      const { entries } = await this.service.search(
        searchRequest(base, { ...options, attributes: ACCOUNT_ATTRIBUTES }),
      );
      return entries.find(({ dn }) => !this.service.dn.equals(Dn.tryParse(dn)));
    };
    const user = await find({ filter: parseFilter("(uid=*)"), sizeLimit: 2 });
    const sample = user ?? (await find({ scope: "base" }));
    const account = sample && readAccount(Dn.parse(sample.dn), sample);
    if (!sample || !account?.id || account.createdAt === 0 || !(await this.canSee(sample, "mail"))) {
      const problem = `no entry under ${base} (fernbind-people-base) can be read with uid, mail, unique ID and creation time`;
      this.note("users", "failed", problem, "read");
      return undefined;
    }
    if (user) this.note("users", "ok", `tried with ${user.dn}`);
    else this.note("users", "warning", `no user is to be seen under ${base}; check again when there is one`);
    return sample;
  }

  /** Both servers act for a DN that has no entry, so the parent's stand-in user need not exist. */
  private actingAs({ dn }: Entry): Control {
    const base = peopleBase(this.settings);
    return proxyControl(base.equals(Dn.parse(dn)) ? base.child("uid", randomUUID()).text : dn);
  }

  private async checkProxy(sample: Entry): Promise<void> {
    const { dn } = sample;
    const { entries, result } = await this.service.search(searchRequest(dn, { scope: "base", attributes: ["1.1"] }), [
      this.actingAs(sample),
    ]);
    const problem = `reading ${dn} as a user found nothing, with result ${result.code}`;
    this.judge("proxy right", entries.length === 1, "the service account can act for users", problem, "proxy");
  }

  private async checkState(anonymous: Channel, user: Entry | undefined): Promise<void> {
    const base = stateBase(this.settings);
    const state = new UpstreamState(this.service, base, () => Promise.resolve());
    const probe: StateRecord = { kind: "used-link", owner: "check", id: randomUUID(), expiresAt: 0 };
    let problem: string | undefined;
    try {
      await state.add(probe);
      await state.update(probe);
      if ((await state.of(probe.owner)).records.length === 0) problem = "a record that was written cannot be found";
      const request = searchRequest(base.text, { scope: "one", attributes: ["1.1"], sizeLimit: 1 });
      const seen = [
        await anonymous.search(request),
        user && (await this.service.search(request, [this.actingAs(user)])),
      ];
      if (seen.some((found) => found?.entries.length)) problem = `others can read ${base.text} on the upstream`;
      await state.remove(probe);
    } catch (error) {
      problem = reasonOf(error);
    }
    this.judge("state", problem === undefined, `${base.text} is writable, and private`, problem ?? "", "state");
  }

  private async checkTimes(user: Entry): Promise<void> {
    const check = "locks and password changes";
    const names =
      this.kind === "OpenLDAP"
        ? ["pwdChangedTime", "pwdAccountLockedTime", "pwdFailureTime"]
        : ["pwdUpdateTime", "nsAccountLock"];
    const [rootDse] = await this.service.lookUp(searchRequest("", { scope: "base", attributes: ["supportedControl"] }));
    if (rootDse && !textsOf(rootDse, "supportedControl").includes(ControlOid.passwordPolicy)) {
      return this.note(
        check,
        "failed",
        "without the ppolicy overlay, changes made on the upstream don't show",
        "passwordTime",
      );
    }
    for (const name of names) {
      if (!(await this.canSee(user, name))) return this.note(check, "failed", `${name} cannot be read`, "passwordTime");
    }
    if (this.kind === "389-DS" && (await this.holdersOf("pwdUpdateTime")).length === 0) {
      return this.note(
        check,
        "warning",
        "no user has a pwdUpdateTime yet; is passwordTrackUpdateTime on?",
        "passwordTime",
      );
    }
    this.note(check, "ok", `${names.join(", ")} can be read`);
  }

  private async checkLinks(): Promise<void> {
    const uid = `fernbind-check-${randomUUID().slice(0, 8)}`;
    const dn = peopleBase(this.settings).child("uid", uid);
    const { attributes } = entryOf("", personAttributes({ uid }, { directory: this.kind, isUnix: false }));
    let problem: string | undefined;
    try {
      await createEntry(this.service, { dn, attributes }, Buffer.from(`Aa1!${generatePassword()}`));
      requireSuccess(await this.service.write({ type: "delete", dn: dn.text }));
    } catch (error) {
      problem = `${dn.text} could not be added, given a password and deleted: ${hasCode(error, ResultCode.insufficientAccessRights) ? "the service account lacks the rights" : reasonOf(error)}`;
    }
    this.judge("one-time links", problem === undefined, "the service account can enrol users", problem ?? "", "links");
  }

  private async canSee({ dn }: Entry, name: string): Promise<boolean> {
    return (
      (await this.service.maySearch(dn, name)) &&
      (await this.holdersOf(name)).every((holder) => textOf(holder, name) !== undefined)
    );
  }

  private async holdersOf(name: string): Promise<Entry[]> {
    const options = { filter: parseFilter(`(${name}=*)`), attributes: [name], sizeLimit: 1 };
    return (await this.service.search(searchRequest(peopleBase(this.settings).text, options))).entries;
  }

  private judge(check: string, isFine: boolean, fine: string, problem: string, mend: Remedy): boolean {
    if (isFine) this.note(check, "ok", fine);
    else this.note(check, "failed", problem, mend);
    return isFine;
  }

  private note(check: string, status: Finding["status"], detail: string, mend?: Remedy): void {
    this.findings.push({ check, status, detail, ldif: mend && remedy(this.kind, mend, this.settings) });
  }
}
