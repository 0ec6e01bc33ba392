import javascript from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

/** What each folder may import. docs/architecture.md draws the same graph. */
const layers = {
  protocol: [],
  transport: ["protocol"],
  dse: ["protocol"],
  client: ["transport", "protocol"],
  portal: ["client", "protocol"],
  "ldap-server": ["dse", "transport", "protocol"],
};

const importRules = Object.entries(layers).map(([folder, allowed]) => {
  const forbidden = ["cli", ...Object.keys(layers)].filter((other) => other !== folder && !allowed.includes(other));
  const pattern = { regex: `^(\\.\\./)+(${forbidden.join("|")})/`, message: "Imports point one way." };
  return { files: [`${folder}/**`], rules: { "no-restricted-imports": ["error", { patterns: [pattern] }] } };
});

export default defineConfig(
  { ignores: ["dist", "fernbind-data"] },
  javascript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ["**/*.ts", "**/*.tsx"],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  importRules,
);
