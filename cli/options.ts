/** Turns settings into flags and variables: a flag beats a variable, which beats dse.ldif. */
import { type Command, InvalidArgumentError, Option } from "commander";
import { type Setting, SettingError } from "../dse/setting.js";
import { ALL_SETTINGS, type SettingKey, SETTINGS, type Written } from "../dse/settings.js";
import { Dn } from "../protocol/dn.js";
import { CommandError, ExitCode } from "./terminal.js";

export const SERVE_SETTINGS = ALL_SETTINGS.filter(([, { flag }]) => flag !== undefined).map(([key]) => key);

const optionKeys = new WeakMap<Option, SettingKey>();

export function folderOption(): Option {
  return new Option("--dir <folder>", "the data folder").env("FERNBIND_DIR").default("./fernbind-data");
}

export function jsonOption(): Option {
  return new Option("--json", "print JSON");
}

/** For an option that may be given several times. */
export function repeatable(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function suffixOption(help: string): Option {
  return new Option("--suffix <name>", `${help}: a domain such as acme.org, or a DN`).env("FERNBIND_SUFFIX");
}

/** A domain's name stands for its domain components. */
export function suffixesOf(given: string | undefined): string[] | undefined {
  if (!given?.trim()) return undefined;
  const isDomain = /^[a-z\d][a-z\d-]*(\.[a-z\d][a-z\d-]*)*\.?$/i.test(given.trim());
  const text = isDomain
    ? given
        .trim()
        .split(".")
        .filter(Boolean)
        .map((label) => `dc=${label}`)
        .join()
    : given;
  if (Dn.tryParse(text)?.rdns.length) return [text];
  throw new CommandError("--suffix must be a domain such as acme.org, or a DN such as dc=acme,dc=org", ExitCode.usage);
}

function variableName(flag: string): string {
  return `FERNBIND_${flag.toUpperCase().replaceAll("-", "_")}`;
}

/** `help` replaces the setting's own, for a command in which it plays another part. */
export function settingOption(key: SettingKey, help?: string): Option {
  const { flag = "", multiple, defaults, help: own } = SETTINGS[key];
  const notes = [multiple && "repeatable", defaults.length > 0 && `default: ${defaults.join()}`, variableName(flag)];
  const option = new Option(`--${flag} <value>`, `${help ?? own} (${notes.filter(Boolean).join("; ")})`);
  optionKeys.set(option, key);
  return option.argParser((value: string, earlier: string[] = []) => (multiple ? [...earlier, value] : [value]));
}

/** The settings among `keys` that a flag or a variable gives. A variable lists several values with commas or spaces. */
export function overrides(command: Command, keys: readonly SettingKey[]): Written {
  const written: Written = {};
  for (const key of keys) {
    const setting: Setting = SETTINGS[key];
    const { flag = "" } = setting;
    const variable = process.env[variableName(flag)]?.trim();
    // Kubernetes and Docker's links set NAME_PORT=tcp://… for each service, and one may be called fernbind-ldap.
    const fromVariable =
      variable && !variable.startsWith("tcp://")
        ? setting.multiple
          ? variable.split(/[\s,]+/)
          : [variable]
        : undefined;
    // A command may have an option of its own by the same name, as `invite` has --host.
    const option = command.options.find((each) => optionKeys.get(each) === key);
    const fromFlag = option && (command.getOptionValue(option.attributeName()) as string[] | undefined);
    const texts = fromFlag ?? fromVariable;
    if (texts !== undefined) written[key] = checked(setting, texts, fromFlag ? `--${flag}` : variableName(flag));
  }
  return written;
}

export function checked(setting: Setting, texts: string[], source: string): string[] {
  try {
    setting.read(texts);
    return texts;
  } catch (error) {
    throw error instanceof SettingError ? new CommandError(`${source} ${error.problem}`, ExitCode.usage) : error;
  }
}

const SECONDS_PER_UNIT: Record<string, number> = { m: 60, h: 3600, d: 86400 };

/** Seconds, from 90, 90s, 30m, 2h or 7d. */
export function parseDuration(text: string): number {
  const [, count, unit = ""] = /^([1-9]\d{0,8})([smhd]?)$/.exec(text) ?? [];
  if (count === undefined) throw new InvalidArgumentError("Give seconds, or a time such as 30m, 2h or 7d.");
  return Number(count) * (SECONDS_PER_UNIT[unit] ?? 1);
}
