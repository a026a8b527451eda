// For all JavaScript and TypeScript in the project; `./dev lint` runs it from the root.

const globals = require("globals");
const javascript = require("@eslint/js");
const typescript = require("typescript-eslint");

const grammarWords = ["grammar", "seq", "choice", "optional", "repeat", "repeat1", "prec", "field", "alias", "token"];

module.exports = [
  { ignores: ["**/out/", "target/", ".tools/", "dist/"] },
  javascript.configs.recommended,
  ...typescript.configs.recommended.map((config) => ({ ...config, files: ["**/*.ts"] })),
  { files: ["**/*.js"], languageOptions: { sourceType: "commonjs", globals: globals.node } },
  { files: ["tests/tools/*.js"], languageOptions: { globals: globals.browser } },
  {
    files: ["**/grammar.js"],
    languageOptions: { globals: Object.fromEntries(grammarWords.map((word) => [word, "readonly"])) },
  },
];
