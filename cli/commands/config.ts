import type { Command } from "commander";
import type { Session } from "../../client/index.js";
import { CONFIG_DN } from "../../dse/places.js";
import type { Setting } from "../../dse/setting.js";
import { ALL_SETTINGS, findSetting, type SettingKey, SETTINGS, type Written } from "../../dse/settings.js";
import { adminCommand, Fronts } from "../fronts.js";
import { checked, jsonOption } from "../options.js";
import { newSecret } from "../secrets.js";
import { CommandError, ExitCode, print, printJson, printTable, warn } from "../terminal.js";

export function defineConfig(config: Command): void {
  adminCommand(config, "get [setting]", "print one setting, or all with keys masked")
    .addOption(jsonOption())
    .action(async (name: string | undefined, { json }: { json?: boolean }, command: Command) => {
      const key = name === undefined ? undefined : known(name);
      if (key && SETTINGS[key].secret === "hidden") throw new CommandError(`${name} cannot be read back`);
      const written = await new Fronts(command).asAdmin(readConfig);
      const shown = ALL_SETTINGS.filter(([each, { secret }]) => (key ? each === key : secret !== "hidden"));
      const values = shown.map(([each, setting]) => {
        const texts = written[each] ?? [];
        return [setting.name, setting.secret && !key ? texts.map(() => "(masked)") : texts] as const;
      });
      if (json) printJson(Object.fromEntries(values));
      else if (key) for (const text of written[key] ?? []) print(text);
      else printTable(values.map(([label, texts]) => [label, texts.join(" ")]));
    });

  for (const verb of ["add", "remove"] as const) {
    adminCommand(
      config,
      `${verb} <setting> <values...>`,
      `${verb} values of a list, and leave its others, on every front given`,
    ).action((name: string, values: string[], _options: object, command: Command) =>
      changeList(new Fronts(command), known(name), verb, values),
    );
  }

  adminCommand(
    config,
    "set <setting> [values...]",
    "change a setting on every front given; a list is replaced as a whole",
  )
    .option("--default", "go back to the default; for the token key, that is the emergency stop")
    .addHelpText("after", "\nA key or password is never an argument: it comes from standard input or a prompt.")
    .action(async (name: string, values: string[], options: { default?: boolean }, command: Command) => {
      const setting: Setting = SETTINGS[known(name)];
      const fronts = new Fronts(command);
      const texts = await newValues(setting, values, options.default === true);
      for (const url of fronts.urls) {
        const change = { operation: "replace", name: setting.name, values: texts } as const;
        const remark = await fronts.asAdmin(async (session) => {
          const old =
            setting.multiple && !setting.secret && texts.length > 0 ? (await readConfig(session))[known(name)] : [];
          const answer = await session.modify(CONFIG_DN.text, [change]);
          const lost = old?.filter((text) => !texts.includes(text)) ?? [];
          if (lost.length > 0)
            warn(`this replaced the whole list, which also had ${lost.join(" ")}; "config add" adds to one`);
          return answer;
        }, url);
        print(`${url}: ${remark || `${setting.name} is set`}`);
      }
    });
}

export async function readConfig(session: Session): Promise<Written> {
  const entry = await session.read(CONFIG_DN.text);
  return Object.fromEntries(ALL_SETTINGS.map(([key, { name }]) => [key, entry?.getAll(name) ?? []]));
}

/** Adding a value that is there, or removing one that is not, is no error, so a failed run can be repeated. */
async function changeList(fronts: Fronts, key: SettingKey, verb: "add" | "remove", values: string[]): Promise<void> {
  const setting: Setting = SETTINGS[key];
  if (!setting.multiple || setting.secret) {
    throw new CommandError(`${setting.name} is not a list that can be changed so; use "config set"`, ExitCode.usage);
  }
  checked(setting, values, setting.name);
  const isAmong = (texts: readonly string[], text: string): boolean =>
    texts.some((each) => each.toLowerCase() === text.toLowerCase());
  for (const url of fronts.urls) {
    const remark = await fronts.asAdmin(async (session) => {
      const held = (await readConfig(session))[key] ?? [];
      const texts =
        verb === "add" ? values.filter((text) => !isAmong(held, text)) : held.filter((text) => isAmong(values, text));
      if (texts.length === 0) return `${setting.name} ${verb === "add" ? "has that already" : "does not have that"}`;
      if (verb === "remove" && texts.length === held.length && setting.defaults.length > 0) {
        throw new CommandError(`${setting.name} must keep one value, as an empty list means the default`);
      }
      return session.modify(CONFIG_DN.text, [
        { operation: verb === "add" ? "add" : "delete", name: setting.name, values: texts },
      ]);
    }, url);
    print(`${url}: ${remark || `${setting.name} is changed`}`);
  }
  if (verb === "add" && setting.name === "fernbind-password-only-network")
    warn(
      "no token binds from there now, so a portal in that network, or on loopback within it, keeps nobody logged in",
    );
}

function known(name: string): SettingKey {
  const key = findSetting(name);
  if (key !== undefined) return key;
  throw new CommandError(`${name} is not a setting; "fernbind config get" lists them`, ExitCode.usage);
}

async function newValues(setting: Setting, values: string[], isDefault: boolean): Promise<string[]> {
  if (values.length > 0 && (setting.secret || isDefault)) {
    const problem = isDefault ? "--default takes no value" : "give a secret on standard input, not as an argument";
    throw new CommandError(problem, ExitCode.usage);
  }
  if (isDefault) return [];
  const texts = setting.secret ? [await newSecret("FERNBIND_VALUE", `New ${setting.name}`)].filter(Boolean) : values;
  if (texts.length === 0) throw new CommandError(`give a value (${setting.allowed}), or --default`, ExitCode.usage);
  return checked(setting, texts, setting.name);
}
