// Holds the manual's tables to the code in both directions, and its links to the files and headings that exist.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { createProgram } from "../../cli/program.js";
import { ALL_SETTINGS } from "../../dse/settings.js";
import { ControlOid, ExtensionOid, FERNBIND_ARC } from "../../protocol/oids.js";
import { OWN_OPERATIONS } from "../../protocol/own-operations.js";
import { ResultCode } from "../../protocol/result.js";
import { PROJECT } from "../support/system.js";

const MANUAL = readdirSync(join(PROJECT, "docs"))
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`);
const PAGES = ["README.md", "CONTRIBUTING.md", ...MANUAL];

const read = (path) => readFileSync(join(PROJECT, path), "utf8");
const withoutCodeBlocks = (path) => read(path).replace(/^ *```[^]*?^ *```/gm, "");
const oneLine = (text) => text.replace(/\s+/g, " ");
const spansIn = (text = "") => [...text.matchAll(/`([^`]+)`/g)].map(([, span]) => span);
const asSpans = (values) => values.map((value) => `\`${value}\``).join(", ");

/** The rows of every table whose first column has that title, each as its cells by title and the heading above it. */
function rowsOf(path, firstTitle) {
  return withoutCodeBlocks(path)
    .split(/^#+ /m)
    .flatMap((section) =>
      (section.match(/(?:^\|.*\n)+/gm) ?? []).flatMap((table) => {
        const cellsOf = (line) => line.split("|").slice(1, -1);
        const [titles, , ...rows] = table.trim().split("\n").map(cellsOf);
        if (titles[0].trim() !== firstTitle) return [];
        return rows.map((cells) => ({
          heading: section.split("\n")[0],
          ...Object.fromEntries(titles.map((title, index) => [title.trim(), cells[index].trim()])),
        }));
      }),
    );
}

/** The items of a page's lists, in which it explains what its tables name. */
const itemsOf = (path) => (withoutCodeBlocks(path).match(/^- .*(?:\n {2}.*)*/gm) ?? []).map(oneLine);

describe("settings", () => {
  const items = itemsOf("docs/reference.md");
  const explanationOf = (name) => items.find((item) => item.startsWith(`- \`${name}\``)) ?? "";
  const rows = rowsOf("docs/reference.md", "Setting");

  test("the tables have every setting once, with its flag, defaults and notes, and no other", () => {
    const inCode = ALL_SETTINGS.map(([, { name, flag, defaults, forNewFolders, multiple, needsRestart }]) => ({
      name,
      flag: flag ? [`--${flag}`] : [],
      defaults: defaults.toSorted(),
      forNewFolders: forNewFolders?.values.toSorted() ?? [],
      notes: [multiple && "list", needsRestart && "restart"].filter(Boolean).join(", "),
    }));
    const inManual = rows.map((row) => {
      const [name] = spansIn(row.Setting);
      // What is too long for a cell stands in the explanation, after these words.
      const below = (words) => spansIn(new RegExp(`${words} ((?:\`[^\`]+\`(?:, )?)+)`).exec(explanationOf(name))?.[1]);
      const defaults = row.Default === "See below" ? below("The default is") : spansIn(row.Default);
      const forNewFolders =
        row["New folders"] === "See below" ? [...defaults, ...below("New folders add")] : spansIn(row["New folders"]);
      return {
        name,
        flag: spansIn(row.Flag),
        defaults: defaults.toSorted(),
        forNewFolders: forNewFolders.toSorted(),
        notes: row.Notes ?? "",
      };
    });
    const byName = (left, right) => left.name.localeCompare(right.name);
    expect(inManual.sort(byName)).toEqual(inCode.sort(byName));
  });

  test("every setting is explained in a sentence, and no page names one that does not exist", () => {
    const names = ALL_SETTINGS.map(([, { name }]) => name);
    expect(names.filter((name) => !items.some((item) => item.includes(asSpans([name]))))).toEqual([]);
    const cookies = ["fernbind-outside"];
    const named = PAGES.flatMap((page) => spansIn(withoutCodeBlocks(page)));
    const looksLikeSetting = (span) => /^(fernbind|nsslapd)-[\w-]+$/.test(span) && !cookies.includes(span);
    expect(named.filter((span) => looksLikeSetting(span) && !names.includes(span))).toEqual([]);
  });
});

describe("commands", async () => {
  const program = await createProgram(() => true);
  const leavesOf = (command, words) =>
    command.commands.length === 0
      ? [{ name: words.join(" "), command }]
      : command.commands.flatMap((child) => leavesOf(child, [...words, child.name()]));
  const leaves = leavesOf(program, []);

  const rows = rowsOf("docs/reference.md", "Command").map((row) => {
    const [usage] = spansIn(row.Command);
    return { ...row, usage, name: /^[a-z-]+( [a-z-]+)*/.exec(usage)[0] };
  });

  /** A cell names commands one by one or as a class, and may go on with "except". */
  function commandsIn(cell) {
    const [included, excepted] = cell.split(" except ");
    const isInClass = ({ heading }) =>
      included.startsWith("All commands") ||
      (included.startsWith("Client commands") && heading !== "Commands for the data folder");
    const names = [...rows.filter(isInClass).map(({ name }) => name), ...spansIn(included)];
    return names.filter((name) => !spansIn(excepted).includes(name));
  }

  test("the tables have every command once, with its arguments, and no other", () => {
    const inCode = leaves.map(({ name, command }) => {
      const words = command.registeredArguments.map((argument) => {
        const word = argument.name().toUpperCase() + (argument.variadic ? "…" : "");
        return argument.required ? word : `[${word}]`;
      });
      return [name, ...words].join(" ");
    });
    expect(rows.map(({ usage }) => usage).sort()).toEqual(inCode.sort());
  });

  test("the tables give each command all of its flags, say which take a value, and have no other", () => {
    const pair = (name, flag, takesValue) => `${name} ${flag}${takesValue ? " VALUE" : ""}`;
    const inCode = leaves.flatMap(({ name, command }) =>
      command.options.map(({ long, required, optional }) => pair(name, long, required || optional)),
    );
    const inManual = [
      ...rowsOf("docs/reference.md", "Flag").flatMap((row) => {
        const [flag, value] = spansIn(row.Flag)[0].split(" ");
        return commandsIn(row.Commands).map((name) => pair(name, flag, value));
      }),
      ...rows.filter((row) => row.JSON === "yes").map(({ name }) => pair(name, "--json")),
      ...rowsOf("docs/reference.md", "Setting").flatMap((row) =>
        spansIn(row.Flag).map((flag) => pair("serve", flag, true)),
      ),
    ];
    expect(inManual.sort()).toEqual(inCode.sort());
  });
});

describe("the protocol", () => {
  test("the tables have every operation and every control of Fernbind's own, with its OID, and no other", () => {
    const inCode = [
      ...Object.entries(ExtensionOid),
      ...Object.entries(OWN_OPERATIONS).map(([name, { oid }]) => [name, oid]),
      ...Object.entries(ControlOid).filter(([, oid]) => oid.startsWith(FERNBIND_ARC)),
    ];
    const inManual = rowsOf("docs/protocol.md", "OID").map((row) => [
      spansIn(row.Name)[0],
      spansIn(row.OID)[0].replace(/^(?=\.)/, FERNBIND_ARC),
    ]);
    expect(inManual.sort()).toEqual(inCode.sort());
    expect(spansIn(withoutCodeBlocks("docs/protocol.md"))).toContain(FERNBIND_ARC);
  });

  test("every operation of Fernbind's own is explained in a sentence", () => {
    const items = itemsOf("docs/protocol.md");
    const isExplained = (name) => items.some((item) => item.startsWith(`- \`${name}\``));
    expect(Object.keys(OWN_OPERATIONS).filter((name) => !isExplained(name))).toEqual([]);
  });

  test("each result code has the number that goes with its name", () => {
    // RFC 4511 spells the first with capitals, and only OpenLDAP answers with the second.
    const codes = { ...ResultCode, invalidDNSyntax: ResultCode.invalidDnSyntax, strongerAuthRequired: 8 };
    const mentions = PAGES.flatMap((page) => [...oneLine(read(page)).matchAll(/`([a-zA-Z]+)`(?:, | \()(\d+)\)/g)]);
    expect(mentions.length).toBeGreaterThan(0);
    expect(mentions.filter(([, name, number]) => codes[name] !== Number(number)).map(([text]) => text)).toEqual([]);
  });
});

describe("links", () => {
  /** As GitHub makes them. A heading that repeats gets a number. */
  function anchorsOf(path) {
    const slugs = [...withoutCodeBlocks(path).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\p{L}\p{N} _-]/gu, "")
        .replaceAll(" ", "-"),
    );
    return slugs.map((slug, index) => {
      const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
      return earlier > 0 ? `${slug}-${earlier}` : slug;
    });
  }

  const resolves = (path, anchor) =>
    existsSync(join(PROJECT, path)) && (anchor === undefined || anchorsOf(path).includes(anchor));

  test("every relative link leads to a file, and to a heading if it names one", () => {
    const broken = PAGES.flatMap((page) =>
      [...withoutCodeBlocks(page).matchAll(/\]\((?![a-z]+:)([^)#]*)(?:#([^)]*))?\)/g)]
        .filter(([, file, anchor]) => !resolves(file ? join(dirname(page), file) : page, anchor))
        .map(([link]) => `${page}: ${link}`),
    );
    expect(broken).toEqual([]);
  });

  test("the README links every page of the manual", () => {
    expect(MANUAL.filter((page) => !read("README.md").includes(`(${page})`))).toEqual([]);
  });

  // Only a clone knows which files are tracked.
  test.runIf(existsSync(join(PROJECT, ".git")))("every page that a tracked file names exists", () => {
    const tracked = execFileSync("git", ["ls-files", "-z"], { cwd: PROJECT, encoding: "utf8" }).split("\0");
    const broken = tracked
      .filter((path) => path && existsSync(join(PROJECT, path)))
      .flatMap((path) =>
        [...read(path).matchAll(/\b(docs\/[\w-]+\.md)(?:#([\w-]+))?/g)]
          .filter(([, page, anchor]) => !resolves(page, anchor))
          .map(([name]) => `${path}: ${name}`),
      );
    expect(broken).toEqual([]);
  });
});
