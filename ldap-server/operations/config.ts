/** Reading and changing cn=config, which only the root DN may do. Result codes are those of 389-DS. */
import { ConfigError } from "../../dse/config.js";
import { settingText, unknownSetting } from "../../dse/dse-text.js";
import { CONFIG_DN } from "../../dse/places.js";
import { SettingError } from "../../dse/setting.js";
import { ALL_SETTINGS, findSetting, type SettingKey, SETTINGS, type Written } from "../../dse/settings.js";
import type { Dn } from "../../protocol/dn.js";
import { type Entry, entryOf } from "../../protocol/entry.js";
import { ControlOid } from "../../protocol/oids.js";
import type { Change, WriteRequest } from "../../protocol/requests.js";
import { LdapError, messageOf, type Result, ResultCode, SUCCESS } from "../../protocol/result.js";
import { refuseCriticalControls } from "../directory/single-entry.js";
import { rootIdentity } from "../identity.js";
import { checkNewPassword } from "../passwords/hasher.js";
import { isHash, isVerifiable } from "../passwords/schemes.js";
import { audit, type Call, type Outcome, unwilling, vetNewPassword } from "./call.js";
import { guardOf } from "./gate.js";

export function isConfig(dn: Dn): boolean {
  return dn.isWithin(CONFIG_DN);
}

function requireConfigEntry(dn: Dn): void {
  if (!dn.equals(CONFIG_DN)) throw new LdapError(ResultCode.noSuchObject, "", { matchedDn: CONFIG_DN.text });
}

export function configEntry(dn: Dn, call: Call): Entry {
  requireConfigEntry(dn);
  const { written } = call.services.config;
  const readable = ALL_SETTINGS.filter(([, { secret }]) => secret !== "hidden");
  const values = readable.map(
    ([key, { name, defaults }]) => [name, written[key]?.length ? written[key] : defaults] as const,
  );
  return entryOf(CONFIG_DN.text, {
    objectClass: ["top", "extensibleObject"],
    cn: "config",
    ...Object.fromEntries(values),
  });
}

export async function writeConfig(dn: Dn, request: WriteRequest, call: Call): Promise<Outcome> {
  requireConfigEntry(dn);
  refuseCriticalControls(call.exchange.controls, [ControlOid.manageDsaIt]);
  if (request.type !== "modify") throw unwilling("cn=config can only be modified");
  // Hashing comes first, so that nothing is awaited between reading the settings and saving them.
  const changes = await Promise.all(request.changes.map((change) => hashRootPassword(change, call)));
  const { config } = call.services;
  const written: Written = {};
  for (const change of changes) {
    const key = findSetting(change.name);
    if (key === undefined) {
      throw unwilling(
        /^fernbind-/i.test(change.name) ? unknownSetting(change.name) : `${change.name} is not used here`,
      );
    }
    written[key] = applyChange(key, written[key] ?? config.file.written[key] ?? [], change);
  }
  if (written.rootPassword?.length === 0) throw unwilling("the root DN needs a password");
  const isOn = written.tokensEnabled
    ? written.tokensEnabled[0]?.toLowerCase() !== "off"
    : config.settings.tokensEnabled;
  if (written.primaryKey && !isOn) {
    throw new LdapError(ResultCode.operationsError, "switch tokens on before you change their key");
  }
  return { result: saveConfig(written, call), identity: written.rootPassword && rootIdentity(config) };
}

export function saveConfig(written: Written, call: Call): Result {
  const { config } = call.services;
  guardOf(call).check([]);
  let changed: SettingKey[];
  try {
    changed = config.update(written);
  } catch (error) {
    if (error instanceof ConfigError) throw unwilling(`mend the file first: ${error.message}`);
    if (!(error instanceof SettingError))
      throw new LdapError(ResultCode.other, `cannot save dse.ldif: ${messageOf(error)}`);
    const isKey = error.setting === SETTINGS.primaryKey.name;
    throw new LdapError(isKey ? ResultCode.unwillingToPerform : ResultCode.operationsError, error.message);
  }
  audit(call, "config", { attributes: changed.map((key) => SETTINGS[key].name) });
  const notes = changed.flatMap((key) => {
    if (config.isOverridden(key)) return `${SETTINGS[key].name} is saved, but a flag or variable overrides it`;
    return SETTINGS[key].needsRestart ? `${SETTINGS[key].name} takes effect at the next start` : [];
  });
  return { ...SUCCESS, message: notes.join("; ") };
}

function applyChange(key: SettingKey, stored: readonly string[], { operation, name, values }: Change): string[] {
  const { defaults, multiple, secret } = SETTINGS[key];
  const texts = values.map((value) => settingText(key, value));
  const current = stored.length > 0 ? stored : defaults;
  if (operation === "increment") throw unwilling("settings cannot be incremented");
  if (operation === "replace") return texts;
  if (operation === "add") {
    if (multiple ? texts.some((text) => current.includes(text)) : stored.length > 0) {
      throw new LdapError(ResultCode.attributeOrValueExists, `${name} is set already`);
    }
    return multiple ? [...current, ...texts] : texts;
  }
  if (texts.some((text) => secret === "hidden" || !current.includes(text))) {
    throw new LdapError(ResultCode.noSuchAttribute, `${name} does not have that value`);
  }
  return texts.length === 0 ? [] : current.filter((text) => !texts.includes(text));
}

async function hashRootPassword(change: Change, call: Call): Promise<Change> {
  const { services } = call;
  const [password, second] = change.values;
  if (findSetting(change.name) !== "rootPassword" || change.operation === "delete" || !password || second)
    return change;
  if (isVerifiable(password.toString())) return change;
  if (isHash(password.toString())) throw unwilling("that password scheme is not supported");
  checkNewPassword(password, services.config.settings.minimumPasswordLength);
  await vetNewPassword(call, password);
  return { ...change, values: [Buffer.from(await services.hasher.hash(password))] };
}
