/** Who has a second factor, and who must get one. */
import { existsSync, writeFileSync } from "node:fs";
import type { Config } from "../../dse/config.js";
import { messageOf } from "../../protocol/result.js";
import type { Clock } from "../clock.js";
import type { Account } from "../directory/account.js";
import type { Directory } from "../directory/directory.js";
import { NO_STATE, type UserState } from "../directory/state.js";
import { Codes } from "./codes.js";

const IN_USE = { kind: "factors-in-use", owner: "factors", id: "totp" } as const;
/** This file notes that someone has enrolled, so that a front which restarts during an outage still knows it. */
const IN_USE_FILE = "factors-in-use";

export class Factors {
  readonly codes: Codes;
  private isInUse: boolean;
  private readonly missingGroups = new Set<string>();

  constructor(
    private readonly config: Config,
    private readonly directory: Directory,
    clock: Clock,
    private readonly warn: (message: string) => void,
  ) {
    this.codes = new Codes(directory.state, clock);
    this.isInUse = existsSync(config.path(IN_USE_FILE));
  }

  /**
   * A user's state for a password bind, read past every cache. While it cannot be read, binds go on only in a
   * directory where nobody has ever enrolled: elsewhere the unreadable record could be a factor.
   */
  async stateFor(account: Account | undefined): Promise<UserState> {
    const [state] = await Promise.allSettled([this.directory.state.of(account?.id ?? "nobody", true), this.learn()]);
    if (state.status === "fulfilled") return state.value;
    if (this.isInUse || this.config.settings.factorGroups.length > 0) throw state.reason;
    return NO_STATE;
  }

  /** Removes a deleted user's second factor. Its secret opens nothing any more, so a failure is only reported. */
  async discard(id: string): Promise<void> {
    try {
      const { factor } = await this.directory.state.of(id, true);
      if (factor) await this.directory.state.remove(factor).then(() => this.codes.forget(factor));
    } catch (error) {
      this.warn(`the second factor of a deleted user could not be removed: ${messageOf(error)}`);
    }
  }

  /** False also while the state cannot be read. */
  async isEnrolled(id: string | undefined): Promise<boolean> {
    return id !== undefined && (await this.directory.state.of(id).catch(() => NO_STATE)).factor !== undefined;
  }

  /** Finds out whether anyone has enrolled, on any front. */
  async learn(): Promise<void> {
    if (!this.isInUse && (await this.directory.state.of(IN_USE.owner)).records.length > 0) this.remember();
  }

  /** Tells all fronts that second factors are in use. Call it before storing a factor; `stateFor` relies on that. */
  async announce(): Promise<void> {
    await this.directory.state.add(IN_USE);
    this.remember();
  }

  /** Hosts and service accounts have nobody to type a code. */
  async isRequiredOf(account: Account): Promise<boolean> {
    for (const group of account.machine ? [] : this.config.settings.factorGroups) {
      if (await this.directory.isInGroup(account, group)) return true;
      if (this.missingGroups.has(group.key) || (await this.directory.findAccount(group.text))) continue;
      this.missingGroups.add(group.key);
      this.warn(`fernbind-require-factor-group names ${group.text}, which is missing or hidden, so it binds nobody`);
    }
    return false;
  }

  private remember(): void {
    if (this.isInUse) return;
    this.isInUse = true;
    try {
      writeFileSync(this.config.path(IN_USE_FILE), "", { mode: 0o600 });
    } catch (error) {
      this.warn(`cannot note in the data folder that second factors are in use: ${messageOf(error)}`);
    }
  }
}
